//! Other people's logs: the Intel Research Lab, and a TurtleBot3's bag.

use std::fs;
use std::path::Path;
use std::process::Command;

use siren_slam::internals::formats::run_folder;
use siren_slam::internals::run::Outcome;

use crate::log_drive::siren_replay;
use crate::support::shared;

fn replayed(log: &Path, out: &Path, poses: &str) -> Outcome {
    let output = siren_replay(log, out, &["--poses", poses]);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    run_folder::read(out).unwrap()
}

fn wall_cells(outcome: &Outcome) -> f64 {
    let grid = &outcome.maps.occupancy;
    grid.bounds().cells().filter(|&cell| grid.get(cell).is_occupied()).count() as f64
}

#[test]
#[ignore = "reads ../shared"]
fn slam_follows_the_reference_through_the_intel_lab_with_single_walls() {
    // The second holds one pose per scan, so there is no heading but its odometry's.
    for (name, scans, percent) in [("intel.log", 910, 90), ("intel-robotlaser.log", 2672, 80)] {
        let (log, out) = (shared("data/logs").join(name), tempfile::tempdir().unwrap());
        let [recorded, slam] = ["recorded", "slam"].map(|poses| replayed(&log, out.path(), poses));
        let rows = &slam.trajectory;
        let within =
            rows.iter().filter(|row| (row.position() - row.estimate()).norm() <= 3.5 * row.sigma).count();
        assert!(rows.len() == scans && 100 * within >= percent * scans, "{name}: {within} of {}", rows.len());
        assert!(slam.summary.pose_rmse_m.unwrap() < 0.5, "{:?}", slam.summary);
        assert!((wall_cells(&slam) / wall_cells(&recorded) - 1.0).abs() < 0.15, "{name}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_bag_gives_the_same_files_however_another_tool_stores_it() {
    let python = std::env::var("SIREN_PYTHON").expect("SIREN_PYTHON must name a Python that has rosbags");
    let (bag, folder) = (shared("data/logs/tb3_gazebo_walker"), tempfile::tempdir().unwrap());
    let files = |log: &Path| {
        let out = folder.path().join("out");
        let outcome = replayed(log, &out, "slam");
        assert!(outcome.trajectory.len() >= 99 && outcome.summary.pose_rmse_m.unwrap() < 0.1);
        ["trajectory.csv", "dispersion.npy", "map.pgm"].map(|name| fs::read(out.join(name)).unwrap())
    };
    let original = files(&bag);
    let forms = [
        ("mcap", "none", "file"),
        ("mcap", "zstd", "storage"),
        ("mcap", "zstd", "file"),
        ("mcap", "zstd", "message"),
        ("sqlite3", "zstd", "file"),
        ("sqlite3", "zstd", "message"),
    ];
    for (storage, compression, mode) in forms {
        let copy = folder.path().join(format!("{storage}-{compression}-{mode}"));
        let mut convert = Command::new(&python);
        convert.args(["-m", "rosbags.convert", "--src"]).arg(&bag).arg("--dst").arg(&copy);
        convert.args(["--dst-storage", storage, "--compress", compression, "--compress-mode", mode]);
        convert.args(["--exclude-topic", "/performance_metrics"]);
        assert!(convert.args(["--src-typestore", "ros2_humble"]).status().unwrap().success());
        assert!(files(&copy) == original, "{} differs", copy.display());
    }
}
