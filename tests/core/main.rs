//! Tests that need no ROS. They share one binary, which keeps the build short.
#![allow(clippy::unwrap_used)]

mod cli;
mod exploration;
mod frames;
mod frontiers;
mod geometry;
mod graph;
mod layers;
mod log_bag_writer;
mod log_bags;
mod log_carmen;
mod log_drive;
mod log_fuzz;
mod log_packed;
mod log_replay;
mod log_shared;
mod map_server;
mod maps;
mod oracle;
mod parameters_page;
mod prediction;
mod scans;
mod sensors;
mod settings;
mod simulator;
mod slam_buildings;
mod slam_checkpoint;
mod slam_linear;
mod slam_natural;
mod slam_scene;
mod support;
mod trees;
mod worlds;
mod yaml;
