//! A robot that is carried, covered, or switched on somewhere else.

use std::cell::Cell;
use std::rc::Rc;

use siren_slam::internals::geometry::Pose;
use siren_slam::internals::uncertainty::Score;

use super::drive::{Drive, LAP, floor, furnished_room};

fn after_a_lap(with: &str) -> Drive {
    let mut drive = Drive::new(furnished_room(), (1.5, 1.5), with);
    drive.follow(&LAP);
    drive
}

fn score(drive: &mut Drive) -> Score {
    Score::of(&drive.maps().dispersion, 1.0)
}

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
        drive.follow_with(&[next], |drive| assert!(drive.slam.estimate().is_lost() || drive.error() < 0.05));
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
    assert!(drive.slam.estimate().sigma() > 10.0 && drive.said("is lost") == 1, "{:?}", drive.notices);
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
    drive.follow(&[(9.0, 1.0)]);
    let is_covered = Rc::new(Cell::new(true));
    let cover = is_covered.clone();
    drive.tamper = Box::new(move |scan, _| {
        scan.ranges.iter_mut().filter(|_| cover.get()).for_each(|range| *range = 0.5)
    });
    drive.stand(10);
    assert!(drive.slam.estimate().is_lost());
    is_covered.set(false);
    drive.stand(2);
    assert!(!drive.slam.estimate().is_lost() && drive.error() < 0.1 && drive.worst_wall_m() < 0.2);
}

#[test]
fn on_resuming_it_finds_itself_with_a_right_pose_a_wrong_one_or_none() {
    let truth = Pose::new(7.9, 4.0, -1.5);
    for given in [Some(Pose::new(8.1, 4.2, -1.4)), Some(Pose::new(3.0, 5.0, 0.0)), None] {
        let mut drive = after_a_lap("");
        drive.slam = drive.config.for_slam().resume(&drive.slam.checkpoint(), given).unwrap();
        drive.simulator.carry_to(truth);
        drive.stand(1);
        assert!(!drive.slam.estimate().is_lost() && drive.error() < 0.03, "{given:?}: {}", drive.error());
        assert_eq!(
            drive.notices.is_empty(),
            given.is_some_and(|pose| pose.position.x > 8.0),
            "{:?}",
            drive.notices
        );
    }
}
