//! The follower at speed, with a pose that lags and a LiDAR that loses beams.

use std::collections::VecDeque;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use siren_slam::internals::config::{Config, Profile};
use siren_slam::internals::control::Follower;
use siren_slam::internals::geometry::{Point, Pose, PoseEstimate};
use siren_slam::internals::sensing::ScanFilter;
use siren_slam::internals::sim::Simulator;

use crate::graph::floor;
use crate::support::{along, room_scan, settings};

/// Follows a path round a block, for a minute at most. Returns the collisions and the mean speed along it.
fn drive(path: &[(f64, f64)], lag_s: f64, with: &str) -> (usize, f64) {
    let config = Config::resolve(Profile::Robot, &settings(&format!("sim.beams=360 {with}"))).unwrap();
    let blocks =
        [[2.0, 2.0, 12.0, 6.0], [6.0, 0.0, 6.2, 0.55], [6.0, 1.45, 6.2, 2.0], [13.6, 4.0, 14.0, 4.2]];
    let mut simulator = Simulator::new(
        floor([0.0, 0.0, 14.0, 8.0], &blocks),
        &config.for_simulator(),
        Pose::new(1.0, 1.0, 0.0),
    );
    let (mut follower, mut filter) =
        (Follower::new(&config.robot, &config.control), ScanFilter::new(&config.scan));
    let path = Vec::from_iter([(1.0, 1.0)].iter().chain(path).map(|&(x, y)| Point::new(x, y)));
    let (end, mut poses, mut travel) = (path[path.len() - 1], VecDeque::new(), 0.0);
    follower.follow(&along(path));
    while simulator.time() < 60.0 && (simulator.true_pose().position - end).norm() > 0.2 {
        poses.push_back((simulator.time(), PoseEstimate::exact(simulator.true_pose())));
        poses.retain(|(time, _)| simulator.time() - time <= lag_s);
        let scan = filter.clean(simulator.sense().0).unwrap();
        simulator.drive(follower.velocity_after(poses[0].0, &poses[0].1.into(), &scan));
        travel += simulator.velocity().linear * config.sim.period_s;
    }
    (simulator.collisions(), travel / simulator.time())
}

#[test]
fn in_a_hundred_runs_it_hits_nothing_though_the_plans_cut_corners_and_walls() {
    for seed in 0..100 {
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let (speed, lag_s) = (random.random_range(0.5..=2.0), random.random_range(0.0..=1.0));
        let corners = [(13.0, 1.0), (13.0, 7.0), (1.0, 7.0), (1.0, 3.0)];
        let path =
            corners.map(|(x, y)| (x + random.random_range(-1.2..1.2), y + random.random_range(-1.2..1.2)));
        let faults =
            ["", "sim.period_s=0.2 sim.skew=true sim.lost_beams=0.1 sim.lost_runs=0.15"][seed as usize % 2];
        let (collisions, mean_speed) =
            drive(&path, lag_s, &format!("robot.max_speed_m_s={speed} seed={seed} {faults}"));
        assert!(
            collisions == 0 && mean_speed > 0.02,
            "seed {seed}: {speed} m/s, {lag_s} s, {mean_speed} m/s"
        );
    }
}

#[test]
fn the_mean_speed_rises_with_the_top_speed() {
    for lag_s in [0.0, 1.0] {
        let lap = [(13.0, 1.0), (13.0, 7.0), (1.0, 7.0), (1.0, 3.0)];
        let runs =
            [0.5, 1.0, 1.5, 2.0].map(|speed| drive(&lap, lag_s, &format!("robot.max_speed_m_s={speed}")));
        println!("{lag_s} s: {runs:.2?}");
        assert!(runs.windows(2).all(|pair| pair[1].0 == 0 && pair[1].1 > 1.02 * pair[0].1), "{runs:?}");
    }
}

#[test]
fn too_near_stops_it_and_no_return_does_not() {
    for (range, with, moves) in
        [(f32::NEG_INFINITY, "", false), (f32::NEG_INFINITY, "scan.min_range_m=0.3", true), (0.0, "", true)]
    {
        let config = Config::resolve(Profile::Robot, &settings(with)).unwrap();
        let (mut follower, mut filter) =
            (Follower::new(&config.robot, &config.control), ScanFilter::new(&config.scan));
        follower.follow(&along(vec![Point::zeros(), Point::new(3.0, 0.0)]));
        let mut scan = room_scan((4.0, 4.0), Point::zeros());
        let width = if range == 0.0 { 1.0 } else { 0.1 };
        let ahead =
            Vec::from_iter((0..scan.ranges.len()).filter(|&beam| scan.angle(beam).cos() > f64::cos(width)));
        ahead.into_iter().for_each(|beam| scan.ranges[beam] = range);
        let mut speeds = (1..10).map(|tick| {
            scan.time = 0.1 * f64::from(tick);
            follower.velocity(&PoseEstimate::default().into(), &filter.clean(scan.clone()).unwrap()).linear
        });
        assert_eq!(speeds.any(|speed| speed > 0.0), moves, "{range} {with}");
    }
}
