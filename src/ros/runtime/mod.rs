//! What all nodes share: parameters, logging, topics and the spin loop.

mod arguments;
mod explore_lite;
mod health;
mod log;
mod names;
mod node;
mod params;
mod qos;
mod settings;
mod spin;
mod topics;

pub use log::Log;
pub use node::Node;
pub use params::{Driver, NodeParams, PoseSource, SIMULATED_SCANS, SLAM_NODES};
pub use spin::{Job, Program, run};
pub use topics::{Inbox, LATCHED, Outbox, RELIABLE, SENSOR};
