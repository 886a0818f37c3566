//! A short drive through an L-shaped room, and ways to replay it.

use std::path::Path;
use std::sync::atomic::AtomicBool;

use siren_slam::internals::config::{Config, Profile};
use siren_slam::internals::formats::InputError;
use siren_slam::internals::formats::log::{self, Topics};
use siren_slam::internals::geometry::{Point, Pose};
use siren_slam::internals::planning::StopReason;
use siren_slam::internals::run::{Poses, Replay, Run};
use siren_slam::internals::sensing::{Odometry, Reading, Scan};

use crate::slam_scene::{Scene, points};

/// Its walls run through the middle of the map's cells.
pub fn room() -> Scene {
    let corners = [(-1.5, -1.5), (3., -1.5), (3., 0.6), (1.2, 0.6), (1.2, 2.5), (-1.5, 2.5), (-1.5, -1.5)];
    let wall = points(&corners).iter().map(|corner| corner.add_scalar(0.05)).collect();
    Scene { walls: vec![wall], ..Scene::default() }
}

/// Along one arm of the room, round on the spot, back, and along the other, with a scan every 0.5 s.
pub fn route() -> Vec<Pose> {
    let legs =
        [(0.2, 0.0, 10), (0.0, std::f64::consts::PI / 6.0, 6), (0.2, 0.0, 10), (0.0, -0.5, 3), (0.2, 0.0, 9)];
    let moves = legs.into_iter().flat_map(|(ahead, turn, count)| vec![Pose::new(ahead, 0.0, turn); count]);
    let mut route = vec![Pose::new(0.0, -0.5, 0.0)];
    moves.for_each(|motion| route.push(route[route.len() - 1] * motion));
    route
}

/// A scan in which none of `beams` beams returns.
pub fn blank(angle_min: f64, angle_increment: f64, beams: usize) -> Scan {
    let (ranges, intensities) = (vec![f32::INFINITY; beams], vec![0.0; beams]);
    Scan {
        angle_min,
        angle_increment,
        range_min: 0.05,
        range_max: 8.0,
        ranges,
        intensities,
        ..Scan::default()
    }
}

/// The readings of a sensor whose blank scan may change with each. Odometry is 3% long, and has its own origin.
pub fn drive(blank: impl Fn(usize) -> Scan) -> Vec<Reading> {
    let reading = |(index, recorded): (usize, Pose)| Reading {
        scan: room().fill(Scan { time: 100.0 + 0.5 * index as f64, ..blank(index) }, recorded),
        recorded,
        odometry: Odometry::new(
            Pose::new(4.0, 1.0, 0.5) * Pose { position: recorded.position * 1.03, ..recorded },
            None,
        ),
    };
    route().into_iter().enumerate().map(reading).collect()
}

pub fn robot_config() -> Config {
    Config::resolve(Profile::Robot, &[]).unwrap()
}

pub fn robot_filter_config() -> Config {
    Config::resolve(Profile::Robot, &crate::support::settings("slam.backend=kalman")).unwrap()
}

/// The run, and every warning on the way.
pub fn replay(readings: &[Reading], config: &Config, poses: Poses) -> (Run, Vec<String>) {
    let mut replay = Replay::new(config, poses);
    readings.iter().for_each(|reading| replay.step(reading.clone()).unwrap());
    let notices = replay.take_notices().to_vec().into_iter().chain(replay.skipped()).collect();
    (replay.finish("drive", StopReason::EndOfLog).unwrap(), notices)
}

/// The readings of a file, and the reader's warnings.
pub fn read_with(path: &Path, topics: &Topics) -> Result<(Vec<Reading>, Vec<String>), InputError> {
    let mut readings = vec![];
    let notices = log::read(path, topics, &AtomicBool::new(false), &mut |reading| {
        readings.push(reading);
        std::ops::ControlFlow::Continue(())
    })?;
    Ok((readings, notices))
}

pub fn read(path: &Path) -> Result<(Vec<Reading>, Vec<String>), InputError> {
    read_with(path, &Topics::default())
}

pub fn read_bytes(bytes: impl AsRef<[u8]>) -> Result<(Vec<Reading>, Vec<String>), InputError> {
    let file = tempfile::Builder::new().prefix("café run?#%20 ").tempfile().unwrap();
    std::fs::write(&file, bytes).unwrap();
    read(file.path())
}

/// Whether two drives have the same poses, and put every return in the same place.
#[track_caller]
pub fn assert_same_drive(actual: &[Reading], expected: &[Reading]) {
    let is_near =
        |a: Pose, b: Pose| (a * Point::x() - b * Point::x()).norm() + (a.position - b.position).norm() < 1e-4;
    assert_eq!(actual.len(), expected.len());
    for (one, other) in actual.iter().zip(expected) {
        assert!(
            is_near(one.recorded, other.recorded)
                && is_near(one.odometry.odom_from_base, other.odometry.odom_from_base)
        );
        assert!((one.scan.time - other.scan.time).abs() < 1e-6);
        assert_eq!(one.scan.ranges, other.scan.ranges);
        let mut hits = one.scan.hits(one.recorded).zip(other.scan.hits(other.recorded));
        assert!(hits.all(|(a, b)| (a.1 - b.1).norm() < 1e-3));
    }
}

/// The drive as FLASER lines, from a sensor of 181 beams.
pub fn flaser_log() -> (Vec<Reading>, String) {
    let readings = drive(|_| blank(-90_f64.to_radians(), 1_f64.to_radians(), 181));
    let line = |Reading { scan, recorded, odometry }: &Reading| {
        let (ranges, poses) = (words(&scan.ranges), pose_words([*recorded, odometry.odom_from_base]));
        format!("FLASER 181 {ranges} {poses} {} robot 0.5\n", scan.time)
    };
    let text = readings.iter().map(line).collect();
    (readings, text)
}

pub fn words<T: ToString>(values: &[T]) -> String {
    values.iter().map(T::to_string).collect::<Vec<_>>().join(" ")
}

pub fn pose_words(poses: [Pose; 2]) -> String {
    words(poses.map(|pose| [pose.position.x, pose.position.y, pose.yaw]).as_flattened())
}
