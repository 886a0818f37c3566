//! Messages to and from the stages' types. Whatever comes in is checked here, before anything is allocated.

mod edits;
mod exploration;
mod foreign_map;
mod geometry;
mod graph;
mod grids;
pub mod markers;

pub use edits::Batch;
pub use exploration::*;
pub use foreign_map::{ForeignMap, MapUpdate};
pub use geometry::*;
pub use graph::*;
pub use grids::*;
