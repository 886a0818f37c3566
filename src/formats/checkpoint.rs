//! Checkpoints: what a run needs to go on after it was killed.
//!
//! Each file is JSON in a Zstandard frame with a checksum. One process saves all parts in one file; nodes
//! save a file per part. The stored types are declared here, so that no struct elsewhere fixes the format.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::InputError;
use super::atomic::{self, FileError};
use super::config_file::check_version;
use crate::geometry::{Bounds, Cell, Grid, MAX_CELL_INDEX, Raster};
use crate::mapping::{MappingParams, Maps, Occupancy};
use crate::planning::Memory;
use crate::run::Row;
use crate::slam::SlamCheckpoint;

/// The version that is written, and the newest that is read.
const VERSION: u64 = 1;
/// The most bytes that a file may unpack to.
const MAX_BYTES: u64 = 1 << 29;
/// What stands between `checkpoint` and `.json.zst`: nothing for the whole, then each part's name.
const INFIXES: [&str; 6] = ["", ".config", ".filter", ".maps", ".planner", ".trajectory"];

/// A run's state. Any part may be absent.
#[derive(Clone, Debug, Default)]
pub struct Checkpoint {
    /// The tree of config.yaml, from `config_file::to_tree`.
    pub config: Option<Value>,
    /// The SLAM stage.
    pub filter: Option<SlamCheckpoint>,
    /// Both maps.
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
    config: Option<Value>,
    filter: Option<SlamCheckpoint>,
    maps: Option<StoredMaps>,
    planner: Option<Memory>,
    /// Named as the columns of trajectory.csv.
    trajectory: Option<Vec<Row>>,
    collisions: usize,
}

#[derive(Serialize, Deserialize)]
struct StoredMaps {
    cell_size: f64,
    box_side: f64,
    sigma_max: f64,
    /// A signed byte of evidence per cell; -128 is unknown.
    occupancy: Vec<Patch>,
    /// A little-endian float32 per cell; NaN is never seen.
    log_odds: Vec<Patch>,
}

/// A rectangle of any size, in rows from the bottom, in base 64.
#[derive(Serialize, Deserialize)]
struct Patch {
    x: i32,
    y: i32,
    width: u16,
    height: u16,
    data: String,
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
    let Checkpoint { config, filter, maps, planner, trajectory, collisions } = checkpoint;
    let none = Checkpoint::default;
    let parts = [
        (config.is_some(), Checkpoint { config, ..none() }),
        (filter.is_some(), Checkpoint { filter, ..none() }),
        (maps.is_some(), Checkpoint { maps, ..none() }),
        (planner.is_some(), Checkpoint { planner, ..none() }),
        (trajectory.is_some(), Checkpoint { trajectory, collisions, ..none() }),
    ];
    fs::create_dir_all(folder).map_err(FileError::at(folder))?;
    let mut present = INFIXES[1..].iter().zip(parts).filter(|(_, (is_present, _))| *is_present);
    present.try_for_each(|(infix, (_, part))| write(&file(folder, infix), part))
}

/// All that the folder holds. A part's own file is newer than the whole, which removes them when it is saved.
pub fn load(folder: &Path) -> Result<Checkpoint, InputError> {
    if !is_in(folder) {
        return Err(InputError::new(folder, "there is no checkpoint here"));
    }
    let mut all = Checkpoint::default();
    for path in INFIXES.iter().map(|infix| file(folder, infix)).filter(|path| path.is_file()) {
        let stored = read(&path)?;
        let maps = stored.maps.map(StoredMaps::restore).transpose();
        all = Checkpoint {
            config: stored.config.or(all.config),
            filter: stored.filter.or(all.filter),
            maps: maps.map_err(|cause| InputError::new(&path, cause))?.or(all.maps),
            planner: stored.planner.or(all.planner),
            trajectory: stored.trajectory.or(all.trajectory),
            collisions: stored.collisions.max(all.collisions),
        };
    }
    Ok(all)
}

fn write(path: &Path, checkpoint: Checkpoint) -> Result<(), FileError> {
    let Checkpoint { config, filter, maps, planner, trajectory, collisions } = checkpoint;
    let maps = maps.as_ref().map(StoredMaps::of);
    let stored = Stored { format_version: VERSION, config, filter, maps, planner, trajectory, collisions };
    let pack = || -> io::Result<Vec<u8>> {
        let mut encoder = zstd::Encoder::new(vec![], 1)?;
        encoder.include_checksum(true)?;
        encoder.write_all(&serde_json::to_vec(&stored)?)?;
        encoder.finish()
    };
    atomic::write(path, pack().map_err(FileError::at(path))?)
}

fn read(path: &Path) -> Result<Stored, InputError> {
    #[derive(Deserialize)]
    struct Header {
        format_version: Value,
    }
    let damaged = |cause: String| InputError::new(path, format!("the checkpoint is damaged: {cause}"));
    let (packed, mut json) = (File::open(path).map_err(|error| InputError::new(path, error))?, vec![]);
    let unpacked =
        zstd::Decoder::new(packed).and_then(|decoder| decoder.take(MAX_BYTES).read_to_end(&mut json));
    if unpacked.map_err(|error| damaged(error.to_string()))? as u64 == MAX_BYTES {
        return Err(InputError::new(path, format!("it unpacks to more than the limit of {MAX_BYTES} bytes")));
    }
    let header: Header = serde_json::from_slice(&json).map_err(|error| damaged(error.to_string()))?;
    check_version(path, &header.format_version, VERSION)?;
    serde_json::from_slice(&json).map_err(|error| damaged(error.to_string()))
}

impl StoredMaps {
    fn of(maps: &Maps) -> Self {
        Self {
            cell_size: maps.occupancy.cell_size(),
            box_side: maps.dispersion.box_side,
            sigma_max: maps.dispersion.sigma_max,
            occupancy: patches(&maps.occupancy, |cell| cell.0.to_le_bytes()),
            log_odds: patches(&maps.dispersion.log_odds, f32::to_le_bytes),
        }
    }

    fn restore(self) -> Result<Maps, &'static str> {
        if ![self.cell_size, self.box_side, self.sigma_max].iter().all(|size| (1e-3..=1e3).contains(size)) {
            return Err("the maps' cell_size, box_side or sigma_max is out of range");
        }
        let params =
            MappingParams { cell_size_m: self.cell_size, box_side_m: self.box_side, ..Default::default() };
        let mut maps = Maps::new(&params, self.sigma_max);
        let log_odds = |bytes| f32::from_le_bytes(bytes).clamp(-70.0, 70.0);
        paste(&self.occupancy, &mut maps.occupancy, |bytes| Occupancy(i8::from_le_bytes(bytes)))
            .and_then(|()| paste(&self.log_odds, &mut maps.dispersion.log_odds, log_odds))
            .ok_or("a patch of the maps lies out of range, or its data does not fit its size")?;
        Ok(maps)
    }
}

fn patches<T: Copy, const N: usize>(grid: &Grid<T>, encode: impl Fn(T) -> [u8; N]) -> Vec<Patch> {
    let patch = |tile: &Raster<T>| Patch {
        x: tile.bounds().min.x,
        y: tile.bounds().min.y,
        width: tile.bounds().width() as u16,
        height: tile.bounds().height() as u16,
        data: STANDARD.encode(tile.map(&encode).values().as_flattened()),
    };
    grid.tiles_since(0).map(patch).collect()
}

fn paste<T: Copy, const N: usize>(
    patches: &[Patch],
    grid: &mut Grid<T>,
    decode: impl Fn([u8; N]) -> T,
) -> Option<()> {
    for patch in patches {
        let corner = Cell::new(patch.x, patch.y);
        Bounds::around(Cell::default(), MAX_CELL_INDEX).contains(corner).then_some(())?;
        let bytes = STANDARD.decode(&patch.data).ok()?;
        let values = bytes.as_chunks().0.iter().map(|&bytes| decode(bytes)).collect();
        let raster =
            Raster::from_values(Bounds::new(corner, patch.width.into(), patch.height.into()), values)?;
        grid.merge(&raster, |_| true, |cell, value| *cell = value);
    }
    Some(())
}
