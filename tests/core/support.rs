//! Helpers that several test modules use.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use siren_slam::internals::config::Setting;
use siren_slam::internals::geometry::{Point, direction};
use siren_slam::internals::planning::{self, Command};
use siren_slam::internals::sensing::Scan;

pub use crate::posed_mapper::PosedMapper;

/// A file of the reference material that sits beside the checkout. Tests that use it are marked ignored.
pub fn shared(name: &str) -> PathBuf {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name);
    assert!(path.exists(), "{} is missing", path.display());
    path
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, relative: f64) {
    let error = (actual - expected).abs();
    assert!(error <= relative * expected.abs() + 1e-14, "{actual} is not within {relative} of {expected}");
}

/// A property test of `cases` cases that are the same in every run.
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    let rng_seed = proptest::test_runner::RngSeed::Fixed(1);
    proptest::test_runner::Config { cases, rng_seed, failure_persistence: None, ..Default::default() }
}

/// A cleaned, exact scan from inside a rectangular room that is centred on the origin.
pub fn room_scan(half_size: (f64, f64), from: Point) -> Scan {
    let increment = std::f64::consts::TAU / 720.0;
    let mut scan =
        Scan { angle_min: increment / 2.0, angle_increment: increment, range_max: 5.0, ..Scan::default() };
    for along in (0..720).map(|beam| direction((f64::from(beam) + 0.5) * increment)) {
        let to_wall = |half: f64, from: f64, along: f64| (half.copysign(along) - from) / along;
        let range = to_wall(half_size.0, from.x, along.x).min(to_wall(half_size.1, from.y, along.y));
        scan.ranges.push(if range <= 5.0 { range as f32 } else { f32::INFINITY });
    }
    scan
}

/// The command to follow some points.
pub fn along(points: Vec<Point>) -> Command {
    Command::Follow(planning::Path { points, ..Default::default() })
}

/// Settings written as `KEY=VALUE`, with spaces between them.
pub fn settings(text: &str) -> Vec<Setting> {
    let pairs = text.split_whitespace().map(|pair| pair.split_once('=').unwrap());
    pairs.map(|(key, value)| Setting::new(key, value, "test")).collect()
}

/// The figures that one of the independent scorers gives for some paths.
pub fn scored(tool: &str, paths: &[&Path]) -> BTreeMap<String, f64> {
    let python =
        std::env::var("SIREN_PYTHON").expect("SIREN_PYTHON must name a Python that has scipy and pillow");
    let output =
        std::process::Command::new(python).arg(shared("tools").join(tool)).args(paths).output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    // Python writes a share that was never reached as Infinity, which is no JSON.
    serde_json::from_str(&String::from_utf8_lossy(&output.stdout).replace("Infinity", "1e308")).unwrap()
}
