//! Turns keyframes into the occupancy map and the uncertainty map.

mod beams;
mod cell_noise;
mod draw;
mod fan;
mod footprint;
mod known_poses;
mod lasting_view;
mod lost_beams;
mod mapper;
mod maps;
mod occupancy;
mod params;
mod sight;
mod verdict;

pub use cell_noise::cell_log_odds;
pub use known_poses::KnownPoseMapper;
pub use lasting_view::LastingView;
pub use mapper::{Mapper, MappingError};
pub use maps::Maps;
pub use occupancy::{Occupancy, OccupancyMap};
pub use params::MappingParams;
pub use verdict::Verdict;
