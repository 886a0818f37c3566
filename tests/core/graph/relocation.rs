//! A robot that is carried, covered, or switched on somewhere else.

use std::cell::Cell;
use std::rc::Rc;

use siren_slam::internals::geometry::Pose;
use siren_slam::internals::sim::{Simulator, World};

use super::drive::{Drive, LAP, after_a_lap, floor, furnished_room, score};

#[test]
fn a_kidnapped_robot_says_so_and_finds_itself() {
    for (pose, next) in [
        (Pose::new(8.0, 4.5, 2.0), (8.0, 1.5)),
        (Pose::new(3.0, 5.0, -0.3), (7.0, 5.2)),
        (Pose::new(1.6, 1.4, 2.5), (1.5, 5.0)),
    ] {
        let mut drive = after_a_lap("");
        let before = score(&mut drive);
        drive.simulator.carry_to(pose);
        drive.follow_with(&[next], |drive| assert!(drive.is_lost() || drive.error() < 0.05));
        assert!(drive.error() < 0.05 && drive.said("found again at") == 1, "{pose:?}: {:?}", drive.notices);
        assert!(score(&mut drive).explored_m2 < 1.02 * before.explored_m2 && drive.worst_wall_m() < 0.1);
    }
}

#[test]
fn carried_off_the_map_it_stays_lost_and_maps_nothing_until_it_comes_back() {
    let blocks = [
        [6.0, 0.0, 6.2, 8.0],
        [6.0, 9.0, 6.2, 10.0],
        [0.0, 5.0, 4.5, 5.2],
        [2.0, 0.0, 2.6, 1.0],
        [9.0, 3.0, 11.0, 4.5],
    ];
    let mut drive = Drive::new(floor([0.0, 0.0, 15.0, 10.0], &blocks), (1.0, 2.5), "sim.range_m=4");
    drive.follow(&[(5.0, 2.5), (4.0, 3.5), (1.0, 3.5)]);
    let before = score(&mut drive);
    drive.simulator.carry_to(Pose::new(13.0, 2.0, 1.0));
    drive.follow(&[(13.0, 6.5), (8.0, 8.5)]);
    assert!(drive.is_lost() && drive.said("is lost") == 1, "{:?}", drive.notices);
    assert!((score(&mut drive).explored_m2 - before.explored_m2).abs() < 0.1);

    drive.follow(&[(5.3, 8.5), (5.3, 3.0), (1.0, 2.5), (4.0, 2.0)]);
    assert!(
        drive.error() < 0.05 && drive.said("found again at") == 1,
        "{} {:?}",
        drive.error(),
        drive.notices
    );
    assert!(score(&mut drive).explored_m2 > 2.0 * before.explored_m2 && drive.worst_wall_m() < 0.2);
}

#[test]
fn a_lidar_that_was_covered_in_a_corridor_carries_on_where_it_stood() {
    let mut drive = Drive::new(floor([0.0, 0.0, 40.0, 2.0], &[[8.0, 0.0, 8.5, 0.3]]), (2.0, 1.0), "");
    drive.follow(&[(10.0, 1.0)]);
    let is_covered = Rc::new(Cell::new(true));
    let cover = is_covered.clone();
    drive.tamper = Box::new(move |scan, _| {
        scan.ranges.iter_mut().filter(|_| cover.get()).for_each(|range| *range = 0.5)
    });
    drive.stand(10);
    assert!(drive.is_lost());
    is_covered.set(false);
    drive.stand(2);
    assert!(!drive.is_lost() && drive.error() < 0.1, "{:?}", drive.slam.location());
    assert!(drive.worst_wall_m() < 0.2);
}

#[test]
fn on_resuming_it_finds_itself_with_a_right_pose_a_wrong_one_or_none() {
    let truth = Pose::new(7.9, 4.0, -1.5);
    for given in [Some(Pose::new(8.1, 4.2, -1.4)), Some(Pose::new(3.0, 5.0, 0.0)), None] {
        let mut drive = after_a_lap("");
        drive.resume(drive.slam.state(), given);
        drive.simulator.carry_to(truth);
        drive.stand(1);
        assert!(!drive.is_lost() && drive.error() < 0.03, "{given:?}: {}", drive.error());
        assert_eq!(
            drive.notices.is_empty(),
            given.is_some_and(|pose| pose.position.x > 8.0),
            "{:?}",
            drive.notices
        );
    }
}

#[test]
fn a_robot_that_is_switched_on_under_a_cover_begins_its_map_when_that_comes_off() {
    let mut drive = Drive::new(floor([1.0, 1.0, 2.0, 2.0], &[]), (1.5, 1.5), "");
    drive.simulator =
        Simulator::new(furnished_room(), &drive.config.for_simulator(), Pose::new(1.5, 1.5, 0.0));
    drive.follow(&LAP);
    assert!(drive.error() < 0.05 && drive.worst_wall_m() < 0.1 && score(&mut drive).explored_m2 > 60.0);
}

#[test]
fn after_a_pause_in_the_recording_odometry_is_believed_only_if_the_scan_agrees() {
    for (x, is_lost) in [(5.0, false), (17.0, true)] {
        let blocks = [[2.0, 3.0, 3.0, 4.0], [7.0, 0.0, 14.0, 4.0], [19.0, 0.0, 20.0, 1.0]];
        let mut drive = Drive::new(floor([0.0, 0.0, 20.0, 4.0], &blocks), (1.0, 1.5), "sim.range_m=8");
        drive.follow(&[(1.8, 1.5)]);
        drive.simulator.carry_to(Pose::new(x, 1.5, 0.0));
        let way = drive.slam.location().pose().inverse() * Pose::new(x + 0.1, 1.5, 0.0);
        drive.tamper = Box::new(move |scan, odometry| {
            scan.time += 600.0;
            (odometry.odom_from_base, odometry.heading) = (odometry.odom_from_base * way, None);
        });
        drive.stand(1);
        assert!(drive.is_lost() == is_lost && (is_lost || drive.error() < 0.05), "{x}");
    }
}

#[test]
fn being_carried_into_the_open_or_out_of_it_is_noticed() {
    let (corner, open) = (Pose::new(2.0, 1.5, 0.0), Pose::new(15.0, 15.0, 0.0));
    for (from, to) in [(corner, open), (open, corner)] {
        let mut drive =
            Drive::new(floor([0.0, 0.0, 30.0, 30.0], &[]), (from.position.x, from.position.y), "");
        drive.follow(&[(from.position.x + 1.5, from.position.y)]);
        drive.simulator.carry_to(to);
        drive.stand(6);
        assert!(drive.is_lost() && drive.said("is lost") == 1, "{from:?}: {:?}", drive.notices);
    }
}

#[test]
fn a_lidar_that_blinks_is_not_taken_for_a_kidnap() {
    let mut drive = Drive::new(floor([0.0, 0.0, 40.0, 2.0], &[]), (10.0, 1.0), "");
    drive.tamper = Box::new(|scan, _| {
        if scan.time % 4.0 > 3.3 {
            scan.ranges.fill(f32::INFINITY);
        }
    });
    drive.follow_with(&[(20.0, 1.0)], |drive| assert!(!drive.is_lost()));

    // Beams that say nothing may go on for any time.
    drive.tamper = Box::new(|scan, _| scan.ranges.fill(f32::NAN));
    drive.follow_with(&[(22.0, 1.0)], |drive| assert!(!drive.is_lost()));
}

#[test]
fn a_bare_corner_is_not_taken_for_the_one_on_the_map() {
    let mut drive = Drive::new(floor([0.0, 0.0, 30.0, 30.0], &[]), (4.0, 1.5), "");
    drive.follow(&[(1.5, 1.5), (1.5, 4.0), (1.5, 12.0)]);
    drive.simulator.carry_to(Pose::new(20.0, 20.0, 0.0));
    drive.stand(6);
    drive.follow_with(&[(26.0, 28.5), (28.5, 28.5), (28.5, 24.0)], |drive| {
        assert!(drive.is_lost(), "{:?}", drive.notices);
    });
}

/// A house of five rooms off a passage, which looks much the same from both ends.
fn house() -> World {
    let north = [(-1.5, 0.6), (1.5, 4.4), (5.3, 8.6), (9.5, 10.5)].map(|(from, to)| [from, 0.8, to, 0.85]);
    let south = [(-1.5, 2.0), (2.9, 7.0), (7.9, 10.5)].map(|(from, to)| [from, -0.85, to, -0.8]);
    let partitions = [[2.5, 0.8, 2.55, 5.0], [6.8, 0.8, 6.85, 5.0], [4.5, -5.0, 4.55, -0.8]];
    let furniture =
        [[-1.5, 3.4, 0.3, 5.0], [4.2, 2.6, 5.2, 3.4], [0.4, -3.4, 1.8, -2.6], [8.9, -5.0, 10.5, -3.0]];
    floor([-1.5, -5.0, 10.5, 5.0], &[&north[..], &south, &partitions, &furniture].concat())
}

#[test]
fn a_robot_that_is_carried_to_a_look_alike_ends_in_the_right_place_with_a_right_map() {
    let mut misses = vec![];
    for (range_m, seed) in [5, 12].into_iter().flat_map(|range_m| (0..6).map(move |seed| (range_m, seed))) {
        let mut drive = Drive::new(house(), (0.0, 0.0), &format!("sim.range_m={range_m} seed={seed}"));
        drive.follow(&[(1.05, 0.0), (1.05, 2.0)]);
        drive.simulator.carry_to(Pose::new(7.45, 0.0, 2.5));
        drive.stand(5);
        drive.follow(&[(1.05, 0.0), (1.05, 2.0), (1.05, 0.0)]);
        let (error, wall_m) = (drive.error(), drive.worst_wall_m());
        if drive.is_lost() || error > 0.1 || wall_m > 0.15 || drive.said("is lost") == 0 {
            misses.push(format!("{range_m} m, seed {seed}: {error}, {wall_m}, {:?}", drive.notices));
        }
    }
    assert!(misses.is_empty(), "{misses:#?}");
}
