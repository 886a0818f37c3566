//! What the executive tells whoever drives the robot.

use crate::geometry::{Point, Pose};

/// It holds until the next one.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Command {
    /// Stand still.
    #[default]
    Stop,
    /// Drive along a path.
    Follow(Path),
    /// The robot is lost. Drive wherever the scan shows room, until it recognises a place.
    Wander,
}

/// A path to drive.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Path {
    /// In the map frame, from the robot onwards.
    pub points: Vec<Point>,
    /// The way to face at its end, if that matters.
    pub final_yaw: Option<f64>,
    /// What to give a driver that finds its own way to a pose. It changes as the robot goes along the path.
    pub waypoint: Option<Pose>,
}

impl Command {
    /// The path to follow, if there is one.
    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Follow(path) => Some(path),
            Self::Stop | Self::Wander => None,
        }
    }
}
