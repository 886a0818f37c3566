//! Groups of topics that several nodes use in the same way.

mod clock;
mod commands;
mod faults;
mod foreign_graph;
mod grid_mirror;
mod grid_sender;
mod heartbeat;
mod map_edits;
mod outside_map;
mod poses;
mod saver;
mod scans;
mod sensor_topic;
mod sensor_view;

pub use clock::Clock;
pub use commands::CommandSender;
pub use faults::{ALL_FAULTS, FaultMirror, FaultSender, MAPPER_FAULTS};
pub use grid_mirror::GridMirror;
pub use grid_sender::GridSender;
pub use heartbeat::{Heart, Peers};
pub use map_edits::{EditSender, MapMirror, MapNews};
pub use outside_map::OutsideMap;
pub use poses::Poses;
pub use saver::Saver;
pub use scans::{Lack, Ready, Scans, value_at};
pub use sensor_view::SensorView;
