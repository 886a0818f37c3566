//! The pose graph through the `siren` command: its files, and going on from them.

use serde_json::json;
use siren_slam::internals::formats::checkpoint::{self, Checkpoint};
use siren_slam::internals::slam::Backend;
use siren_slam::internals::slam::solver::solve;

use super::drive::{Drive, LAP, furnished_room};
use super::g2o;
use crate::cli::desk::Desk;
use crate::map::{Folder, fixture};

const EXPLORE: &str =
    "explore generated-2 --profile robot --planner pps1 --set mission.max_distance_m=50 --set sim.range_m=10";

#[test]
fn the_run_folder_has_the_graph_and_the_final_estimates() {
    let desk = Desk::new();
    desk.siren(&format!("{EXPLORE} --out run")).succeeded();
    let (summary, rows) = (desk.summary("run"), desk.table("run/trajectory.csv"));
    assert!(
        summary["slam_backend"] == "graph"
            && summary["profile"] == "robot"
            && desk.figure("run", "loop_closures") > 0.0
    );
    assert!(desk.text("run/report.html").contains("aria-label=\"Pose graph\""));

    // The file's own optimum is where its vertices are.
    let (poses, constraints) = g2o::read(&desk.text("run/graph.g2o"));
    assert_eq!(constraints.len() + 1 - poses.len(), desk.figure("run", "loop_closures") as usize);
    let solved = solve(poses.clone(), &constraints, 1e-8).unwrap().poses;
    assert!(poses.iter().zip(&solved).all(|(stored, solved)| stored.minus(*solved).norm() < 2e-3));

    let number = |row: usize, column: &str| rows[row][column].parse::<f64>().unwrap();
    let tum: Vec<_> = g2o::numbers(&desk.text("run/trajectory.tum"), "").collect();
    assert_eq!(tum.len(), rows.len());
    for (row, line) in tum.iter().enumerate() {
        assert!(line[1..3] == [number(row, "est_x"), number(row, "est_y")]);
        assert!((2.0 * line[6].atan2(line[7]) - number(row, "est_yaw")).abs() < 1e-4);
        let determinant = number(row, "cov_xx") * number(row, "cov_yy") - number(row, "cov_xy").powi(2);
        assert!((determinant.powf(0.25) - number(row, "sigma")).abs() < 1e-5);
    }
    assert!((0..rows.len()).any(|row| number(row, "sigma") < 0.8 * number(row, "live_sigma")));

    desk.siren(&format!("{EXPLORE} --set slam.backend=kalman --out run")).succeeded();
    assert!(desk.summary("run")["slam_backend"] == "kalman" && !desk.path("run/graph.g2o").exists());
}

#[test]
fn a_run_goes_on_with_the_slam_that_it_had_and_with_no_other() {
    let desk = Desk::new();
    desk.siren(&format!("{EXPLORE} --out run")).succeeded();
    desk.siren("explore --resume run --set slam.backend=kalman --out other")
        .failed(2, &["slam.backend=graph"]);
    desk.siren("explore --resume run --out on").succeeded();
    let figure = |field: &str| (desk.figure("run", field), desk.figure("on", field));
    assert!(
        figure("explored_m2").1 > figure("explored_m2").0
            && figure("loop_closures").1 >= figure("loop_closures").0
    );
    assert!(figure("pose_rmse_m").1 < 0.1, "{}", desk.summary("on"));
    let stored = checkpoint::load(&desk.path("on")).unwrap().slam.unwrap();
    assert!(stored.backend() == Backend::Graph && stored.map.graph_if_any().is_some());
}

#[test]
fn a_damaged_graph_is_refused_by_name() {
    let mut drive = Drive::new(furnished_room(), (1.5, 1.5), "");
    drive.follow(&LAP[..1]);
    let folder = Folder::with(&Checkpoint { slam: Some(drive.slam.state()), ..Checkpoint::default() });
    let mut whole = folder.records().remove(0);
    whole["slam"]["edits"].as_array_mut().unwrap().push(json!({"variance_factor": 6.0}));
    let last = |kind: &str| {
        let index =
            whole["slam"]["edits"].as_array().unwrap().iter().rposition(|edit| edit.get(kind).is_some());
        format!("/slam/edits/{}/{kind}", index.unwrap())
    };
    let cases = [
        ("/format_version".to_owned(), json!(9), "format_version"),
        ("/slam/pose/yaw".to_owned(), json!(1e300), "`pose`"),
        (last("edge") + "/to/index", json!(999), "an edge"),
        (last("node") + "/location/known/covariance/0", json!(-1.0), "negative variance"),
        (last("node") + "/location/known/pose/yaw", json!(1e300), "absurdly large"),
        (last("node") + "/id/trajectory", json!(7), "names a trajectory"),
        (last("keyframe") + "/placement/anchor/node/index", json!(999), "a keyframe"),
        (last("variance_factor"), json!(0.0), "variance factor"),
        (last("node") + "/view/ranges", json!("!"), "ranges"),
        (last("node") + "/view/range_max", json!(1e9), "header"),
    ];
    for (pointer, value, words) in cases {
        let mut record = whole.clone();
        *record.pointer_mut(&pointer).unwrap() = value;
        folder.write_records(&[record]);
        assert!(folder.refusal().contains(words), "{pointer}: {}", folder.refusal());
    }
}

#[test]
fn so_is_one_of_format_2() {
    let (folder, whole) = (Folder::new(), fixture("format-2/run"));
    let cases = [
        ("/format_version", json!(9), "format_version"),
        ("/edges/0/to", json!(999), "an edge"),
        ("/nodes/1/covariance/0", json!(-1.0), "negative variance"),
        ("/nodes/1/pose/yaw", json!(1e300), "absurdly large"),
        ("/scans", json!([]), "`scans`"),
        ("/keyframes/0/anchor/node", json!(999), "a keyframe"),
        ("/variance_factor", json!(0.0), "variance factor"),
        ("/scans/0/ranges", json!("!"), "ranges"),
        ("/scans/0/range_max", json!(1e9), "header"),
    ];
    for (pointer, value, words) in cases {
        let mut document = whole.clone();
        *document["graph"].pointer_mut(pointer).unwrap() = value;
        folder.write_document("", &document);
        assert!(folder.refusal().contains(words), "{pointer}: {}", folder.refusal());
    }
}
