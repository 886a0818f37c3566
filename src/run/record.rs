//! What is kept of a run.

use super::Film;
use crate::config::Setup;
use crate::formats::run_folder::Outcome;
use crate::frontier::Frontier;
use crate::map::PoseGraph;

/// All that goes into a run folder.
#[derive(Clone, Debug)]
pub struct Run {
    /// What was asked for.
    pub setup: Setup,
    /// What came of it.
    pub outcome: Outcome,
    /// The pose graph, if SLAM kept one.
    pub graph: Option<PoseGraph>,
    /// Whether the recorded poses are only odometry, and so no measure of the estimate.
    pub is_against_odometry: bool,
    /// The frontiers that were left.
    pub frontiers: Vec<Frontier>,
    /// How the map grew.
    pub film: Film,
}

/// A world's or a log's name, with no folder or extension.
pub fn short_name(name_or_path: &str) -> String {
    std::path::Path::new(name_or_path)
        .file_stem()
        .map_or(name_or_path.into(), |stem| stem.to_string_lossy().into())
}
