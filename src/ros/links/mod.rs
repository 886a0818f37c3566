//! Groups of topics that several nodes use in the same way.

mod clock;
mod commands;
mod faults;
mod graph;
mod heartbeat;
mod maps;
mod mirror;
mod outside_map;
mod poses;
mod saver;
mod scans;
mod sensor_topic;
mod sensor_view;

pub use clock::Clock;
pub use commands::CommandSender;
pub use faults::{FaultMirror, FaultSender};
pub use graph::GraphMirror;
pub use heartbeat::{Heart, Peers};
pub use maps::MapSender;
pub use mirror::MapMirror;
pub use outside_map::OutsideMap;
pub use poses::Poses;
pub use saver::Saver;
pub use scans::{Lack, Ready, Scans, value_at};
pub use sensor_view::SensorView;
