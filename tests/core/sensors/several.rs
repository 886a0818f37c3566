//! A front and a rear LiDAR, with their own mounts, rates, stamps and noise.

use std::f64::consts::PI;

use siren_slam::internals::config::{Config, Profile};
use siren_slam::internals::control::Follower;
use siren_slam::internals::formats::checkpoint::Checkpoint;
use siren_slam::internals::geometry::{Point, Pose, PoseEstimate};
use siren_slam::internals::grids::Grids;
use siren_slam::internals::sensing::{Fault, Odometry, Scan, ScanMerger};
use siren_slam::internals::sim::Simulator;
use siren_slam::internals::slam::Slam;

use crate::graph::floor;
use crate::log_drive::{blank, robot_config, room};
use crate::map::Folder;
use crate::slam_scene::{Scene, points};
use crate::support::{PosedMapper, along, settings};

const FRONT: usize = 0;
const REAR: usize = 1;

/// The robot drives along an arc.
fn pose_at(time: f64) -> Pose {
    Pose::new(0.5 * time.sin(), -0.5 * time.cos(), time)
}

fn motion(from: f64, to: f64) -> Option<Pose> {
    Some(pose_at(from).inverse() * pose_at(to))
}

/// A scan of 270 degrees from one of two opposite corners of the robot.
fn look(scene: &Scene, sensor: usize, time: f64, robot: Pose) -> Scan {
    let base_from_sensor = Pose::new(0.0, 0.0, PI * sensor as f64) * Pose::new(0.15, 0.1, PI / 4.0);
    let mut scan = Scan { time, base_from_sensor, ..blank(-0.75 * PI, PI / 360.0, 541) };
    scan.sensor.index = sensor;
    scene.fill(scan, robot)
}

/// The merged scans of raw ones, which come in the order of their times.
fn merged(merger: &mut ScanMerger, mut stamps: Vec<(f64, usize)>) -> Vec<Scan> {
    stamps.sort_by(|a, b| a.0.total_cmp(&b.0));
    let offer = |(time, sensor)| match look(&room(), sensor, time, pose_at(time)) {
        scan if merger.leads(&scan) => Some(merger.merge(scan, motion).unwrap()),
        scan => merger.hold(scan).map(|()| None).unwrap(),
    };
    stamps.into_iter().filter_map(offer).collect()
}

/// The front scans at 10 Hz and the rear at 7 Hz, each while it is on.
fn stamps(is_on: impl Fn(usize, f64) -> bool) -> Vec<(f64, usize)> {
    let front = (0..80).map(|index| (0.1 * f64::from(index), FRONT));
    let rear = (0..56).map(|index| (0.013 + f64::from(index) / 7.0, REAR));
    front.chain(rear).filter(|&(time, sensor)| is_on(sensor, time)).collect()
}

fn distance_to_walls(point: Point) -> f64 {
    let to_side = |ends: &[Point]| {
        let side = ends[1] - ends[0];
        (point - ends[0] - side * ((point - ends[0]).dot(&side) / side.norm_squared()).clamp(0.0, 1.0)).norm()
    };
    room().walls[0].windows(2).map(to_side).fold(f64::INFINITY, f64::min)
}

#[test]
fn a_slower_sensor_is_carried_to_the_stamps_of_the_first() {
    let mut merger = ScanMerger::new(&robot_config().scan);
    let scans = merged(&mut merger, stamps(|_, _| true));
    assert!(scans.len() == 80 && !scans[0].sees_all_round() && merger.faults().is_empty());
    for scan in &scans[1..] {
        assert!(scan.sensor.index == FRONT && scan.sees_all_round());
        assert!((1e-3..0.25).contains(&scan.companions[0].carried));
        let hits = Vec::from_iter(scan.companions[0].hits(pose_at(scan.time)));
        assert!(hits.len() > 500 && hits.iter().all(|(_, hit)| distance_to_walls(*hit) < 1e-4));
    }
}

#[test]
fn either_sensor_may_fall_silent_and_come_back() {
    for silent in [FRONT, REAR] {
        let mut merger = ScanMerger::new(&robot_config().scan);
        let scans =
            merged(&mut merger, stamps(|sensor, time| sensor != silent || !(2.0..6.0).contains(&time)));
        assert!(scans.windows(2).all(|pair| (1e-3..0.4).contains(&(pair[1].time - pair[0].time))));
        let has_it = |scan: &Scan| scan.with_companions().any(|own| own.sensor.index == silent);
        assert!(scans.iter().filter(|scan| (2.6..6.0).contains(&scan.time)).all(|scan| !has_it(scan)));
        let last = scans.last().unwrap();
        assert!(last.sensor.index == FRONT && last.companions.len() == 1 && merger.missing().count() == 0);
        assert_eq!(Vec::from_iter(merger.faults()), [&Fault::SilentSensor]);
    }
}

#[test]
fn nothing_is_joined_across_a_jump_of_the_clock_or_an_unknown_motion() {
    let mut merger = ScanMerger::new(&robot_config().scan);
    merged(&mut merger, stamps(|_, _| true));
    let again = merged(&mut merger, vec![(0.0, FRONT), (0.05, REAR), (0.1, FRONT)]);
    assert_eq!(Vec::from_iter(again.iter().map(|scan| scan.companions.len())), [0, 1]);
    for (time, companions) in [(1.01, 1), (1.1, 0)] {
        merger.hold(look(&room(), REAR, 1.0, pose_at(1.0))).unwrap();
        let scan = merger.merge(look(&room(), FRONT, time, pose_at(time)), |_, _| None).unwrap();
        assert_eq!(scan.companions.len(), companions);
    }
}

/// One merged scan of a robot that stands at the origin.
fn both(scene: &Scene, config: &Config) -> Scan {
    let mut merger = ScanMerger::new(&config.scan);
    merger.hold(look(scene, REAR, 0.0, Pose::default())).unwrap();
    merger.merge(look(scene, FRONT, 0.0, Pose::default()), |_, _| None).unwrap()
}

fn maps_of(scene: &Scene, with: &str) -> Grids {
    let config = Config::resolve(Profile::Robot, &settings(with)).unwrap();
    let mut mapper = PosedMapper::new(&config.mapping, config.sigma_max);
    let estimate = PoseEstimate::with_sigmas(Pose::default(), (0.01, 1e-4));
    assert!(mapper.observe(&both(scene, &config), &estimate).unwrap());
    mapper.grids().clone()
}

#[test]
fn each_sensor_s_noise_marks_the_cells_that_it_sees() {
    let log_odds = |with, x: f64, y: f64| {
        let grid = maps_of(&room(), with).dispersion.log_odds;
        grid.get(grid.cell_of(Point::new(x, y)))
    };
    // Only the front sees the first place, only the rear the second, and both the third.
    let places = [(1.0, 0.3), (-1.0, -0.3), (-1.0, 1.0)];
    let loss = |with| places.map(|(x, y)| log_odds("", x, y) - log_odds(with, x, y));
    let [front, rear, shared] = loss("scan.sensor_sigmas_m=0.05,0.3");
    assert!(front == 0.0 && rear > 1.0 && shared.abs() < 0.1, "{front} {rear} {shared}");
    let growing = |x| log_odds("", x, 0.3) - log_odds("scan.sensor_sigma_growths=0.03", x, 0.3);
    assert!(growing(0.4) < 0.2 && growing(2.8) > 1.0, "{} {}", growing(0.4), growing(2.8));
}

#[test]
fn beams_are_traced_from_their_own_sensor() {
    // From the rear LiDAR at (-0.15, -0.1), the screen's shadow falls along the line y = -0.1.
    let screen = points(&[(-0.45, -0.16), (-0.45, -0.04)]);
    let map = maps_of(&Scene { walls: [room().walls, vec![screen]].concat(), ..room() }, "").occupancy;
    let at = |x, y| map.get(map.cell_of(Point::new(x, y)));
    assert!(at(-1.25, -0.05).is_unknown() && at(-1.25, -0.45).is_free() && at(-1.45, -0.55).is_occupied());
}

#[test]
fn the_follower_brakes_for_any_sensor_and_needs_one_that_looks_ahead() {
    let config = robot_config();
    let speed = |scan: Scan| {
        let mut follower = Follower::new(&config.robot, &config.control);
        follower.follow(&along(points(&[(0.0, 0.0), (2.5, 0.0)])));
        let at = |step| Scan { time: 0.1 * f64::from(step), ..scan.clone() };
        (0..5)
            .map(|step| follower.velocity(&PoseEstimate::default().into(), &at(step)).linear)
            .fold(0.0, f64::max)
    };
    let clear = both(&room(), &config);
    let barrier =
        Scene { walls: [room().walls, vec![points(&[(0.22, -1.0), (0.22, 1.0)])]].concat(), ..room() };
    let (front, rear) = (both(&barrier, &config), Scan::clone(&clear.companions[0]));
    let led_by_rear =
        |front| Scan { companions: vec![Scan { companions: vec![], ..front }.into()], ..rear.clone() };
    assert!(speed(led_by_rear(clear)) > 0.1);
    assert_eq!([speed(led_by_rear(front)), speed(rear)], [0.0; 2]);
}

#[test]
fn the_follower_remembers_a_corner_that_has_left_a_narrow_view() {
    // The path cuts the corner at (1.5, 0.5), as it may if the pose is off. The corner is out of view by then.
    let arc = (0..=9)
        .map(|step| f64::from(step) * PI / 18.0)
        .map(|at| (1.2 + 0.45 * at.sin(), 0.45 - 0.45 * at.cos()));
    let path = Vec::from_iter([(0.0, 0.0)].into_iter().chain(arc).chain([(1.65, 2.0)]));
    let config = Config::resolve(Profile::Robot, &settings("sim.preset=depth_camera")).unwrap();
    let world = floor([-1.0, -1.0, 3.0, 3.0], &[[-1.0, 0.5, 1.5, 3.0]]);
    let mut simulator = Simulator::new(world, &config.for_simulator(), Pose::default());
    let (mut follower, mut merger) =
        (Follower::new(&config.robot, &config.control), ScanMerger::new(&config.scan));
    follower.follow(&along(points(&path)));
    for _ in 0..300 {
        let scan = merger.merge(simulator.sense().0, |_, _| None).unwrap();
        simulator.drive(follower.velocity(&PoseEstimate::exact(simulator.true_pose()).into(), &scan));
    }
    assert!(
        simulator.collisions() == 0 && simulator.true_pose().position.y > 1.5,
        "{:?}",
        simulator.true_pose()
    );
}

#[test]
fn a_checkpoint_keeps_every_sensor() {
    let config = Config::resolve(Profile::Robot, &settings("scan.sensor_sigmas_m=0.05,0.3")).unwrap();
    let (mut slam, scan) = (Slam::new(&config.for_slam(), Pose::default()), both(&room(), &config));
    slam.step(&scan, &Odometry::default(), None).unwrap();
    let folder = Folder::with(&Checkpoint { slam: Some(slam.state()), ..Checkpoint::default() });
    let resumed = Slam::resume(&config.for_slam(), folder.load().unwrap().slam.unwrap(), None).unwrap();
    let (rear, kept) = (&scan.companions[0], &resumed.map.keyframes().next().unwrap().scan.companions[0]);
    assert!(
        kept.sensor == rear.sensor
            && kept.base_from_sensor == rear.base_from_sensor
            && kept.ranges == rear.ranges
    );

    let mut record = folder.records().remove(0);
    *record.pointer_mut("/slam/edits/1/node/view/companions/0/sensor/sigma_growth").unwrap() = (-1.0).into();
    folder.write_records(&[record]);
    assert!(folder.refusal().contains("a scan's header or ranges"));
}
