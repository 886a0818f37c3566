//! Chooses goals and paths, and when to stop.

mod boundary;
mod correction;
mod cost;
mod ending;
mod flood;
pub mod gain;
mod goal;
mod handover;
mod legs;
mod memory;
mod nearest;
mod params;
mod plan;
mod planner;
mod point_index;
mod purpose;
mod pursuit;
mod reachability;
mod rrt;
mod second_look;
mod sight;
mod strategy;
mod terrain;
mod unknown;
mod watchdog;

pub use boundary::{Boundary, BoundaryError};
pub use cost::{Cost, Length, UncertaintyAware};
pub use handover::{Answer, DriverNews, Handover};
pub use memory::Memory;
pub use params::{GainParams, MissionParams, PlannerKind, PlannerParams, PlanningParams, RrtParams};
pub use plan::{Intent, Phase, Plan, PlannedClosure, Situation, Status, StopReason};
pub use planner::{Planner, Reply};
pub use rrt::Tree;
pub use terrain::Terrain;
