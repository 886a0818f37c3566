//! Other people's logs: the Intel Research Lab, and a TurtleBot3's bag.

use std::path::Path;
use std::process::Command;

use siren_slam::internals::formats::run_folder;
use siren_slam::internals::formats::run_folder::{Outcome, Row};
use siren_slam::internals::geometry::{Point, Pose};

use crate::cli::desk::Desk;
use crate::support::shared;

fn replayed(desk: &Desk, log: &Path, poses: &str) -> Outcome {
    desk.siren(&format!("replay '{}' --poses {poses} --out out", log.display())).succeeded();
    run_folder::read(&desk.path("out")).unwrap()
}

fn wall_cells(outcome: &Outcome) -> f64 {
    let grid = &outcome.maps.occupancy;
    grid.bounds().cells().filter(|&cell| grid.get(cell).is_occupied()).count() as f64
}

#[test]
#[ignore = "reads ../shared"]
fn slam_follows_the_reference_through_the_intel_lab_with_single_walls() {
    // Two published solutions of this log differ by 0.16 m RMS.
    const REFERENCE_ERROR_M: f64 = 0.3;
    for (name, scans) in [("intel.log", 910), ("intel-robotlaser.log", 2672)] {
        let (log, desk) = (shared("data/logs").join(name), Desk::new());
        let [recorded, slam] = ["recorded", "slam"].map(|poses| replayed(&desk, &log, poses));
        let rows = &slam.trajectory;
        // Both start at the first pose, whose heading the reference knows no better than any other.
        let from_start = |row: &Row| [row.estimate(), row.position()].map(|at| at - rows[0].position());
        let moments = rows
            .iter()
            .map(from_start)
            .map(|[ours, theirs]| Point::new(ours.dot(&theirs), ours.perp(&theirs)));
        let moments: Point = moments.sum();
        let turn = Pose::new(0.0, 0.0, moments.y.atan2(moments.x));
        let error = |row: &Row| (turn * from_start(row)[0] - from_start(row)[1]).norm();
        let within = rows.iter().filter(|row| error(row) <= REFERENCE_ERROR_M + 3.0 * row.sigma).count();
        assert!(rows.len() == scans && 100 * within >= 90 * scans, "{name}: {within} of {}", rows.len());
        assert!(slam.summary.pose_rmse_m.unwrap() < 0.6, "{:?}", slam.summary);
        assert!((wall_cells(&slam) / wall_cells(&recorded) - 1.0).abs() < 0.15, "{name}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_bag_gives_the_same_files_however_another_tool_stores_it() {
    let python = std::env::var("SIREN_PYTHON").expect("SIREN_PYTHON must name a Python that has rosbags");
    let (bag, desk) = (shared("data/logs/tb3_gazebo_walker"), Desk::new());
    let files = |log: &Path| {
        let outcome = replayed(&desk, log, "slam");
        assert!(outcome.trajectory.len() == 100 && outcome.summary.pose_rmse_m.unwrap() < 0.1);
        ["trajectory.csv", "dispersion.npy", "map.pgm"].map(|name| desk.bytes(&format!("out/{name}")))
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
        let copy = desk.path(&format!("{storage}-{compression}-{mode}"));
        let mut convert = Command::new(&python);
        convert.args(["-m", "rosbags.convert", "--src"]).arg(&bag).arg("--dst").arg(&copy);
        convert.args(["--dst-storage", storage, "--compress", compression, "--compress-mode", mode]);
        // The converter has no definition of this topic's type, which is Gazebo's.
        convert.args(["--exclude-topic", "/performance_metrics"]);
        assert!(convert.args(["--src-typestore", "ros2_humble"]).status().unwrap().success());
        assert!(files(&copy) == original, "{} differs", copy.display());
    }

    let ros1 = desk.path("ros1.bag");
    let mut convert = Command::new(&python);
    convert.args(["-m", "rosbags.convert", "--src"]).arg(&bag).arg("--dst").arg(&ros1);
    convert.args([
        "--src-typestore",
        "ros2_humble",
        "--include-topic",
        "/scan",
        "/odom",
        "/imu",
        "/tf",
        "/tf_static",
    ]);
    assert!(convert.status().unwrap().success());
    assert!(files(&ros1) == original, "the ROS 1 bag differs");
    let script = Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/core/rewrite_ros1_bag.py");
    for compression in ["BZ2", "LZ4"] {
        let copy = desk.path(&format!("{compression}.bag"));
        assert!(
            Command::new(&python).args([&script, &ros1, &copy]).arg(compression).status().unwrap().success()
        );
        assert!(files(&copy) == original, "{} differs", copy.display());
    }
}
