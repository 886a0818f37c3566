//! Turns scans and pose estimates into the occupancy map and the uncertainty map.

mod cell_noise;
mod footprint;
mod mapper;
mod occupancy;

pub use cell_noise::cell_log_odds;
pub use mapper::{Mapper, MappingError, MappingParams, Maps};
pub use occupancy::{Occupancy, OccupancyMap};
