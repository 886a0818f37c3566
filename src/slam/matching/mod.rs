//! Scan matching, which the front end and the back end share.

mod correlation;
mod icp;
mod local_map;
mod submap;
mod visibility;

pub use correlation::{Correlation, Window};
pub use icp::{Alignment, align, refine};
pub use local_map::LocalMap;
pub use submap::{SUBMAP_NODES, Submap};
pub use visibility::{AGREEMENT, CONTRADICTION, Comparison, mismatch_chance};

/// This share of a view may fit a wrong place, since buildings are made of the same few shapes.
pub const CHANCE_FIT: f64 = 0.5;
