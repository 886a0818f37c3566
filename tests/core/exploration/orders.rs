//! Goals and boundaries that a user gives during a run.

use siren_slam::internals::geometry::{Point, Pose, wrap_angle};
use siren_slam::internals::planning::{Boundary, BoundaryError, Intent, Reply, StopReason};
use siren_slam::internals::run::Simulation;

use super::{begin_in_room, finish, step_until};

/// A hall with a cupboard, in which the robot has driven two metres.
fn under_way(with: &str) -> Simulation {
    let mut simulation = begin_in_room([-2.03, -3.03, 20.03, 3.03], &[[1.03, 1.53, 2.03, 3.03]], with);
    step_until(&mut simulation, |simulation| simulation.pipeline().executive.status().distance_m > 2.0);
    simulation
}

fn next_reply(simulation: &mut Simulation) -> Reply {
    let mut replies = vec![];
    step_until(simulation, |simulation| {
        replies = simulation.pipeline().executive.take_replies();
        !replies.is_empty()
    });
    replies.remove(0)
}

fn corners(pairs: &[(f64, f64)]) -> Vec<Point> {
    pairs.iter().map(|&(x, y)| Point::new(x, y)).collect()
}

#[test]
fn every_planner_drives_to_a_goal_and_then_goes_on() {
    for with in ["planner=gain", "planner=pps1", "slam.backend=kalman"] {
        let (mut simulation, goal) = (under_way(with), Pose::new(-1.0, -2.0, 2.0));
        simulation.pipeline().executive.request_goal(goal);
        assert_eq!(next_reply(&mut simulation), Reply::success("The goal at (-1.0, -2.0) was accepted."));
        assert_eq!(simulation.pipeline().executive.status().intent, Some(Intent::UserGoal));
        assert_eq!(next_reply(&mut simulation), Reply::success("The goal at (-1.0, -2.0) was reached."));
        let pose = simulation.simulator().true_pose();
        assert!((pose.position - goal.position).norm() < 0.2 && wrap_angle(pose.yaw - goal.yaw).abs() < 0.25);
        assert!(finish(&mut simulation).coverage > Some(0.99), "{with}");
    }
}

#[test]
fn what_is_refused_changes_nothing() {
    let (mut asked, mut left_alone) = (under_way(""), under_way(""));
    for (x, y, cause) in [(-2.03, 0.0, "in a wall"), (1.5, 2.5, "inside a wall"), (1e7, 0.0, "unmapped")] {
        asked.pipeline().executive.request_goal(Pose::new(x, y, 0.0));
        let reply = next_reply(&mut asked);
        assert!(reply.is_failure && reply.text.contains(cause), "{reply:?}");
    }
    for (pairs, cause) in [
        (&[(-5.0, -5.0), (9.0, 5.0), (9.0, -5.0), (-5.0, 5.0)][..], "crosses itself"),
        (&[(10.0, 0.0), (12.0, 0.0), (12.0, 2.0)], "the robot is outside"),
        (&[(0.0, 0.0)], "fewer than three"),
    ] {
        assert_eq!(asked.pipeline().executive.request_boundary(corners(pairs)), None);
        assert!(next_reply(&mut asked).text.contains(cause));
    }
    assert_eq!(finish(&mut asked), finish(&mut left_alone));
}

#[test]
fn a_goal_whose_way_shuts_is_given_up() {
    let mut simulation = under_way("");
    simulation.pipeline().executive.request_goal(Pose::new(-1.0, -2.0, 0.0));
    assert!(!next_reply(&mut simulation).is_failure);
    let boundary = corners(&[(0.0, -4.0), (9.0, -4.0), (9.0, 4.0), (0.0, 4.0)]);
    assert!(simulation.pipeline().executive.request_boundary(boundary).is_some());
    assert!(!next_reply(&mut simulation).is_failure);
    assert!(next_reply(&mut simulation).text.ends_with("given up: it is outside the boundary."));
    assert_eq!(finish(&mut simulation).stop_reason, StopReason::Explored);
    assert!(simulation.finish().outcome.trajectory.iter().all(|row| row.x < 9.1));
}

#[test]
fn a_boundary_may_be_concave_but_may_not_touch_itself() {
    let concave = [(0.0, 0.0), (2.0, 0.0), (4.0, 0.0), (4.0, 4.0), (2.0, 1.0), (0.0, 4.0)];
    assert!(Boundary::from_corners(corners(&concave)).is_ok());
    let touching = [(0.0, 0.0), (4.0, 0.0), (4.0, 4.0), (2.0, 0.0), (0.0, 4.0)];
    let closing_side_crosses = [(0.0, 0.0), (4.0, 0.0), (0.0, 4.0), (4.0, 4.0)];
    for pairs in [&touching[..], &closing_side_crosses] {
        assert_eq!(Boundary::from_corners(corners(pairs)), Err(BoundaryError::CrossesItself));
    }
}
