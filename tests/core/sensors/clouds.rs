//! What becomes of the clouds of a depth camera and of a 3D LiDAR.

use std::f64::consts::{FRAC_PI_2, TAU};

use nalgebra::{Point3, UnitQuaternion, Vector3};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use siren_slam::internals::config::{Config, Profile};
use siren_slam::internals::geometry::{Point, Pose};
use siren_slam::internals::sensing::{
    Cloud, Fault, Flattener, Measurement, Scan, ScanError, ScanMerger, Transform,
};

use crate::support::settings;

/// Two opposite corners.
pub type Block = [[f64; 3]; 2];

pub const FLOOR: Block = [[-50.0, -50.0, -1.0], [50.0, 50.0, 0.0]];
pub const WALL: Block = [[3.5, -50.0, 0.0], [4.0, 50.0, 3.0]];
/// It is lower than any sensor here.
const CRATE: Block = [[2.0, 0.5, 0.0], [2.4, 1.0, 0.25]];
/// The robot passes under it.
const SHELF: Block = [[2.5, -1.5, 1.1], [3.0, -0.5, 1.2]];

/// The points that rays in the sensor's frame meet within 6 m, with noise that grows with the square of the range.
pub fn cloud(blocks: &[Block], mounting: &Transform, rays: Vec<Vector3<f64>>, growth: f64) -> Cloud {
    let (origin, mut random) = (mounting * Point3::origin(), Pcg64::seed_from_u64(0));
    let point = |ray: Vector3<f64>| {
        let along = mounting * ray.normalize();
        let entry = |corners: &Block| {
            let [low, high] = corners.map(|corner| (Point3::from(corner) - origin).component_div(&along));
            Some(low.inf(&high).max()).filter(|near| (0.0..low.sup(&high).min()).contains(near))
        };
        let range = blocks.iter().filter_map(entry).reduce(f64::min).filter(|range| *range < 6.0)?;
        let noise = growth * range * range * random.sample::<f64, _>(StandardNormal);
        Some((ray.normalize() * (range + noise)).cast::<f32>().into())
    };
    Cloud { time: 0.0, points: rays.into_iter().filter_map(point).collect() }
}

/// A camera's optical frame, which looks a little down, and may be rolled about its axis.
pub fn camera(roll: f64) -> Transform {
    let optical = UnitQuaternion::from_euler_angles(-FRAC_PI_2, 0.0, -FRAC_PI_2);
    let body = UnitQuaternion::from_euler_angles(roll, 0.1, 0.0);
    Transform::from_parts([0.15, 0.05, 0.4].into(), body * optical)
}

/// 87 degrees wide.
pub fn pixels() -> Vec<Vector3<f64>> {
    let ray = |column: i32, row: i32| Vector3::new(f64::from(column) + 0.5, f64::from(row) + 0.5, 223.0);
    (-120..120).flat_map(|row| (-212..212).map(move |column| ray(column, row))).collect()
}

pub struct Stream(Flattener, ScanMerger);

impl Stream {
    pub fn new(with: &str) -> Self {
        let params = Config::resolve(Profile::Robot, &settings(with)).unwrap().scan;
        Self(Flattener::new(&params, 0), ScanMerger::new(&params))
    }

    pub fn scan(&mut self, cloud: Cloud, mounting: &Transform) -> Result<Scan, ScanError> {
        self.1.merge(self.0.mount(Measurement::Cloud(cloud), mounting)?, |_, _| None)
    }
}

fn hits(scan: &Scan) -> Vec<Point> {
    scan.hits(Pose::default()).map(|(_, hit)| hit).collect()
}

fn range_towards(scan: &Scan, x: f64, y: f64) -> f32 {
    scan.ranges[scan.beam_towards(scan.base_from_sensor.inverse() * Point::new(x, y))]
}

/// The floor and the shelf are left out, and the crate hides the wall behind it.
#[track_caller]
fn assert_shows_the_wall_and_the_crate(scan: &Scan) {
    let is_on_crate = |hit: &Point| (1.98..2.42).contains(&hit.x) && (0.48..1.02).contains(&hit.y);
    let stray = hits(scan).into_iter().find(|hit| (hit.x - 3.5).abs() > 0.02 && !is_on_crate(hit));
    assert_eq!(stray, None);
    assert!(range_towards(scan, 2.0, 0.75) < 2.3 && (3.3..3.9).contains(&range_towards(scan, 2.5, -1.0)));
}

#[test]
fn a_camera_in_any_optical_frame_shows_what_is_in_the_band_from_its_own_origin() {
    for (roll, degrees) in [(0.0, 87.0), (2.0 * FRAC_PI_2, 87.0), (FRAC_PI_2, 57.0)] {
        let mounting = camera(roll);
        let cloud = cloud(&[FLOOR, WALL, CRATE, SHELF], &mounting, pixels(), 0.0);
        let scan = Stream::new("scan.sensor_sigma_growths=0").scan(cloud, &mounting).unwrap();
        assert_shows_the_wall_and_the_crate(&scan);
        assert_eq!(scan.base_from_sensor.position, Point::new(0.15, 0.05));
        // The lower corners of a camera that looks down reach a little further round.
        assert!((degrees..degrees + 7.0).contains(&scan.field_of_view().to_degrees()), "{roll}");
    }
}

#[test]
fn a_spinning_lidar_keeps_its_own_resolution_and_sees_all_round() {
    let mounting =
        Transform::from_parts([-0.1, 0.0, 0.5].into(), UnitQuaternion::from_euler_angles(0.0, 0.0, 1.0));
    let ray = |column: i32, ring: i32| {
        let (bearing, elevation) = (TAU * f64::from(column) / 512.0, f64::from(ring) * 0.02);
        Vector3::new(bearing.cos(), bearing.sin(), elevation.tan())
    };
    let rays = (-16..16).flat_map(|ring| (0..512).map(move |column| ray(column, ring))).collect();
    let cloud = cloud(&[FLOOR, WALL, CRATE, SHELF], &mounting, rays, 0.0);
    let scan = Stream::new("").scan(cloud, &mounting).unwrap();
    assert_shows_the_wall_and_the_crate(&scan);
    assert!(scan.ranges.len() == 512 && scan.sees_all_round());
    assert_eq!(range_towards(&scan, -3.0, 0.0), f32::INFINITY);
}

#[test]
fn the_noise_of_many_rows_does_not_bring_a_wall_nearer() {
    let cloud = cloud(&[WALL], &camera(0.0), pixels(), 0.004);
    let hits = hits(&Stream::new("").scan(cloud, &camera(0.0)).unwrap());
    let mean = hits.iter().map(|hit| hit.x).sum::<f64>() / hits.len() as f64;
    assert!(hits.len() > 300 && (mean - 3.5).abs() < 0.01, "{mean}");
}

#[test]
fn the_band_the_least_range_and_the_sensor_s_range_choose_what_counts() {
    let mast = [[0.3, -0.1, 0.0], [0.32, 0.2, 0.35]];
    let range = |with, y| {
        let cloud = cloud(&[FLOOR, WALL, CRATE, SHELF, mast], &camera(0.0), pixels(), 0.0);
        range_towards(&Stream::new(with).scan(cloud, &camera(0.0)).unwrap(), 2.5, y)
    };
    assert!(range("", 0.0) < 0.2 && range("scan.min_range_m=0.3", 0.0) > 3.3);
    assert!((2.5..2.7).contains(&range("scan.min_range_m=0.3 scan.max_height_m=1.3", -1.0)));
    assert!(
        range("scan.min_range_m=0.3", 0.9) < 2.1
            && range("scan.min_range_m=0.3 scan.min_height_m=0.3", 0.9) > 3.3
    );
    assert_eq!(range("scan.min_range_m=0.3 scan.sensor_ranges_m=3", 0.0), f32::INFINITY);
}

#[test]
fn an_open_floor_is_clear_but_a_covered_camera_says_nothing() {
    let (mut stream, mounting) = (Stream::new(""), camera(0.0));
    let open = stream.scan(cloud(&[FLOOR], &mounting, pixels(), 0.0), &mounting).unwrap();
    assert!(open.ranges.iter().all(|range| *range == f32::INFINITY));
    let covered = stream.scan(Cloud::default(), &mounting).unwrap();
    assert!(covered.ranges.len() > 40 && covered.ranges.iter().all(|range| range.is_nan()));
}

#[test]
fn a_band_that_misses_the_sensor_is_named() {
    let level = Cloud { time: 0.0, points: vec![[2.0, 0.0, 0.0], [2.0, 0.1, 0.0]] };
    let error = Stream::new("").scan(level.clone(), &Transform::identity()).unwrap_err().to_string();
    assert!(error.contains("scan.min_height_m (0.1)") && error.contains("height of 0.00 m"), "{error}");
    assert!(Stream::new("scan.min_height_m=-0.1").scan(level, &Transform::identity()).is_ok());
    for (with, words) in [
        ("scan.min_height_m=2", "below scan.max_height_m (1)"),
        ("scan.sensor_sigmas_m=0.1,-1", "numbers from 0.001 to 5"),
        ("sim.second_lidar=1,2", "x, y, yaw"),
    ] {
        let error = Config::resolve(Profile::Robot, &settings(with)).unwrap_err().to_string();
        assert!(error.contains(words), "{error}");
    }
}

#[test]
fn a_wall_whose_foot_is_below_the_view_clears_nothing_behind_it() {
    let mounting = Transform::from_parts([2.7, 0.0, 1.0].into(), UnitQuaternion::identity());
    let ray = |column: i32, ring: i32| {
        let (bearing, elevation) = (TAU * f64::from(column) / 360.0, f64::from(ring) * 0.035);
        Vector3::new(bearing.cos(), bearing.sin(), elevation.tan())
    };
    let rays = Vec::from_iter((-8..8).flat_map(|ring| (0..360).map(move |column| ray(column, ring))));
    let cloud = || cloud(&[FLOOR, WALL], &mounting, rays.clone(), 0.0);
    let scan = Stream::new("scan.max_height_m=0.6").scan(cloud(), &mounting).unwrap();
    assert!(range_towards(&scan, 3.5, 0.0).is_nan());
    assert_eq!(range_towards(&scan, 0.0, 0.0), f32::INFINITY);
    let behind = scan.guesses[scan.beam_towards(Point::new(-1.0, 0.0))];
    assert!((2.0..6.0).contains(&behind), "{behind}");

    let too_high = Stream::new("scan.min_height_m=5 scan.max_height_m=6").scan(cloud(), &mounting);
    assert!(matches!(too_high, Err(ScanError::EmptyBand(..))));
}

#[test]
fn a_camera_that_is_covered_is_reported() {
    let mut stream = Stream::new("");
    stream.scan(cloud(&[FLOOR, WALL], &camera(0.0), pixels(), 0.0), &camera(0.0)).unwrap();
    assert!(stream.1.faults().is_empty());
    stream.scan(Cloud { time: 0.1, points: vec![] }, &camera(0.0)).unwrap();
    assert!(stream.1.faults().contains(&Fault::BlindLidar));
}
