//! Finds the places that are worth a visit: edges of the known map, and jumps in the uncertainty map.

mod cluster;
mod detect;
mod extractor;

pub use cluster::Frontier;
pub use extractor::{FrontierExtractor, FrontierKind, FrontierParams};
