//! Simultaneous localisation and mapping: scans and odometry in, the pose and the keyframes out.

mod graph;
mod kalman;
mod keyframes;
mod landmark_map;
mod params;
mod setup;
mod spacing;
mod stage;

pub use graph::{
    Anchor, BackEnd, ClosureForecast, Edge, EdgeKind, ExpectedClosure, ForeignFrame, GraphCheckpoint,
    GraphSlam, PoseGraph, solver,
};
pub use kalman::{KalmanCheckpoint, KalmanSlam, Match};
pub use keyframes::{Keyframe, KeyframeChanges, Keyframes, differs_visibly};
pub use landmark_map::{Landmark, LandmarkMap, MAX_KEY_LANDMARKS, NoiseModel};
pub use params::{Backend, SlamParams};
pub use setup::{SlamCheckpoint, SlamSetup};
pub use spacing::KeyframeSpacing;
pub use stage::{Placement, Slam, SlamError};
