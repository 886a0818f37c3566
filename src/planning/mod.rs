//! Chooses goals and paths, and when to stop.

mod params;
mod plan;

pub use params::{GainParams, MissionParams, PlannerKind, PlanningParams, RrtParams};
pub use plan::{Phase, Plan, Situation, Status, StopReason};
