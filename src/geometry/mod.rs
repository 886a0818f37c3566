//! Poses, growable grids, ray traversal, the distance field and searches.

mod cell;
mod dijkstra;
mod disjoint_sets;
mod distance_field;
mod estimate;
mod grid;
mod line;
mod location;
mod pose;
mod raster;
mod ray;
mod region;
mod runs;
mod spatial_hash;
mod timeline;
mod track;

pub use cell::{Bounds, Cell};
pub use dijkstra::Dijkstra;
pub use disjoint_sets::DisjointSets;
pub use distance_field::distance_field;
pub use estimate::PoseEstimate;
pub use grid::{Grid, MAX_CELL_INDEX, TILE};
pub use line::Line;
pub use location::Location;
pub use pose::{Point, Pose, direction, path_length, turns, wrap_angle};
pub use raster::Raster;
pub use ray::cells_between;
pub use region::{Region, flood, innermost};
pub use runs::{Run, connected_runs, merged_runs, run_at, runs, touching_runs};
pub use spatial_hash::{BUCKET_M, SpatialHash};
pub use timeline::{Blend, CLOCK_JUMP, Gap, SAME_TIME, Timeline};
pub use track::Track;
