//! A deterministic simulator: the world, a LiDAR and a differential drive.

mod floor;
mod generator;
mod lidar;
mod losses;
mod odometer;
mod params;
mod people;
mod shapes;
mod simulator;
mod start;
mod truth;
mod world;

pub use floor::Floor;
pub use params::{SimParams, SimPreset, SimulatorParams};
pub use shapes::{Outline, Solid};
pub use simulator::{ObstacleId, Simulator};
pub use truth::Coverage;
pub use world::{MAX_SURFACES, REFLECTOR_INTENSITY, StartError, TooDetailed, World};
