//! Checkpoints: what a run needs to go on after it was killed.
//!
//! Each file is JSON in a Zstandard frame with a checksum. One process saves all parts in one file; nodes
//! save a file per part. The stored types are declared here, so that no struct elsewhere fixes the format.

use std::fs;
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::atomic::{self, FileError};
use super::config_file::check_version;
use super::stored_maps::StoredMaps;
use super::{InputError, text, tree};
use crate::formats::run_folder::Row;
use crate::mapping::Maps;
use crate::planning::Memory;
use crate::slam::{GraphCheckpoint, KalmanCheckpoint, SlamCheckpoint};

/// The version that is written, and the newest that is read.
const VERSION: u64 = 2;
/// The most bytes that a file may unpack to.
const MAX_BYTES: u64 = 1 << 29;
/// The text between `checkpoint` and `.json.zst` is empty for a whole checkpoint, and otherwise names a part.
/// `.filter` is that of either kind of SLAM.
const INFIXES: [&str; 6] = ["", ".config", ".filter", ".maps", ".planner", ".trajectory"];

/// A run's state. Any part may be absent.
#[derive(Clone, Debug, Default)]
pub struct Checkpoint {
    /// The tree of config.yaml, from `config_file::to_tree`.
    pub config: Option<Value>,
    /// The state of SLAM.
    pub slam: Option<SlamCheckpoint>,
    /// The occupancy map and the uncertainty map.
    pub maps: Option<Maps>,
    /// The planner's memory.
    pub planner: Option<Memory>,
    /// The trajectory so far.
    pub trajectory: Option<Vec<Row>>,
    /// A simulated robot's collisions so far.
    pub collisions: usize,
}

#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
struct Stored {
    format_version: u64,
    #[serde(deserialize_with = "tree::field")]
    config: Value,
    filter: Option<KalmanCheckpoint>,
    graph: Option<GraphCheckpoint>,
    maps: Option<StoredMaps>,
    planner: Option<Memory>,
    /// The fields of each row have the names of the columns of trajectory.csv.
    trajectory: Option<Vec<Row>>,
    collisions: usize,
}

fn file(folder: &Path, infix: &str) -> PathBuf {
    folder.join(format!("checkpoint{infix}.json.zst"))
}

/// Whether a folder holds a checkpoint, or a part of one.
pub fn is_in(folder: &Path) -> bool {
    INFIXES.iter().any(|infix| file(folder, infix).is_file())
}

/// Replaces the folder's checkpoint in one step, or leaves it as it was.
pub fn save(folder: &Path, checkpoint: Checkpoint) -> Result<(), FileError> {
    write(&file(folder, ""), checkpoint)?;
    INFIXES[1..].iter().for_each(|infix| _ = fs::remove_file(file(folder, infix)));
    Ok(())
}

/// Replaces the parts that are present, each in one step. Other processes may save other parts meanwhile.
pub fn save_parts(folder: &Path, checkpoint: Checkpoint) -> Result<(), FileError> {
    let Checkpoint { config, slam, maps, planner, trajectory, collisions } = checkpoint;
    let none = Checkpoint::default;
    let parts = [
        (config.is_some(), Checkpoint { config, ..none() }),
        (slam.is_some(), Checkpoint { slam, ..none() }),
        (maps.is_some(), Checkpoint { maps, ..none() }),
        (planner.is_some(), Checkpoint { planner, ..none() }),
        (trajectory.is_some(), Checkpoint { trajectory, collisions, ..none() }),
    ];
    fs::create_dir_all(folder).map_err(FileError::at(folder))?;
    let mut present = INFIXES[1..].iter().zip(parts).filter(|(_, (is_present, _))| *is_present);
    present.try_for_each(|(infix, (_, part))| write(&file(folder, infix), part))
}

/// Loads every part that the folder holds. A part's own file overrides the whole checkpoint, and is always newer,
/// since saving a whole checkpoint removes the parts.
pub fn load(folder: &Path) -> Result<Checkpoint, InputError> {
    if !is_in(folder) {
        return Err(InputError::new(folder, "there is no checkpoint here"));
    }
    let mut all = Checkpoint::default();
    for path in INFIXES.iter().map(|infix| file(folder, infix)).filter(|path| path.is_file()) {
        let stored = read(&path)?;
        let maps = stored.maps.map(StoredMaps::restore).transpose();
        all = Checkpoint {
            config: Some(stored.config).filter(|tree| !tree.is_null()).or(all.config),
            slam: stored
                .graph
                .map(SlamCheckpoint::Graph)
                .or(stored.filter.map(SlamCheckpoint::Kalman))
                .or(all.slam),
            maps: maps.map_err(|cause| InputError::new(&path, cause))?.or(all.maps),
            planner: stored.planner.or(all.planner),
            trajectory: stored.trajectory.or(all.trajectory),
            collisions: stored.collisions.max(all.collisions),
        };
    }
    // The parts are saved at different moments, so the last rows may hang from nodes that the graph lacks.
    let nodes = if let Some(SlamCheckpoint::Graph(graph)) = &all.slam { graph.node_count() } else { 0 };
    all.trajectory.iter_mut().flatten().for_each(|row| _ = row.anchor.take_if(|anchor| anchor.node >= nodes));
    Ok(all)
}

fn write(path: &Path, checkpoint: Checkpoint) -> Result<(), FileError> {
    let Checkpoint { config, slam, maps, planner, trajectory, collisions } = checkpoint;
    let (config, maps) = (config.unwrap_or_default(), maps.as_ref().map(StoredMaps::of));
    let (filter, graph) = match slam {
        Some(SlamCheckpoint::Kalman(filter)) => (Some(filter), None),
        Some(SlamCheckpoint::Graph(graph)) => (None, Some(graph)),
        None => (None, None),
    };
    let stored =
        Stored { format_version: VERSION, config, filter, graph, maps, planner, trajectory, collisions };
    let pack = || -> io::Result<Vec<u8>> {
        let mut encoder = zstd::Encoder::new(vec![], 1)?;
        encoder.include_checksum(true)?;
        let json = serde_json::to_vec(&stored)?;
        if json.len() as u64 >= MAX_BYTES {
            return Err(io::Error::other(too_large()));
        }
        encoder.write_all(&json)?;
        encoder.finish()
    };
    atomic::write(path, pack().map_err(FileError::at(path))?)
}

fn too_large() -> String {
    format!("unpacked, it is larger than the limit of {} MiB", MAX_BYTES >> 20)
}

fn read(path: &Path) -> Result<Stored, InputError> {
    #[derive(Deserialize)]
    struct Header {
        #[serde(deserialize_with = "tree::field")]
        format_version: Value,
    }
    let damaged = |cause: String| InputError::new(path, format!("the checkpoint is damaged: {cause}"));
    let packed = text::read_bytes(path, MAX_BYTES)?;
    let unpack = |into: &mut dyn Write| {
        let size = zstd::Decoder::with_buffer(&packed[..])
            .and_then(|from| io::copy(&mut from.take(MAX_BYTES), into));
        size.map_err(|error| damaged(error.to_string()))
    };
    // The unpacked size is measured before any of it is kept, so that a refusal takes no memory.
    let mut json = match unpack(&mut io::sink())? {
        MAX_BYTES => return Err(InputError::new(path, too_large())),
        size => Vec::with_capacity(size as usize),
    };
    unpack(&mut json)?;
    let header: Header = serde_json::from_slice(&json).map_err(|error| damaged(error.to_string()))?;
    check_version(path, &header.format_version, VERSION)?;
    serde_json::from_slice(&json).map_err(|error| damaged(error.to_string()))
}
