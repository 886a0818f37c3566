//! Groups of topics that several nodes use in the same way.

mod clock;
mod heartbeat;
mod maps;
mod mirror;
mod poses;
mod scans;

pub use clock::Clock;
pub use heartbeat::{Heart, Peers};
pub use maps::MapSender;
pub use mirror::MapMirror;
pub use poses::Poses;
pub use scans::{Lack, Ready, Scans, value_at};
