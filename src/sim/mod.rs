//! A deterministic simulator: the world, a LiDAR and a differential drive.

mod params;

pub use params::SimParams;
