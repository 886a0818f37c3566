//! Pose-graph SLAM: scan matching, loop closure, a sparse solver, and every node's marginal covariance.

mod atlas;
mod blind_edges;
mod calibration;
mod checkpoint;
mod closer;
mod continuity;
mod correlation;
mod forecast;
mod foreign_frame;
mod hypothesis;
mod icp;
mod local_map;
mod locator;
mod motion_model;
mod node_choice;
mod notices;
mod optimise;
mod places;
mod pose_graph;
mod projection;
mod recognition;
mod salience;
mod search;
pub mod solver;
mod stage;
mod stored_scan;
mod surfels;
mod tracker;
mod verdict;
mod view;

pub use checkpoint::GraphCheckpoint;
pub use forecast::{ClosureForecast, ExpectedClosure};
pub use foreign_frame::ForeignFrame;
pub use pose_graph::{Anchor, Edge, EdgeKind, PoseGraph};
pub use stage::{BackEnd, GraphSlam};
