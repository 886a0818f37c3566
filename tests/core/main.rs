//! Tests that need no ROS. They share one binary, which keeps the build short.
#![allow(clippy::unwrap_used)]

mod frames;
mod frontiers;
mod geometry;
mod map_server;
mod maps;
mod oracle;
mod prediction;
mod settings;
mod simulator;
mod slam_checkpoint;
mod slam_linear;
mod slam_natural;
mod slam_scene;
mod support;
mod trees;
mod worlds;
mod yaml;
