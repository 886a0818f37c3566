//! The follower's own promises, whatever the plan.

use siren_slam::internals::config::Config;
use siren_slam::internals::control::{Follower, Velocity};
use siren_slam::internals::geometry::{Point, Pose, PoseEstimate, direction};

use crate::support::{along, room_scan};

/// Each pose and command of a minute's drive from the middle of a room that is 8 m square.
fn drive(to: Point) -> Vec<(Pose, Velocity)> {
    let config = Config::default();
    let (mut follower, mut pose) = (Follower::new(&config.robot, &config.control), Pose::default());
    follower.follow(&along(vec![pose.position, to]));
    let step = |tick: i32| {
        let mut scan = room_scan((4.0, 4.0), pose.position);
        (scan.time, scan.angle_min) = (0.1 * f64::from(tick), scan.angle_min - pose.yaw);
        let command = follower.velocity(&PoseEstimate::exact(pose).into(), &scan);
        pose.position += direction(pose.yaw) * command.linear * 0.1;
        pose.yaw += command.angular * 0.1;
        (pose, command)
    };
    (0..600).map(step).collect()
}

#[test]
fn it_arrives_within_its_limits_of_speed_and_acceleration() {
    let (robot, goal) = (Config::default().robot, Point::new(-2.0, 1.0));
    let steps = drive(goal);
    for pair in steps.windows(2) {
        let (before, after) = (pair[0].1, pair[1].1);
        assert!((0.0..=robot.max_speed_m_s).contains(&after.linear));
        assert!(after.angular.abs() <= robot.max_turn_rate_rad_s);
        assert!((after.linear - before.linear).abs() <= 0.1 * robot.max_acceleration_m_s2 + 1e-9);
        assert!((after.angular - before.angular).abs() <= 0.1 * robot.max_turn_acceleration_rad_s2 + 1e-9);
    }
    let (pose, command) = steps[steps.len() - 1];
    assert!((pose.position - goal).norm() < 0.1 && command == Velocity::default());
}

#[test]
fn it_stops_short_of_a_wall_that_the_plan_runs_through() {
    let furthest = drive(Point::new(6.0, 0.0)).iter().map(|(pose, _)| pose.position.x).fold(0.0, f64::max);
    assert!((3.5..3.75).contains(&furthest), "{furthest}");
}
