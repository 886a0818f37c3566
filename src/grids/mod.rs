//! Draws the map's keyframes into two grids: the occupancy map and the uncertainty map.

mod beams;
mod cell_noise;
mod fan;
mod inverse_sensor_model;
mod lasting_view;
mod lost_beams;
mod mapper;
mod observed_cells;
mod occupancy;
mod pair;
mod params;
mod sight;
mod verdict;

pub use cell_noise::cell_log_odds;
pub use lasting_view::LastingView;
pub use mapper::{Mapper, OutOfExtent, differs_visibly};
pub use occupancy::{Occupancy, OccupancyMap};
pub use pair::Grids;
pub use params::MappingParams;
pub use verdict::Verdict;
