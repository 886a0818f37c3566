//! The front end: matching, odometry's faults, and the size of the graph.

use siren_slam::internals::control::Velocity;
use siren_slam::internals::geometry::Pose;
use siren_slam::internals::run::mean;

use super::drive::{Drive, LAP, floor, furnished_room};

const POOR_WHEELS: &str = "sim.imu=false sim.distance_error=0.05 sim.turn_error=0.1 sim.veer_rad_per_m=0.03";

#[test]
fn scans_overrule_poor_wheels_with_any_field_of_view() {
    for sensor in ["", "sim.field_of_view_rad=3.14 sim.beams=180", "sim.lidar_x_m=0.15 sim.lidar_yaw_rad=3"] {
        let mut drive = Drive::new(furnished_room(), (1.5, 1.5), &format!("{POOR_WHEELS} {sensor}"));
        drive.follow_with(&LAP, |drive| assert!(drive.error() < 0.03, "{sensor}: {}", drive.error()));
        assert!(drive.worst_wall_m() < 0.1 && drive.notices.is_empty(), "{sensor}: {:?}", drive.notices);
    }
}

#[test]
fn it_matches_beyond_the_range_that_is_mapped() {
    let hall = floor([-9.0, -8.0, 11.0, 8.0], &[]);
    let mut drive = Drive::new(hall, (0.0, 0.0), &format!("{POOR_WHEELS} sim.range_m=15 scan.max_range_m=3"));
    drive.follow(&[(3.0, 0.0), (3.0, 3.0)]);
    assert!(drive.error() < 0.02 && drive.estimate().sigma() < 0.02);
    assert_eq!(drive.maps().occupancy.bounds_where(|cell| cell.is_occupied()).area(), 0);
}

#[test]
fn along_a_bare_corridor_the_covariance_is_odometrys_and_across_it_the_scans() {
    let run = |seed: u64| {
        let mut drive =
            Drive::new(floor([0.0, 0.0, 60.0, 2.0], &[]), (1.0, 1.0), &format!("sim.imu=false seed={seed}"));
        drive.follow(&[(30.0, 1.0)]);
        let covariance = drive.estimate().covariance;
        assert!(covariance.m11 > 0.05_f64.powi(2) && covariance.m33 < 0.01_f64.powi(2), "{covariance}");
        drive.nees()
    };
    let nees = mean((0..12).map(run)).unwrap();
    assert!((0.5..4.0).contains(&nees), "{nees}");
}

#[test]
fn with_nothing_in_view_an_imu_keeps_the_heading() {
    let run = |imu: bool| {
        let with = format!("sim.veer_rad_per_m=0.01 seed=1 sim.imu={imu}");
        let mut drive = Drive::new(floor([-40.0, -40.0, 40.0, 40.0], &[]), (0.0, 0.0), &with);
        drive.follow(&[(15.0, 0.0)]);
        assert!(drive.nees() < 9.21, "{}", drive.nees());
        (drive.error(), drive.estimate().sigma())
    };
    let (with, without) = (run(true), run(false));
    assert!(with.0 < without.0 && with.1 < without.1, "{with:?} {without:?}");
}

#[test]
fn wheels_that_spin_or_count_backwards_are_overruled_and_named() {
    // From 4 s to 9 s odometry counts this many times what the robot drives.
    for factor in [2.5, -1.0, 0.0] {
        let mut drive = Drive::new(furnished_room(), (1.5, 1.5), "");
        let (mut last, mut reported) = (Pose::default(), Pose::default());
        drive.tamper = Box::new(move |scan, odometry| {
            let mut step =
                std::mem::replace(&mut last, odometry.odom_from_base).inverse() * odometry.odom_from_base;
            step.position *= if (4.0..9.0).contains(&scan.time) { factor } else { 1.0 };
            reported = reported * step;
            odometry.odom_from_base = reported;
        });
        drive.follow_with(&LAP, |drive| assert!(drive.error() < 0.04, "{factor}: {}", drive.error()));
        assert_eq!((drive.said("wheels slip"), drive.notices.len()), (1, 1), "{factor}: {:?}", drive.notices);
    }
}

#[test]
fn laps_and_standing_neither_grow_the_graph_nor_shrink_sigma() {
    let mut drive = Drive::new(furnished_room(), (1.5, 1.5), "");
    let mut after = |laps: usize, scans: usize| {
        (0..laps).for_each(|_| drive.follow(&LAP));
        drive.follow(&LAP[..2]);
        drive.stand(scans);
        drive.maps();
        let state =
            (drive.graph().nodes().len(), drive.slam.map.keyframes().count(), drive.estimate().sigma());
        drive.follow(&LAP[2..]);
        state
    };
    let (early, late) = (after(2, 10), after(8, 3000));
    assert!(late.0 <= early.0 + 3 && late.1 <= 8 * late.0, "{early:?} {late:?}");
    assert!(late.2 > 0.7 * early.2, "{early:?} {late:?}");
}

#[test]
fn a_blind_start_is_corrected_once_the_walls_have_calibrated_the_wheels() {
    let cheap =
        "sim.range_m=3.5 sim.imu=false sim.distance_error=0.03 sim.turn_error=0.03 sim.veer_rad_per_m=0.01";
    for seed in 0..4 {
        let posts = Vec::from_iter(
            (0..10).map(|post| -9.0 + 2.0 * f64::from(post)).map(|y| [11.6, y, 12.0, y + 0.5]),
        );
        let mut drive = Drive::new(
            floor([-12.0, -12.0, 12.0, 12.0], &posts),
            (0.0, 0.0),
            &format!("{cheap} seed={seed}"),
        );
        drive.follow(&[(10.0, 0.0)]);
        let (node, before) = (drive.graph().nodes().len() - 1, drive.estimate().sigma());
        drive.follow(&[(10.0, 9.0), (10.0, -9.0), (10.0, 9.0)]);
        let after = drive.node(node);
        assert!(after.sigma() < 0.6 * before, "seed {seed}: {} from {before}", after.sigma());
        assert!(crate::slam_scene::nees(&after, drive.truths[node].position) < 12.0, "seed {seed}");
    }
}

#[test]
fn a_start_along_a_bare_wall_is_corrected_once_the_wheels_are_calibrated() {
    let posts = Vec::from_iter((0..10).map(|post| 2.0 * f64::from(post)).map(|y| [15.6, y, 16.0, y + 0.5]));
    for seed in 0..4 {
        let with = format!("sim.range_m=3.5 sim.imu=false sim.distance_error=0.03 seed={seed}");
        let mut drive = Drive::new(floor([-12.0, -1.5, 16.0, 20.0], &posts), (0.0, 0.0), &with);
        drive.follow(&[(11.0, 0.0)]);
        let (node, before) = (drive.graph().nodes().len() - 1, drive.estimate().largest_sigma());
        drive.follow(&[(14.0, 0.0), (14.0, 18.0), (14.0, 0.0)]);
        let after = drive.node(node);
        assert!(after.largest_sigma() < 0.5 * before, "seed {seed}: {} from {before}", after.largest_sigma());
        assert!(crate::slam_scene::nees(&after, drive.truths[node].position) < 12.0, "seed {seed}");
    }
}

/// A long hall whose only mark along its length is one shallow pilaster, and a noisy LiDAR in its middle.
fn in_a_bare_hall(seed: u64) -> Drive {
    let hall = floor([-30.0, -4.0, 30.0, 4.0], &[[3.0, -4.0, 3.5, -3.8]]);
    let with = format!("sim.range_m=8 sim.beams=720 sim.range_noise_m=0.02 sim.imu=false seed={seed}");
    Drive::new(hall, (0.0, 0.0), &with)
}

#[test]
fn noise_while_turning_or_standing_is_not_taken_for_stuck_odometry() {
    for seed in 0..6 {
        let mut drive = in_a_bare_hall(seed);
        for scan in 0..300 {
            drive.simulator.drive(Velocity { linear: 0.0, angular: if scan < 200 { 1.0 } else { 0.0 } });
            drive.look();
            assert!(drive.error() < 0.15, "seed {seed}, scan {scan}: {}", drive.error());
        }
    }
}

#[test]
fn loops_through_the_start_do_not_average_away_the_first_scans_noise() {
    let run = |seed: u64| {
        let mut drive = in_a_bare_hall(seed);
        drive.follow(&[(-2.0, 2.0), (0.0, 0.0), (2.0, 2.0), (0.0, 0.0), (0.0, -2.0), (0.0, 0.0), (5.0, 0.0)]);
        drive.maps();
        let edges = drive.graph().edges();
        assert!(edges.iter().filter(|edge| drive.graph().number(edge.from) == 0).count() >= 3);
        let newest = drive.node(drive.truths.len() - 1);
        assert!(newest.covariance.m11 > 0.6 * edges[0].scan_covariance.m11, "seed {seed}");
        crate::slam_scene::nees(&newest, drive.truths[drive.truths.len() - 1].position)
    };
    let nees = mean((0..8).map(run)).unwrap();
    assert!((0.3..4.0).contains(&nees), "{nees}");
}
