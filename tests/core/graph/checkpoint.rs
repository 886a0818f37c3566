//! The pose graph through the `siren` command: its files, and going on from them.

use siren_slam::internals::formats::checkpoint;
use siren_slam::internals::slam::solver::solve;
use siren_slam::internals::slam::{SlamCheckpoint, SlamError};

use super::drive::{Drive, LAP, furnished_room};
use super::g2o;
use crate::cli::desk::Desk;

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
    assert!(matches!(checkpoint::load(&desk.path("on")).unwrap().slam, Some(SlamCheckpoint::Graph(_))));
}

#[test]
fn a_damaged_graph_is_refused_by_name() {
    let mut drive = Drive::new(furnished_room(), (1.5, 1.5), "");
    drive.follow(&LAP[..1]);
    let SlamCheckpoint::Graph(stored) = drive.slam.checkpoint() else { panic!("not a graph") };
    let cases = [
        ("/format_version", 9.into(), "format_version"),
        ("/edges/0/to", 999.into(), "an edge"),
        ("/nodes/1/covariance/0", (-1.0).into(), "negative variance"),
        ("/nodes/1/pose/yaw", 1e300.into(), "absurdly large"),
        ("/scans", serde_json::json!([]), "`scans`"),
        ("/keyframes/0/anchor/node", 999.into(), "anchor"),
        ("/variance_factor", 0.0.into(), "variance_factor"),
        ("/scans/0/ranges", "!".into(), "ranges"),
        ("/scans/0/range_max", 1e9.into(), "header"),
    ];
    for (pointer, value, words) in cases {
        let mut tree = serde_json::json!(stored);
        *tree.pointer_mut(pointer).unwrap() = value;
        let resume = |stored| drive.config.for_slam().resume(&SlamCheckpoint::Graph(stored), None).err();
        let error = serde_json::from_value(tree).map_or_else(
            |error| Some(error.to_string()),
            |stored| resume(stored).as_ref().map(SlamError::to_string),
        );
        assert!(error.as_ref().is_some_and(|error| error.contains(words)), "{pointer}: {error:?}");
    }
}
