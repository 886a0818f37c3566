//! Pauses, boundaries, budgets and the way home.

use siren_slam::internals::planning::StopReason;
use siren_slam::internals::run::Simulation;

use super::{begin_in_room, finish, step_until};

fn hall(with: &str) -> Simulation {
    begin_in_room([-2.0, -3.0, 30.0, 3.0], &[], &format!("gain.effort=10 {with}"))
}

#[test]
fn a_pause_stops_the_robot_and_its_clock() {
    let mut simulation = hall("mission.max_duration_s=30");
    step_until(&mut simulation, |simulation| simulation.simulator().velocity().linear > 0.25);
    simulation.pipeline().executive.set_paused(true);
    let (place, clock) =
        (simulation.simulator().true_pose(), simulation.pipeline().executive.status().duration_s);
    assert!((0..600).all(|_| simulation.step().is_none()));
    assert!((simulation.simulator().true_pose().position - place.position).norm() < 0.15);
    assert_eq!(simulation.pipeline().executive.status().duration_s, clock);

    simulation.pipeline().executive.set_paused(false);
    let summary = finish(&mut simulation);
    assert!(
        summary.stop_reason == StopReason::Budget && (summary.duration_s - 90.0).abs() < 1.0,
        "{summary:?}"
    );
}

#[test]
fn the_robot_stays_within_its_boundary() {
    let mut simulation = hall("mission.boundary_m=-2,-3,10,3");
    assert_eq!(finish(&mut simulation).stop_reason, StopReason::Explored);
    let furthest = simulation.finish().outcome.trajectory.iter().map(|row| row.x).fold(0.0, f64::max);
    assert!((5.0..10.2).contains(&furthest), "{furthest}");
}

#[test]
fn a_boundary_that_cannot_be_reached_is_not_explored() {
    assert_eq!(finish(&mut hall("mission.boundary_m=50,50,60,60")).stop_reason, StopReason::Unreachable);
}

#[test]
fn a_spent_budget_sends_the_robot_home() {
    let mut simulation = hall("mission.max_distance_m=12 mission.return_home=true");
    let summary = finish(&mut simulation);
    assert!(summary.stop_reason == StopReason::Budget && summary.path_m > 17.0, "{summary:?}");
    assert!(simulation.simulator().true_pose().position.norm() < 0.6);
}
