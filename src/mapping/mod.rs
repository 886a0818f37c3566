//! Turns keyframes into the occupancy map and the uncertainty map.

mod cell_noise;
mod draw;
mod footprint;
mod known_poses;
mod mapper;
mod maps;
mod occupancy;
mod params;

pub use cell_noise::cell_log_odds;
pub use known_poses::KnownPoseMapper;
pub use mapper::{Mapper, MappingError};
pub use maps::Maps;
pub use occupancy::{Occupancy, OccupancyMap};
pub use params::MappingParams;
