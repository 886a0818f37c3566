//! A run as it was asked for.

use super::Config;
use crate::geometry::Pose;

/// All that it takes to repeat a run.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Setup {
    /// Every parameter.
    pub config: Config,
    /// A simulated run's world: a built-in name, or the absolute path of a file.
    pub world: Option<String>,
    /// Where a simulated run began.
    pub start: Option<Pose>,
}
