//! Poses, scans, growable grids, ray traversal and the distance field.

mod cell;
mod distance_field;
mod grid;
mod pose;
mod raster;
mod ray;
mod scan;
mod track;

pub use cell::{Bounds, Cell};
pub use distance_field::distance_field;
pub use grid::{Grid, MAX_CELL_INDEX, TILE};
pub use pose::{Point, Pose, PoseEstimate, direction, path_length, wrap_angle};
pub use raster::Raster;
pub use ray::cells_between;
pub use scan::{MAX_BEAMS, Scan, ScanError, ScanFilter, ScanParams};
pub use track::Track;
