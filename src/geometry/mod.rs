//! Poses, scans, growable grids, ray traversal and the distance field.

mod cell;
mod distance_field;
mod frames;
mod grid;
mod pose;
mod raster;
mod ray;
mod scan;
mod timeline;
mod track;

pub use cell::{Bounds, Cell};
pub use distance_field::distance_field;
pub use frames::{FrameError, Frames, MAX_FRAME_DEPTH, MAX_FRAMES, Transform, transform};
pub use grid::{Grid, MAX_CELL_INDEX, TILE};
pub use pose::{Point, Pose, PoseEstimate, direction, path_length, turns, wrap_angle};
pub use raster::Raster;
pub use ray::cells_between;
pub use scan::{MAX_BEAMS, Scan, ScanError, ScanFilter, ScanParams};
pub use timeline::{Blend, CLOCK_JUMP, Gap, SAME_TIME, Timeline};
pub use track::Track;
