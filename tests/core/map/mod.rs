//! The map as a value: its edits, its file, and going on from that.

mod edits;
mod file;
mod old_formats;
mod resuming;

use std::fs;
use std::path::{Path, PathBuf};

use serde_json::Value;
use siren_slam::internals::formats::InputError;
use siren_slam::internals::formats::checkpoint::{self, Checkpoint, Part, Writer, frames};
use siren_slam::internals::geometry::{Grid, Raster};
use siren_slam::internals::grids::Grids;
use siren_slam::internals::map::Map;
use siren_slam::internals::sensing::Scan;

/// The content of each whole record of a file. One of format 1 or 2 has a single record.
pub fn contents(bytes: &[u8]) -> Vec<Vec<u8>> {
    let frames = frames::split(bytes).unwrap();
    frames.iter().map(|frame| frames::unpack(frame, frames::MAX_BYTES).unwrap()).collect()
}

/// The file that has some records.
pub fn file_of(contents: impl IntoIterator<Item = impl AsRef<[u8]>>) -> Vec<u8> {
    contents.into_iter().flat_map(|content| frames::record(content.as_ref()).unwrap()).collect()
}

pub fn fixture_folder(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

/// The document of a fixture's checkpoint of format 1 or 2.
pub fn fixture(name: &str) -> Value {
    let bytes = fs::read(fixture_folder(name).join("checkpoint.json.zst")).unwrap();
    serde_json::from_slice(&zstd::decode_all(&bytes[..]).unwrap()).unwrap()
}

/// A scratch folder for a checkpoint.
pub struct Folder(tempfile::TempDir);

impl Folder {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    pub fn with(checkpoint: &Checkpoint) -> Self {
        let folder = Self::new();
        folder.writer().save(checkpoint).unwrap();
        folder
    }

    pub fn path(&self) -> &Path {
        self.0.path()
    }

    /// The file of the whole checkpoint.
    pub fn file(&self) -> PathBuf {
        self.path().join("checkpoint.json.zst")
    }

    pub fn bytes(&self) -> Vec<u8> {
        fs::read(self.file()).unwrap()
    }

    pub fn writer(&self) -> Writer {
        Writer::new(self.path(), Part::Whole)
    }

    pub fn load(&self) -> Result<Checkpoint, InputError> {
        checkpoint::load(self.path())
    }

    /// Why it does not load.
    #[track_caller]
    pub fn refusal(&self) -> String {
        self.load().map(|_| ()).unwrap_err().to_string()
    }

    pub fn records(&self) -> Vec<Value> {
        contents(&self.bytes()).iter().map(|content| serde_json::from_slice(content).unwrap()).collect()
    }

    pub fn write_records(&self, records: &[Value]) {
        fs::write(self.file(), file_of(records.iter().map(Value::to_string))).unwrap();
    }

    /// Writes a file of format 1 or 2: the whole checkpoint, or a part such as `.filter`.
    pub fn write_document(&self, part: &str, document: &Value) {
        let frame = zstd::encode_all(document.to_string().as_bytes(), 1).unwrap();
        fs::write(self.path().join(format!("checkpoint{part}.json.zst")), frame).unwrap();
    }
}

/// Whether two lists are alike, item by item.
fn are_alike<T>(
    one: impl IntoIterator<Item = T>,
    other: impl IntoIterator<Item = T>,
    is_alike: impl Fn(&T, &T) -> bool,
) -> bool {
    let (one, other) = (Vec::from_iter(one), Vec::from_iter(other));
    one.len() == other.len() && one.iter().zip(&other).all(|(one, other)| is_alike(one, other))
}

fn are_same_numbers(one: &[f32], other: &[f32]) -> bool {
    one.iter().map(|number| number.to_bits()).eq(other.iter().map(|number| number.to_bits()))
}

fn is_same_scan(one: &Scan, other: &Scan) -> bool {
    let header = |scan: &Scan| {
        (scan.time, scan.base_from_sensor, scan.angle_min, scan.angle_increment, scan.range_max)
    };
    header(one) == header(other)
        && are_same_numbers(&one.ranges, &other.ranges)
        && are_same_numbers(&one.guesses, &other.guesses)
}

/// The parts in which two maps differ. An edge's covariance may be rounded, since it is scaled in other steps.
pub fn map_differences(one: &Map, other: &Map) -> Vec<&'static str> {
    let (ours, theirs) = (one.graph(), other.graph());
    let nodes = are_alike(ours.nodes(), theirs.nodes(), |a, b| {
        (a.id, a.location, a.external) == (b.id, b.location, b.external)
            && is_same_scan(&a.view.scan, &b.view.scan)
    });
    let edges = are_alike(ours.edges(), theirs.edges(), |a, b| {
        let rounding = 1e-8 * a.measurement.covariance.amax();
        (a.from, a.to, a.kind, a.measurement.pose) == (b.from, b.to, b.kind, b.measurement.pose)
            && (a.measurement.covariance - b.measurement.covariance).amax() <= rounding
            && (a.scan_covariance - b.scan_covariance).amax() <= rounding
    });
    let keyframes = are_alike(Vec::from_iter(one.keyframes()), Vec::from_iter(other.keyframes()), |a, b| {
        (a.id, a.placement, a.has_moved) == (b.id, b.placement, b.has_moved) && is_same_scan(&a.scan, &b.scan)
    });
    let lookups = nodes
        && ours.nodes().iter().all(|node| {
            are_alike(ours.edges_at(node.id), theirs.edges_at(node.id), |a, b| a.id() == b.id())
                && are_alike(one.keyframes_at(node.id), other.keyframes_at(node.id), |a, b| a.id == b.id)
        });
    failing([
        ("trajectories", one.trajectories() == other.trajectories()),
        ("nodes", nodes),
        ("edges", edges),
        ("keyframes", keyframes),
        ("lookups by node", lookups),
        ("variance factor", ours.variance_factor() == theirs.variance_factor()),
        ("probation", ours.probation() == theirs.probation()),
        ("next keyframe", one.next_keyframe_id() == other.next_keyframe_id()),
    ])
}

fn failing<const N: usize>(checks: [(&'static str, bool); N]) -> Vec<&'static str> {
    checks.into_iter().filter(|(_, holds)| !holds).map(|(name, _)| name).collect()
}

fn cells<T: Copy>(grid: &Grid<T>) -> Raster<T> {
    grid.window(grid.bounds())
}

fn are_same_grids(one: &Grids, other: &Grids) -> bool {
    let [ours, theirs] = [one, other].map(|grids| cells(&grids.dispersion.log_odds));
    let sizes =
        |grids: &Grids| (grids.occupancy.cell_size(), grids.dispersion.box_side, grids.dispersion.sigma_max);
    sizes(one) == sizes(other)
        && cells(&one.occupancy) == cells(&other.occupancy)
        && ours.bounds() == theirs.bounds()
        && are_same_numbers(ours.values(), theirs.values())
}

/// The parts in which two states differ.
pub fn differences(one: &Checkpoint, other: &Checkpoint) -> Vec<&'static str> {
    let mut found = failing([
        ("config", one.config == other.config),
        ("slam", are_alike(&one.slam, &other.slam, |a, b| a.pose == b.pose && a.filter == b.filter)),
        ("grids", are_alike(&one.grids, &other.grids, |a, b| are_same_grids(a, b))),
        ("planner", one.planner == other.planner),
        ("trajectory", one.trajectory == other.trajectory),
        ("collisions", one.collisions == other.collisions),
    ]);
    if let (Some(one), Some(other)) = (&one.slam, &other.slam) {
        found.extend(map_differences(&one.map, &other.map));
    }
    found
}

#[track_caller]
pub fn assert_same_state(one: &Checkpoint, other: &Checkpoint) {
    assert_eq!(differences(one, other), [""; 0]);
}
