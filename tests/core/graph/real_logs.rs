//! Real logs and the small failing cases, through `siren replay` and the independent scorers.

use crate::cli::desk::Desk;
use crate::support::{scored, shared};

#[test]
#[ignore = "reads ../shared"]
fn real_buildings_are_mapped_right_and_honestly() {
    // The most error, the most relation error in metres and degrees, and the least share that is honest.
    // Users need 95% to be honest. docs/results.md names killian as a miss, and its bound only keeps it from growing.
    let logs = [
        ("fr079", 0.2, Some((0.045, 0.54)), 0.95),
        ("intel", 0.2, Some((0.029, 0.39)), 0.95),
        ("aces", 0.5, None, 0.95),
        ("killian", 1.5, Some((0.039, 0.4)), 0.84),
        ("fr-campus", 3.0, None, 0.95),
    ];
    for (name, most_m, relations, least_honest) in logs {
        let (desk, stem) = (Desk::new(), shared("data/raw-logs").join(name));
        desk.siren(&format!("replay '{}.log.gz' --out run", stem.display())).succeeded();
        let score = scored("score_log.py", &[&stem, &desk.path("run")]);
        assert!(score["ate_m"] < most_m && score["honest"] >= least_honest, "{name}: {score:?}");
        assert!(most_m > 0.2 || score["median_sigma_m"] < 0.3, "{name}: {score:?}");
        assert!(
            relations.is_none_or(|(m, deg)| score["relation_m"] < m && score["relation_deg"] < deg),
            "{name}: {score:?}"
        );
    }
}

#[test]
#[ignore = "reads ../shared"]
fn in_a_real_floor_plan_poses_and_walls_are_within_their_sigma() {
    let (desk, world) = (Desk::new(), shared("data/buildings/kth-50052751.yaml"));
    let run = |(seed, sensors): (usize, &&str)| {
        desk.siren(&format!(
            "explore '{}' --planner pps1 {sensors} --seed {seed} --out run",
            world.display()
        ))
        .succeeded();
        let score = scored("score_building.py", &[&world, &desk.path("run")]);
        assert!(score["walls_honest"] > 0.99 && score["pose_rmse_m"] < 0.1, "{score:?}");
        score["within_99"]
    };
    // The poses of one run share their error, so only several runs can show the share that is within its ellipse.
    let sensors = ["--set sim.range_m=12", "--set sim.range_m=3.5 --set sim.imu=false"];
    let within = Vec::from_iter(sensors.iter().cycle().take(6).enumerate().map(run));
    assert!(within.iter().sum::<f64>() > 0.9 * 6.0, "{within:?}");
}

/// Replays a case into the folder `run`, and returns its warnings.
pub fn replay_case(desk: &Desk, case: &str, flags: &str) -> String {
    desk.siren(&format!("replay '{}' {flags} --out run", shared("cases").join(case).display()))
        .succeeded()
        .stderr
}

#[test]
#[ignore = "reads ../shared"]
fn the_failing_cases_give_the_clean_map() {
    let desk = Desk::new();
    replay_case(&desk, "lidar-dropouts/clean", "");
    let clean = ["explored_m2", "siren"].map(|field| desk.figure("run", field));
    let cases =
        [("kidnap/bag", "found again"), ("wheel-stall/bag", "wheels slip"), ("odometry-only-bag/bag", "")];
    for ((case, warning), flags) in cases.into_iter().flat_map(|case| [(case, ""), (case, "--poses slam")]) {
        let said = replay_case(&desk, case, flags);
        assert!(said.contains(warning) && said.contains("warning") != warning.is_empty(), "{case}: {said}");
        let figures = ["explored_m2", "siren"].map(|field| desk.figure("run", field));
        assert!(
            figures.iter().zip(clean).all(|(ours, clean)| (ours / clean - 1.0).abs() < 0.03),
            "{case}: {figures:?}"
        );
    }
    let [equal, timed] = ["equal", "timed"].map(|log| {
        assert!(!replay_case(&desk, &format!("carmen-equal-stamps/{log}.log"), "").contains("warning"));
        desk.bytes("run/map.pgm")
    });
    assert!(equal == timed);
}
