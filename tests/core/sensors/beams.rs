//! Beams with no return, beams that are too short, and beams that were taken on the move.

use siren_slam::internals::control::Velocity;
use siren_slam::internals::geometry::{Point, Pose, wrap_angle};
use siren_slam::internals::sensing::{Fault, ScanError, ScanFilter};
use siren_slam::internals::sim::Solid;
use siren_slam::internals::slam::Slam;

use super::{after_a_lap, score};
use crate::graph::{Drive, floor, furnished_room};
use crate::log_drive::robot_config;

fn is_free(drive: &mut Drive, x: f64, y: f64) -> bool {
    let map = &drive.maps().occupancy;
    map.get(map.cell_of(Point::new(x, y))).is_free()
}

#[test]
fn lost_beams_leave_the_map_as_it_is_and_are_named() {
    let mut clean = after_a_lap("sim.range_m=8");
    let area = score(&mut clean).explored_m2;
    assert_eq!(clean.faults(), []);
    for (with, fault) in [
        ("sim.lost_beams=0.25", Fault::LostBeams),
        ("sim.lost_runs=0.25 sim.no_return_is_zero=true", Fault::LostBeams),
        ("sim.answered_share=0.35", Fault::ShortRange),
    ] {
        let mut drive = after_a_lap(&format!("sim.range_m=8 {with}"));
        let share = score(&mut drive).explored_m2 / area;
        assert!((0.96..1.01).contains(&share) && drive.error() < 0.05, "{with}: {share}");
        assert!(drive.faults().contains(&fault), "{with}: {:?}", drive.faults());
    }
}

#[test]
fn space_behind_a_wall_that_answers_only_from_near_is_taken_back() {
    let mut drive = Drive::new(floor([0.0, 0.0, 12.0, 3.0], &[]), (8.5, 1.5), "sim.range_m=8");
    drive.tamper = Box::new(|scan, odometry| {
        let robot = Pose::new(8.5, 1.5, 0.0) * odometry.odom_from_base;
        let dark =
            Vec::from_iter(scan.hits(robot).filter(|(_, hit)| hit.x > 11.8 && robot.position.x < 10.5));
        dark.into_iter().for_each(|(beam, _)| scan.ranges[beam] = f32::INFINITY);
    });
    drive.slam = Slam::new(&drive.config.for_slam(), Pose::new(8.5, 1.5, 0.0));
    drive.forget_maps();
    drive.follow(&[(10.0, 1.5)]);
    assert!(is_free(&mut drive, 12.5, 1.5), "the dark wall was not taken for open space");
    drive.follow(&[(11.0, 1.5), (8.0, 1.5)]);
    let map = &drive.maps().occupancy;
    let behind =
        map.bounds().cells().filter(|cell| cell.centre(0.1).x > 12.2 && !map.get(*cell).is_unknown());
    assert!(
        behind.count() < 5
            && (0..5)
                .any(|x| map.get(map.cell_of(Point::new(11.85 + 0.1 * f64::from(x), 1.5))).is_occupied())
    );
}

#[test]
fn beams_that_are_lost_on_mapped_walls_shorten_every_guess() {
    let mut drive = Drive::new(floor([0.0, 0.0, 12.0, 3.0], &[]), (1.0, 1.5), "sim.range_m=8");
    drive.tamper = Box::new(|scan, odometry| {
        let robot = Pose::new(1.0, 1.5, 0.0) * odometry.odom_from_base;
        let is_dark = |(beam, hit): &(usize, Point)| hit.y > 2.9 && scan.ranges[*beam] > 1.7;
        let dark = Vec::from_iter(scan.hits(robot).filter(is_dark));
        dark.into_iter().for_each(|(beam, _)| scan.ranges[beam] = f32::INFINITY);
    });
    drive.follow(&[(4.0, 1.5)]);
    drive.stand(1);
    assert!(score(&mut drive).explored_m2 < 40.0 && drive.mapper.faults().contains(&Fault::LostBeams));
}

#[test]
fn an_open_hall_is_cleared_and_a_passer_by_fades_from_it() {
    let with = "sim.range_m=3.5 sim.no_return_is_zero=true";
    let mut drive = Drive::new(floor([-20.0, -3.0, 20.0, 20.0], &[]), (0.0, 0.0), with);
    assert!(is_free(&mut drive, 0.0, 3.0));
    let person = drive.simulator.add_obstacle(Solid::post(Point::new(0.0, 2.0), 0.2, 0.0));
    while drive.worst_wall_m() < 1.0 {
        drive.stand(1);
    }
    drive.simulator.remove_obstacle(person);
    drive.stand(400);
    assert!(drive.worst_wall_m() < 0.1);
}

#[test]
fn a_lidar_that_dies_in_a_room_is_refused_until_it_answers() {
    let mut drive = Drive::new(furnished_room(), (1.5, 1.5), "");
    let (mut filter, alive) = (ScanFilter::new(&robot_config().scan), drive.simulator.sense().0);
    for range in [0.0, f32::INFINITY, alive.range_max] {
        let mut dead = alive.clone();
        dead.ranges[5..].fill(range);
        assert!(filter.clean(alive.clone()).is_ok());
        assert!((0..3).all(|_| filter.clean(dead.clone()) == Err(ScanError::WentBlind)));
    }
    assert!(filter.faults().contains(&Fault::BlindLidar));
}

#[test]
fn a_skewed_scan_is_straightened_whichever_way_the_robot_turns() {
    for angular in [1.2, -1.2] {
        let mut drive =
            Drive::new(furnished_room(), (2.5, 2.0), "sim.skew=true sim.range_noise_m=0 sim.lidar_x_m=0.1");
        (0..5).for_each(|_| drive.simulator.drive(Velocity { linear: 0.5, angular }));
        let (raw, robot) = (drive.simulator.sense().0, drive.simulator.true_pose());
        let straight = ScanFilter::new(&drive.config.scan).clean(raw.clone()).unwrap();
        let [before, after] = [&raw, &straight].map(|scan| {
            let misses =
                Vec::from_iter(scan.hits(robot).map(|(_, hit)| drive.simulator.world().clearance(hit)));
            assert!(misses.len() > 250);
            misses.iter().sum::<f64>() / misses.len() as f64
        });
        assert!(before > 0.08 && after < 0.006 && wrap_angle(raw.sweep.yaw).abs() > 0.2, "{before}, {after}");
    }
}

#[test]
fn the_robot_profile_maps_as_far_as_the_lidar_sees_unless_told_not_to() {
    for (with, is_seen) in [("", true), ("scan.max_range_m=5", false)] {
        let mut drive =
            Drive::new(floor([0.0, 0.0, 22.0, 8.0], &[]), (1.0, 4.0), &format!("sim.range_m=25 {with}"));
        assert_eq!(is_free(&mut drive, 21.0, 4.0), is_seen);
    }
}
