//! The record of a run, wherever it took place, and the loop that drives a simulated one.

mod film;
mod params;
mod record;
mod recorder;
mod replay;
mod simulation;
mod statistics;

pub use film::{Film, Frame, Shade};
pub use params::CheckpointParams;
pub use record::{FORMAT_VERSION, Outcome, Row, Run, Setup, Summary, short_name};
pub use recorder::{Ending, Recorder};
pub use replay::{MAX_DRIVE_CELLS, Poses, Reading, Replay, ReplayError};
pub use simulation::Simulation;
pub use statistics::{mean, median, quantile};
