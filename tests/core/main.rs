//! Tests that need no ROS. They share one binary, which keeps the build short.
#![allow(clippy::unwrap_used)]

mod frames;
mod oracle;
mod slam_linear;
mod support;
mod yaml;
