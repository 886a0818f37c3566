//! The record of a run, wherever it took place, and the loop that drives a simulated one.

mod film;
mod pose_choice;
mod record;
mod recorder;
mod replay;
mod revision;
mod simulation;
mod statistics;

pub use film::{Film, Frame, Shade};
pub use pose_choice::{PoseChoice, Poses};
pub use record::{Run, short_name};
pub use recorder::{Ending, Recorder};
pub use replay::{MAX_DRIVE_CELLS, Replay, ReplayError};
pub use simulation::Simulation;
pub use statistics::{mean, median, quantile};
