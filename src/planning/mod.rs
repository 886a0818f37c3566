//! Chooses goals and paths, and when to stop.
//!
//! - The [`Costmap`] says where the robot can drive and what it would see from there.
//! - A [`Planner`] is given a [`Context`], and chooses a [`Goal`]. To add one, see `planners/mod.rs`.
//! - The [`Executive`] asks for goals and pursues them. It owns retries, budgets, the user's requests and the end of the
//!   run, and gives the [`Command`] that the robot follows.

mod command;
mod context;
mod costmap;
mod executive;
mod frontier_goal;
mod goal;
mod params;
pub mod planners;
mod status;
mod unknown_region;

pub use command::{Command, Path};
pub use context::{Context, Situation};
pub use costmap::{Boundary, BoundaryError, Costmap};
pub use executive::{DriverNews, Executive, Memory, Reply};
pub use frontier_goal::FrontierGoal;
pub use goal::{Attempt, Goal, Outcome, PlannedClosure, Target, TargetKind};
pub use params::{GainParams, MissionParams, PlannerKind, PlannerParams, PlanningParams, RrtParams};
pub use planners::Planner;
pub use status::{Intent, Phase, Status, StopReason};
