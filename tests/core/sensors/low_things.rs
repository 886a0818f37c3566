//! A crate that a depth camera sees from afar, but that it looks over from nearby, as a planar LiDAR always does.

use siren_slam::internals::control::Follower;
use siren_slam::internals::geometry::{Point, Pose, PoseEstimate};
use siren_slam::internals::sensing::{Scan, Transform};

use super::clouds::{Block, FLOOR, Stream, WALL, camera, cloud, pixels};
use crate::log_drive::robot_config;
use crate::slam_scene::points;
use crate::support::{PosedMapper, along, room_scan};

const CRATE: Block = [[1.55, -1.5, 0.0], [1.9, 1.5, 0.15]];

/// What the camera makes of some blocks, from a robot at a pose.
fn look(stream: &mut Stream, blocks: &[Block], time: f64, Pose { position, yaw }: Pose) -> Scan {
    let robot = Transform::new([position.x, position.y, 0.0].into(), [0.0, 0.0, yaw].into());
    let rays = pixels().into_iter().step_by(7).collect();
    Scan { time, ..stream.scan(cloud(blocks, &(robot * camera(0.0)), rays, 0.0), &camera(0.0)).unwrap() }
}

#[test]
fn the_follower_stops_for_it_after_it_has_sunk_out_of_view() {
    let (config, mut stream) = (robot_config(), Stream::new(""));
    let (mut follower, mut pose, mut was_hidden) =
        (Follower::new(&config.robot, &config.control), Pose::default(), false);
    follower.follow(&along(points(&[(0.0, 0.0), (3.0, 0.0)])));
    for step in 0..90 {
        let scan = look(&mut stream, &[FLOOR, WALL, CRATE], 0.1 * f64::from(step), pose);
        let ahead = scan.ranges[scan.ranges.len() / 2];
        was_hidden |= f64::from(ahead) > CRATE[0][0] - pose.position.x;
        let command = follower.velocity(&PoseEstimate::exact(pose).into(), &scan);
        pose = pose * Pose::new(0.1 * command.linear, 0.0, 0.1 * command.angular);
        assert!(pose.position.x < CRATE[0][0] - config.robot.radius_m, "{pose:?}");
    }
    assert!(was_hidden && pose.position.x > 1.1);
}

#[test]
fn only_a_view_of_the_whole_band_takes_it_off_the_map() {
    let (config, mut stream) = (robot_config(), Stream::new(""));
    let mut mapper = PosedMapper::new(&config.mapping, config.sigma_max);
    let mut time = 0.0;
    let mut is_mapped_after = |scan: Scan, pose: Pose| {
        for _ in 0..8 {
            time += 1.0;
            let estimate = PoseEstimate::isotropic(pose, 1e-4);
            assert!(mapper.observe(&Scan { time, ..scan.clone() }, &estimate).unwrap());
        }
        let map = &mapper.grids().occupancy;
        map.get(map.cell_of(Point::new(1.55, 0.05))).is_occupied()
    };
    let (far, near) = (Pose::default(), Pose::new(1.25, 0.0, 0.0));
    assert!(is_mapped_after(look(&mut stream, &[FLOOR, WALL, CRATE], 0.0, far), far));
    assert!(is_mapped_after(room_scan((3.5, 3.0), far.position), far));
    assert!(is_mapped_after(look(&mut stream, &[FLOOR, WALL, CRATE], 0.0, near), near));
    assert!(!is_mapped_after(look(&mut stream, &[FLOOR, WALL], 0.0, far), far));
}
