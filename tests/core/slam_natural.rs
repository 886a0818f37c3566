//! Corners and poles as landmarks, joint gating, and a heading that drifts.

use std::f64::consts::{PI, TAU};

use proptest::prelude::*;
use siren_slam::internals::geometry::{Point, Pose, wrap_angle};
use siren_slam::internals::sensing::{Odometry, Scan, ScanFilter, ScanParams};
use siren_slam::internals::slam::SlamParams;

use crate::slam_scene::{Filter, Robot, Scene, blank_scan, distance_to_nearest, nees, points, robot_params};

const L_ROOM: [(f64, f64); 7] = [(-2., -2.), (5., -2.), (5., 1.), (2., 1.), (2., 4.), (-2., 4.), (-2., -2.)];
const TOUR: [(f64, f64); 4] = [(3.5, -0.5), (0.0, 0.0), (0.0, 2.5), (0.0, 0.0)];

fn l_room() -> Scene {
    Scene { walls: vec![points(&L_ROOM)], ..Scene::default() }
}

fn landmarks_alone() -> SlamParams {
    SlamParams { match_scans: false, ..robot_params() }
}

#[track_caller]
fn assert_landmarks(robot: &Robot, expected: &[Point]) {
    let found = robot.landmarks();
    assert_eq!(found.len(), expected.len(), "{found:?}");
    assert!(expected.iter().all(|&point| distance_to_nearest(point, &found) < 0.06), "{found:?}");
}

#[test]
fn corners_and_poles_are_found_however_the_sensor_is_mounted() {
    let pole = Point::new(1.0, -1.2);
    let scene = Scene { posts: vec![(pole, 0.06, 0.0)], ..l_room() };
    let upside_down = Scan { angle_min: PI, angle_increment: -TAU / 720.0, ..blank_scan() };
    let backwards = Scan { base_from_sensor: Pose::new(-0.15, 0.1, PI), ..blank_scan() };
    let half_turn = Scan { angle_min: -PI / 2.0, angle_increment: PI / 720.0, ..blank_scan() };
    for blank in [blank_scan(), upside_down, backwards, half_turn] {
        let mut robot = Robot { blank, ..Robot::new(&robot_params(), Pose::default()) };
        robot.follow(&scene, &TOUR, |robot| assert!(robot.error() < 0.05));
        assert_landmarks(&robot, &[&points(&L_ROOM[1..])[..], &[pole]].concat());
    }
}

#[test]
fn edges_of_shadows_of_round_things_and_of_the_sensors_range_are_not_landmarks() {
    let walls = vec![points(&[(-20.0, 3.0), (20.0, 3.0)]), points(&[(2.0, 2.0), (4.0, 2.0)])];
    let scene = Scene { walls, ..Scene::of_posts([Point::new(3.0, -2.5)], 1.0, 0.0) };
    let mut robot = Robot::new(&robot_params(), Pose::new(-3.0, 0.0, 0.0));
    robot.follow(&scene, &[(9.0, 0.0)], |_| ());
    assert_landmarks(&robot, &[]);
}

#[test]
fn something_that_moves_or_shows_once_is_not_confirmed() {
    let mut robot = Robot::new(&robot_params(), Pose::new(-1.0, -1.0, 0.0));
    for step in 0..50 {
        let walker = Point::new(4.0 - 0.1 * f64::from(step), 0.3);
        let glitch = (step == 20 || step == 21).then_some(Point::new(0.0, 2.0));
        let scene =
            Scene { walls: l_room().walls, ..Scene::of_posts(glitch.into_iter().chain([walker]), 0.1, 0.0) };
        robot.step(&scene, if step == 0 { 0.0 } else { 0.1 }, 0.0);
    }
    assert!(robot.landmarks().len() >= 4 && robot.error() < 0.05);
    assert!(robot.landmarks().iter().all(|&found| distance_to_nearest(found, &points(&L_ROOM)) < 0.06));
}

#[test]
fn a_scan_without_intensities_gives_corners_and_one_notice_in_either_profile() {
    for params in [SlamParams::default(), robot_params()] {
        let mut robot = Robot::new(&params, Pose::default());
        (robot.has_intensities, robot.imu_offset, robot.stretch) = (false, Some(2.0), 0.005);
        robot.follow(&l_room(), &TOUR, |_| ());
        assert_landmarks(&robot, &points(&L_ROOM[1..]));
        assert!(matches!(&robot.slam.take_notices()[..], [notice] if notice.contains("no intensities")));
    }
}

#[test]
fn bright_walls_are_not_reflectors_but_a_brighter_patch_on_one_is() {
    let patch = Point::new(1.0, -2.0);
    for wall_intensity in [0.0, 47.0, 3000.0] {
        let posts = vec![(patch, 0.04, 100.0 + 10.0 * wall_intensity)];
        let mut robot = Robot::new(&robot_params(), Pose::default());
        robot.follow(&Scene { wall_intensity, posts, ..l_room() }, &TOUR, |_| ());
        assert_landmarks(&robot, &[&points(&L_ROOM[1..])[..], &[patch]].concat());
    }
}

#[test]
fn landmarks_alone_correct_a_drifting_heading_and_its_variance_is_reported() {
    for imu_offset in [None, Some(3.0)] {
        // With no scan matching to calibrate them, wheels this poor must be declared.
        let params = SlamParams { heading_variance_rad2: 1e-3, ..landmarks_alone() };
        let mut robot = Robot::new(&params, Pose::default());
        (robot.imu_offset, robot.imu_drift, robot.veer) = (imu_offset, 1e-3, 0.02);
        robot.follow(&l_room(), &TOUR.repeat(8), |_| ());
        let estimate = robot.slam.estimate();
        let (error, sigma) =
            (wrap_angle(estimate.pose.yaw - robot.truth.yaw), estimate.covariance[(2, 2)].sqrt());
        assert!(
            error.abs() < 0.05 && error.abs() < 3.0 * sigma && sigma < 0.06,
            "{error} with sigma {sigma}"
        );
        assert!(robot.error() < 0.05);
    }
}

#[test]
fn an_imu_that_is_reset_or_falls_silent_does_not_turn_the_map() {
    let mut robot = Robot::new(&robot_params(), Pose::default());
    for imu_offset in [None, Some(0.5), Some(-2.0), None, Some(1.0), Some(1.3)] {
        robot.imu_offset = imu_offset;
        robot.follow(&l_room(), &TOUR, |_| ());
        assert!(wrap_angle(robot.slam.estimate().pose.yaw - robot.truth.yaw).abs() < 0.02);
    }
    assert_landmarks(&robot, &points(&L_ROOM[1..]));
}

#[test]
fn a_bare_corridor_holds_the_heading_and_admits_that_the_distance_is_unknown() {
    let walls = [-1.0, 1.0].map(|y| points(&[(-10.0, y), (60.0, y)])).into();
    let mut robot = Robot::new(&robot_params(), Pose::default());
    robot.stretch = 0.01;
    robot.follow(&Scene { walls, ..Scene::default() }, &[(30.0, 0.0)], |_| ());
    let estimate = robot.slam.estimate();
    assert!((estimate.pose.position.x - 30.3).abs() < 0.05 && estimate.pose.position.y.abs() < 0.1);
    assert!(estimate.covariance[(0, 0)].sqrt() > 0.25);
}

#[test]
fn wheels_that_were_calibrated_in_a_room_cross_open_space() {
    let mut robot = Robot { stretch: 0.04, veer: 0.03, ..Robot::new(&robot_params(), Pose::default()) };
    robot.follow(&l_room(), &TOUR.repeat(2), |_| ());
    robot.follow(&Scene::default(), &[(10.0, 0.0)], |_| ());
    // Uncalibrated, they would be 0.4 m long and 1.5 m to the side.
    let error = robot.slam.estimate().pose.position - robot.truth.position;
    assert!(error.x.abs() < 0.1 && error.y.abs() < 0.3, "{error}");
}

/// Two rows of legs, a metre apart along the rows.
fn shelves() -> Scene {
    let legs = (-10..=30).flat_map(|x| [-1.0, 1.0].map(|y| Point::new(f64::from(x), y)));
    Scene::of_posts(legs, 0.03, 0.0)
}

/// Maps the aisle, then resumes in its middle believing to be `offset` further along than it is.
fn put_down_in_the_aisle(scene: &Scene, offset: f64) -> Robot {
    let params = landmarks_alone();
    let mut robot = Robot { imu_offset: Some(0.0), ..Robot::new(&params, Pose::default()) };
    robot.follow(scene, &[(20.0, 0.0), (10.0, 0.0)], |robot| assert!(robot.error() < 0.2));
    let believed =
        Pose { position: robot.slam.estimate().pose.position + Point::x() * offset, ..robot.truth };
    robot.slam = Filter::resume(&params, &robot.slam.state(), believed).unwrap();
    robot
}

#[test]
fn a_row_of_identical_legs_is_not_matched_one_leg_off() {
    // Each detection's nearest landmark is now the wrong one, and all those wrong matches agree.
    let mut robot = put_down_in_the_aisle(&shelves(), 0.7);
    let known = robot.slam.landmarks().landmarks;
    robot.follow(&shelves(), &[(7.0, 0.0)], |robot| {
        for used in robot.slam.sightings() {
            let landmark = known.iter().find(|landmark| landmark.id == used.id);
            assert!(landmark.is_none_or(|known| (known.position - robot.truth * used.offset).norm() < 0.3));
        }
        assert!(nees(&robot.slam.estimate(), robot.truth.position) < 12.0);
    });
}

#[test]
fn an_irregular_row_is_matched_although_each_nearest_leg_is_the_wrong_one() {
    let mut scene = shelves();
    for (index, post) in scene.posts.iter_mut().enumerate() {
        post.0 += Point::new((index as f64).powi(2).sin(), (index as f64).powi(3).cos()) * 0.3;
    }
    let mut robot = put_down_in_the_aisle(&scene, 0.7);
    robot.follow(&scene, &[(9.0, 0.0)], |_| ());
    assert!(robot.error() < 0.1, "{}", robot.error());
}

#[test]
fn a_long_blind_loop_is_closed_and_leaves_no_doubles() {
    let poles = points(&[(1.0, 2.0), (2.5, -1.0), (-1.5, 1.2), (-2.0, -2.4), (3.5, 1.5), (0.3, -3.0)]);
    let scene = Scene::of_posts(poles.clone(), 0.08, 0.0);
    let mut robot = Robot { imu_offset: Some(1.0), ..Robot::new(&robot_params(), Pose::default()) };
    robot.imu_drift = 2e-4;
    let mut worst = 0.0_f64;
    let route = [(20.0, 0.0), (20.0, 15.0), (-10.0, 15.0), (-10.0, 0.0), (1.0, 0.0)];
    robot.follow(&scene, &route, |robot| worst = worst.max(robot.error()));
    assert!(worst > 0.3 && robot.error() < 0.05, "{worst} then {}", robot.error());
    assert_landmarks(&robot, &poles);
}

#[test]
fn at_the_limit_the_least_seen_landmarks_are_forgotten_with_one_notice() {
    let posts = (0..120).map(|index| Point::new(f64::from(index), if index % 2 == 0 { 2.0 } else { -2.0 }));
    let mut robot = Robot::new(&SlamParams { max_landmarks: 50, ..robot_params() }, Pose::default());
    robot.imu_offset = Some(0.0);
    let mut last_seen = vec![];
    robot.follow(&Scene::of_posts(posts, 0.1, 0.0), &[(115.0, 0.0)], |robot| {
        if !robot.slam.sightings().is_empty() {
            last_seen = robot.slam.sightings().iter().map(|used| used.id).collect();
        }
        assert!(robot.landmarks().len() <= 50 && nees(&robot.slam.estimate(), robot.truth.position) < 12.0);
    });
    assert!(last_seen.len() >= 6 && last_seen.iter().any(|&id| id > 110));
    assert!(matches!(&robot.slam.take_notices()[..], [notice] if notice.contains("max_landmarks")));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: prop::test_runner::RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::with_cases(100)
    })]

    #[test]
    fn no_scan_makes_the_estimate_unusable(
        ranges in prop::collection::vec(prop_oneof![20 => 1.0..1.1_f32, 1 => any::<f32>(), 1 => Just(f32::NAN)], 1..300),
        intensity in prop::num::f32::ANY,
        angle_increment in prop_oneof![-0.05..0.05, -7.0..7.0, Just(1e-7)],
        moves in prop::collection::vec((-1.0..1.0, -4.0..4.0, -1e9..1e9), 1..12),
    ) {
        let mut filter = ScanFilter::new(&ScanParams::default());
        let scan = Scan { intensities: vec![intensity; ranges.len()], ranges, angle_increment, ..blank_scan() };
        let Ok(scan) = filter.clean(scan) else { return Ok(()) };
        for params in [SlamParams::default(), robot_params()] {
            let mut slam = Filter::new(&params, Pose::default());
            for &(x, yaw, time) in &moves {
                let odometry = Odometry::new(Pose::new(x, 0.0, yaw), Some(-yaw));
                let estimate = slam.track(&Scan { time, ..scan.clone() }, &odometry).unwrap();
                prop_assert!(estimate.is_finite() && estimate.sigma() > 0.0);
            }
        }
    }
}
