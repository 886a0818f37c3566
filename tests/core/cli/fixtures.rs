//! Files of every format keep opening. The fixtures are never written again: a new format gets new ones.

use std::path::Path;

use siren_slam::internals::formats::run_folder;

use super::desk::Desk;
use crate::support::assert_close;

/// A scratch folder with a copy of the fixtures.
fn with_fixtures(format: u32) -> Desk {
    let (desk, fixtures) =
        (Desk::new(), Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("tests/fixtures/format-{format}")));
    for folder in [".", "run", "study"] {
        let entries = std::fs::read_dir(fixtures.join(folder)).unwrap().map(Result::unwrap);
        for entry in entries.filter(|entry| entry.path().is_file()) {
            desk.write(
                &format!("{folder}/{}", entry.file_name().display()),
                std::fs::read(entry.path()).unwrap(),
            );
        }
    }
    desk
}

#[test]
fn a_run_folder() {
    let desk = with_fixtures(1);
    desk.siren("compare run --out page").succeeded();
    assert_close(
        desk.table("page/results.csv")[0]["common_siren"].parse().unwrap(),
        desk.figure("run", "siren_at_1m"),
        1e-5,
    );
    let outcome = run_folder::read(&desk.path("run")).unwrap();
    assert_eq!((outcome.trajectory[0].x, outcome.landmarks.len()), (3.5, outcome.summary.landmarks));
}

#[test]
fn a_config() {
    let desk = with_fixtures(1);
    desk.siren("explore --config run/config.yaml --out again").succeeded();
    assert_eq!(desk.summary("again")["title"], "corridor · pps4 · seed 5");
    assert_eq!(desk.figure("again", "sigma_max"), 0.8);
}

#[test]
fn a_checkpoint() {
    let desk = with_fixtures(1);
    desk.siren("explore --resume run --out on").succeeded();
    let [before, after] = ["run", "on"].map(|folder| desk.table(&format!("{folder}/trajectory.csv")));
    let mut kept = before[..before.len() - 1].iter().zip(&after);
    assert!(
        after.len() > before.len()
            && kept.all(|(old, new)| old.iter().all(|(column, text)| new[column] == *text))
    );
    assert_eq!(desk.summary("on")["slam_backend"], "kalman");
    assert!(
        ["explored_m2", "landmarks"]
            .iter()
            .all(|field| desk.figure("on", field) >= desk.figure("run", field))
    );
}

#[test]
fn a_study_file_and_its_results() {
    let desk = with_fixtures(1);
    let before = desk.table("study/results.csv");
    desk.siren("experiment study.yaml --out study").succeeded();
    let after = desk.table("study/results.csv");
    assert!(before.len() == after.len() && before[0].keys().all(|column| after[0].contains_key(column)));
    for column in ["world", "start_x", "start_y", "start_yaw", "seed", "planner", "mapping.kappa"] {
        assert!(before.iter().zip(&after).all(|(old, new)| old[column] == new[column]), "{column}");
    }
}

#[test]
fn a_robots_config_and_study_of_format_1_go_on_with_the_filter() {
    let desk = with_fixtures(1);
    desk.write("robot.yaml", desk.text("run/config.yaml").replace("profile: paper", "profile: robot"));
    desk.siren("explore --config robot.yaml --out again").succeeded();
    assert_eq!(desk.summary("again")["slam_backend"], "kalman");

    // The folders' names are those that the release of format 1 gave to the same runs.
    desk.write(
        "robot-study.yaml",
        "format_version: 1\nworlds: [corridor]\nplanners: [pps1]\nseeds: [3]\n\
        parameters: {profile: robot, mission.max_distance_m: 0.5}\n",
    );
    desk.siren("experiment robot-study.yaml --out robot").succeeded();
    assert_eq!(desk.table("robot/results.csv")[0]["folder"], "runs/corridor-pps1-seed3-c61ff0cafeb2a83e");
}

#[test]
fn a_checkpoint_a_config_and_a_study_of_format_2() {
    let desk = with_fixtures(2);
    desk.siren("explore --resume run --out on").succeeded();
    assert!(desk.summary("on")["slam_backend"] == "graph" && desk.figure("on", "pose_rmse_m") < 0.2);
    assert!(
        ["explored_m2", "path_m"].iter().all(|field| desk.figure("on", field) > desk.figure("run", field))
    );
    desk.siren("explore --config run/config.yaml --out again").succeeded();
    assert_eq!(desk.summary("again")["title"], desk.summary("run")["title"]);
    assert!(run_folder::read(&desk.path("run")).unwrap().summary.verdict.unwrap().known_m2 > 1.0);

    let before = desk.table("study/results.csv");
    desk.siren("experiment study.yaml --out study").succeeded();
    assert_eq!(desk.table("study/results.csv")[0]["folder"], before[0]["folder"]);
}
