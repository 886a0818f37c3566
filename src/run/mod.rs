//! The record of a run, wherever it took place, and the loop that drives a simulated one.

mod film;
mod record;
mod recorder;
mod replay;
mod simulation;
mod statistics;

pub use film::{Film, Frame, Shade};
pub use record::{Run, short_name};
pub use recorder::{Ending, Recorder};
pub use replay::{MAX_DRIVE_CELLS, Poses, Replay, ReplayError};
pub use simulation::Simulation;
pub use statistics::{mean, median, quantile};
