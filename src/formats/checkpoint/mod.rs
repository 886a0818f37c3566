//! Checkpoints: the map, and all else that a run needs to go on later.
//!
//! A file is a row of records (`frames`), each of which holds what has changed since the one before (`record`). One
//! process saves everything in one file. Over ROS, the SLAM node and the planner node each save their part in one.

pub mod frames;
mod legacy;
mod record;
mod stored_grids;
mod writer;

use std::path::{Path, PathBuf};

use serde::Deserialize;
use serde_json::Value;
pub use writer::{Part, Writer};

use self::frames::{FrameError, MAX_BYTES};
use self::record::Record;
use super::config_file::check_version;
use super::run_folder::Row;
use super::{InputError, text, tree};
use crate::grids::Grids;
use crate::planning::Memory;
use crate::slam::SlamState;

/// The version that is written, and the newest that is read.
const VERSION: u64 = 3;
/// What stands between `checkpoint` and `.json.zst` in the file of a part. Only formats 1 and 2 use the last three.
const PARTS: [&str; 5] = [".filter", ".planner", ".config", ".maps", ".trajectory"];

/// A run's state. Any part may be absent.
#[derive(Clone, Debug, Default)]
pub struct Checkpoint {
    /// The tree of config.yaml, from `config_file::to_tree`.
    pub config: Option<Value>,
    /// The map, and the state of SLAM.
    pub slam: Option<SlamState>,
    /// The occupancy map and the uncertainty map.
    pub grids: Option<Grids>,
    /// The executive's memory.
    pub planner: Option<Memory>,
    /// The trajectory so far.
    pub trajectory: Option<Vec<Row>>,
    /// A simulated robot's collisions so far.
    pub collisions: usize,
}

fn file(folder: &Path, infix: &str) -> PathBuf {
    folder.join(format!("checkpoint{infix}.json.zst"))
}

/// The files that a folder holds, the whole checkpoint first.
fn files(folder: &Path) -> impl Iterator<Item = PathBuf> {
    [""].into_iter().chain(PARTS).map(|infix| file(folder, infix)).filter(|path| path.is_file())
}

/// Whether a folder holds a checkpoint, or a part of one.
pub fn is_in(folder: &Path) -> bool {
    files(folder).next().is_some()
}

/// Loads the last state that was saved whole.
pub fn load(folder: &Path) -> Result<Checkpoint, InputError> {
    if !is_in(folder) {
        return Err(InputError::new(folder, "there is no checkpoint here"));
    }
    let mut all = Checkpoint::default();
    for path in files(folder) {
        let (part, version) = read(&path)?;
        all = Checkpoint {
            config: part.config.or(all.config),
            slam: part.slam.or(all.slam),
            grids: part.grids.or(all.grids),
            planner: part.planner.or(all.planner),
            trajectory: part.trajectory.or(all.trajectory),
            collisions: part.collisions.max(all.collisions),
        };
        // Parts beside a whole checkpoint are older than it. Before format 3 they overrode it.
        if version >= 3 && path == file(folder, "") {
            break;
        }
    }
    // The parts are saved at different moments, so the last rows may hang from nodes that the graph lacks.
    let has_node = |node| all.slam.as_ref().is_some_and(|slam| slam.map.graph().contains(node));
    for row in all.trajectory.iter_mut().flatten() {
        row.anchor = row.anchor.filter(|anchor| has_node(anchor.node));
    }
    Ok(all)
}

/// The state after the last whole record of a file, and the file's version.
fn read(path: &Path) -> Result<(Checkpoint, u64), InputError> {
    #[derive(Deserialize)]
    struct Header {
        #[serde(deserialize_with = "tree::field")]
        format_version: Value,
    }
    let damaged = |cause: String| InputError::new(path, format!("the checkpoint is damaged: {cause}"));
    let malformed = |error: serde_json::Error| damaged(error.to_string());
    let unreadable = |error| match error {
        FrameError::Damaged(cause) => damaged(cause),
        FrameError::TooLarge => InputError::new(path, error),
    };
    let bytes = text::read_bytes(path, MAX_BYTES)?;
    let (mut state, mut version, mut room) = (Checkpoint::default(), 0, MAX_BYTES);
    for frame in frames::split(&bytes).map_err(unreadable)? {
        let json = frames::unpack(frame, room).map_err(unreadable)?;
        room -= json.len() as u64;
        let header: Header = serde_json::from_slice(&json).map_err(malformed)?;
        check_version(path, &header.format_version, VERSION)?;
        version = header.format_version.as_u64().unwrap_or(1);
        let record: Record = if version >= 3 {
            serde_json::from_slice(&json).map_err(malformed)?
        } else {
            serde_json::from_slice::<legacy::Document>(&json)
                .map_err(malformed)?
                .convert()
                .map_err(damaged)?
        };
        record.apply_to(&mut state).map_err(|cause| InputError::new(path, cause))?;
    }
    Ok((state, version))
}
