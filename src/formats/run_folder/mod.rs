//! The run folder: what a run leaves behind, written whole or not at all, and read back.

mod exchange;
mod grids;
mod guard;
mod outcome;
mod row;
mod tables;

use std::fs;
use std::path::Path;

pub(super) use guard::refuse_if_it_holds;
pub use guard::{Claim, claim, create, fresh, lock};
pub use outcome::{FORMAT_VERSION, Outcome, Summary};
pub use row::Row;

use super::atomic::{FileError, Staged};
use super::config_file::{self, check_version};
use super::{InputError, text};
use crate::config::Setup;
use crate::map::PoseGraph;
use crate::slam::Backend;

/// The file whose presence says that the others are complete.
pub const SUMMARY: &str = "summary.json";
/// The file that lists every parameter of the run.
pub const CONFIG: &str = "config.yaml";
/// The page to look at.
pub const REPORT: &str = "report.html";
/// The largest summary.json that is read back.
const MAX_SUMMARY_BYTES: u64 = 4 << 20;
const TRAJECTORY: &str = "trajectory.csv";
const LANDMARKS: &str = "landmarks.csv";
const DISPERSION: &str = "dispersion.npy";
const MAP_IMAGE: &str = "map.pgm";
const MAP_YAML: &str = "map.yaml";
const PICTURE: &str = "uncertainty.png";
const TUM: &str = "trajectory.tum";
const GRAPH: &str = "graph.g2o";
const FILES: [&str; 11] =
    [TUM, GRAPH, SUMMARY, CONFIG, REPORT, TRAJECTORY, LANDMARKS, DISPERSION, MAP_IMAGE, MAP_YAML, PICTURE];

/// The files of a run folder that are made to be looked at.
pub struct Drawings {
    /// The bytes of uncertainty.png.
    pub picture: Vec<u8>,
    /// The text of report.html.
    pub report: String,
}

/// Writes a run into a folder that is new, empty or an earlier run's. Other files in it are left alone.
///
/// All files reach the disk before any replaces an old one, and summary.json is absent while they do.
pub fn write(
    folder: &Path,
    setup: &Setup,
    outcome: &Outcome,
    graph: Option<&PoseGraph>,
    drawings: &Drawings,
) -> Result<(), FileError> {
    guard::prepare(folder)?;
    let Outcome { summary, trajectory, maps, landmarks } = outcome;
    let invalid = |name: &str, cause: String| FileError::invalid(&folder.join(name), cause);
    let stage = |name: &str, bytes: &[u8]| Staged::new(&folder.join(name), bytes);
    let json = serde_json::to_string_pretty(summary).map_err(|error| invalid(SUMMARY, error.to_string()))?;
    let config = config_file::to_string(setup).map_err(|error| invalid(CONFIG, error.to_string()))?;
    let bounds = grids::bounds(maps).map_err(|cause| invalid(MAP_IMAGE, cause))?;
    let had_graph = read_summary(folder).is_ok_and(|earlier| earlier.slam_backend == Backend::Graph);
    let graph = graph.map(|graph| stage(GRAPH, exchange::g2o(graph).as_bytes())).transpose()?;
    let staged = [
        stage(TUM, exchange::tum(trajectory).as_bytes())?,
        stage(TRAJECTORY, tables::trajectory(trajectory).as_bytes())?,
        stage(LANDMARKS, tables::landmarks(landmarks, summary.sigma_max).as_bytes())?,
        stage(DISPERSION, &grids::npy(maps, bounds))?,
        stage(MAP_IMAGE, &grids::pgm(maps, bounds))?,
        stage(MAP_YAML, grids::map_yaml(maps, bounds).as_bytes())?,
        stage(CONFIG, config.as_bytes())?,
        stage(PICTURE, &drawings.picture)?,
        stage(REPORT, drawings.report.as_bytes())?,
        stage(SUMMARY, (json + "\n").as_bytes())?,
    ];
    let _ = fs::remove_file(folder.join(SUMMARY));
    if had_graph {
        let _ = fs::remove_file(folder.join(GRAPH));
    }
    graph.into_iter().chain(staged).try_for_each(Staged::commit)
}

/// Reads a run's figures alone.
pub fn read_summary(folder: &Path) -> Result<Summary, InputError> {
    let path = folder.join(SUMMARY);
    let invalid = |error: serde_json::Error| InputError::new(&path, error);
    let text = text::read_within(&path, MAX_SUMMARY_BYTES)?;
    let tree: serde_json::Value = serde_json::from_str(&text).map_err(invalid)?;
    check_version(&path, &tree["format_version"], FORMAT_VERSION.into())?;
    let summary: Summary = serde_json::from_str(&text).map_err(invalid)?;
    let sizes =
        [("sigma_max", summary.sigma_max), ("cell_size", summary.cell_size), ("box_side", summary.box_side)];
    match sizes.into_iter().find(|(_, size)| !(1e-3..=1e3).contains(size)) {
        Some((key, size)) => Err(InputError::new(&path, format!("`{key}` cannot be {size}"))),
        None => Ok(summary),
    }
}

/// Reads a run's results.
pub fn read(folder: &Path) -> Result<Outcome, InputError> {
    if !folder.join(SUMMARY).exists() {
        let cause = if folder.is_dir() {
            "this is no finished run's folder: it has no summary.json"
        } else {
            "no such folder"
        };
        return Err(InputError::new(folder, cause));
    }
    let summary = read_summary(folder)?;
    Ok(Outcome {
        trajectory: tables::read_trajectory(&folder.join(TRAJECTORY))?,
        landmarks: tables::read_landmarks(&folder.join(LANDMARKS))?,
        maps: grids::read(folder, &summary)?,
        summary,
    })
}
