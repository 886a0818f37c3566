//! Pose-graph SLAM, and the maps that follow it.

mod checkpoint;
mod drive;
mod forecast;
mod foreign_frame;
mod g2o;
mod loops;
mod real_logs;
mod redrawing;
mod relocation;
mod solver;
mod tracking;

pub use drive::{Drive, LAP, after_a_lap, floor, furnished_room, score};
pub use real_logs::replay_case;
