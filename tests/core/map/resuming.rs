//! What a robot has learnt outlasts its run.

use serde_json::json;
use siren_slam::internals::formats::checkpoint::Checkpoint;
use siren_slam::internals::map::{Edit, Trajectory, TrajectoryId};
use siren_slam::internals::pipeline::Pipeline;
use siren_slam::internals::planning::{Memory, StopReason};
use siren_slam::internals::run::Simulation;
use siren_slam::internals::slam::Slam;

use super::Folder;
use crate::exploration::{begin_in_room, step_until};
use crate::graph::{Drive, floor};

/// Wheels that count 5% too much learn that among pilasters, and resume where the corridor is bare.
///
/// Returns the gain that the resumed trajectory has, and the error of its first 6 m.
fn resume_in_a_bare_corridor(forgets: bool) -> (f64, f64) {
    let pilasters =
        Vec::from_iter((0..10).map(|index| 1.5 * f64::from(index)).map(|x| [x, 1.7, x + 0.4, 2.0]));
    let with = "sim.range_m=3.5 sim.distance_error=0 sim.slip_m=0.003";
    let mut drive = Drive::new(floor([0.0, 0.0, 60.0, 2.0], &pilasters), (1.0, 1.0), with);
    drive.tamper = Box::new(|_, odometry| odometry.odom_from_base.position *= 1.05);
    drive.follow(&[(20.0, 1.0)]);

    let folder = Folder::with(&Checkpoint { slam: Some(drive.slam.state()), ..Checkpoint::default() });
    let mut stored = folder.load().unwrap().slam.unwrap();
    if forgets {
        stored.map.apply(&Edit::Trajectory(TrajectoryId(0), Trajectory::default())).unwrap();
    }
    drive.resume(stored, None);
    drive.stand(1);
    let miss = |drive: &Drive| drive.estimate().pose.position.x - drive.simulator.true_pose().position.x;
    let before = miss(&drive);
    drive.follow(&[(26.0, 1.0)]);
    let calibration = drive.slam.map.trajectories()[&TrajectoryId(1)].calibration.as_ref().unwrap();
    (calibration.wheels[0].gains.x, (miss(&drive) - before).abs())
}

#[test]
fn the_wheels_stay_calibrated() {
    let ((gain, error), (no_gain, plain_error)) =
        (resume_in_a_bare_corridor(false), resume_in_a_bare_corridor(true));
    println!(
        "with a gain of {gain:.4}, 6 m are off by {error:.3} m; with {no_gain:.4}, by {plain_error:.3} m"
    );
    assert!((gain - (1.0 / 1.05 - 1.0)).abs() < 0.005 && no_gain.abs() < 0.005);
    assert!(error < 0.05 && plain_error > 0.25);
}

/// The run that goes on from another's file, with the memory in that or with none.
fn resumed(earlier: &mut Simulation, forgets: bool) -> Simulation {
    let stored = Folder::with(&earlier.checkpoint()).load().unwrap();
    let (setup, truth) = (earlier.setup().clone(), earlier.simulator().true_pose());
    let params = Simulation::pipeline_params(&setup.config);
    let slam = Slam::resume(&params.slam, stored.slam.unwrap(), None).unwrap();
    let memory = if forgets { Memory::default() } else { stored.planner.unwrap() };
    let pipeline = Pipeline::resume(&params, slam, stored.grids.unwrap(), memory);
    Simulation::resume(
        earlier.simulator().world().clone(),
        setup,
        truth,
        pipeline,
        stored.trajectory.unwrap(),
        0,
    )
}

#[test]
fn frontiers_that_have_had_their_tries_get_no_more() {
    // The wheels never turn, so every try fails.
    let decisions_to_the_end = |simulation: &mut Simulation| {
        let reason = (0..20_000).find_map(|_| simulation.step_with(|_, _| Default::default()));
        assert_eq!(reason, Some(StopReason::Unreachable));
        simulation.pipeline().executive.status().decisions
    };
    let with = "planner=pps1 rrt.samples=200 sim.beams=180 sim.range_m=3 sim.period_s=0.5 sim.lost_beams=0";
    let mut first = begin_in_room([-1.0, -1.0, 9.0, 1.0], &[], with);
    assert!(decisions_to_the_end(&mut first) > 1);
    let [remembering, forgetting] =
        [false, true].map(|forgets| decisions_to_the_end(&mut resumed(&mut first, forgets)));
    assert!(remembering == 1 && forgetting > 1, "{remembering} and {forgetting} decisions");
}

#[test]
fn a_loop_that_was_tried_is_remembered() {
    let with = "sim.beams=180 sim.period_s=0.25 robot.max_speed_m_s=0.6 sim.imu=false";
    let mut first = begin_in_room([-1.0, -1.0, 33.0, 15.0], &[[1.0, 1.0, 31.0, 13.0]], with);
    step_until(&mut first, |simulation| !simulation.pipeline().executive.status().closures.is_empty());
    let place = first.pipeline().executive.status().closures[0].place;

    let mut second = resumed(&mut first, false);
    assert!(second.pipeline().executive.memory() == first.pipeline().executive.memory());
    let tried = json!({"target": {"position": place, "kind": "loop"}, "recent": 1.0, "total": 1.0});
    let goals = json!(second.pipeline().executive.memory())["goals"].take();
    assert!(goals.as_array().unwrap().contains(&tried), "{goals}");
}
