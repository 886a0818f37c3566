//! Exploring with a driver that takes goals.

use rayon::prelude::*;
use siren_slam::internals::control::{Answer, Handover, Velocity};
use siren_slam::internals::geometry::{Bounds, Point, Pose, wrap_angle};
use siren_slam::internals::pipeline::Pipeline;
use siren_slam::internals::planning::{Command, DriverNews, Path, StopReason};
use siren_slam::internals::run::Simulation;
use siren_slam::internals::study::Site;

use super::driver::Driver;
use crate::support::settings;

const NAV2: &str = "profile=robot sim.range_m=12 sim.beams=240 sim.period_s=0.25 robot.max_speed_m_s=0.5 \
    robot.max_acceleration_m_s2=2.5 robot.max_turn_rate_rad_s=1.8 planning.margin_m=0.06 \
    planning.progress_timeout_s=30 planning.max_deviation_m=1.5 mapping.update_distance_m=0.4";

fn begin(world: &str, with: &str) -> Simulation {
    let site = Site::load(world).unwrap();
    let setup = site.setup(None, &settings(&format!("{NAV2} {with}"))).unwrap();
    let (mut params, start) = (Simulation::pipeline_params(&setup.config), setup.start.unwrap());
    params.planner.has_goal_driver = true;
    Simulation::resume(site.world.clone(), setup, start, Pipeline::new(&params, start), vec![], 0)
}

/// Runs to the end, and returns the true poses. `steer` gets the goal, and may answer.
fn drive(
    simulation: &mut Simulation,
    mut steer: impl FnMut(&mut Simulation, Option<Pose>) -> (Velocity, Option<Answer>),
) -> Vec<Pose> {
    let (mut handover, mut poses) = (Handover::default(), vec![]);
    loop {
        let (time, robot) = (simulation.simulator().time(), simulation.pipeline().slam.location().pose());
        assert!(time < 7200.0, "the run does not end");
        if let Some(command) = simulation.pipeline().new_command.take() {
            handover.follow(&command);
        }
        let (command, answer) = steer(simulation, handover.goal(time));
        if let Some(news) = answer.and_then(|answer| handover.hear(answer, time, robot.position)) {
            simulation.pipeline().executive.note_driver(news);
        }
        poses.push(simulation.simulator().true_pose());
        if simulation.step_with(|_, _| command).is_some() {
            return poses;
        }
    }
}

/// The most times that the robot has turned back at one spot.
fn most_visits(poses: &[Pose]) -> usize {
    let mut path = vec![poses[0].position];
    for pose in poses {
        path.extend(((pose.position - path[path.len() - 1]).norm() > 0.25).then_some(pose.position));
    }
    let heading = |from: Point, to: Point| (to - from).y.atan2((to - from).x);
    let is_turn =
        |five: &&[Point]| wrap_angle(heading(five[0], five[2]) - heading(five[2], five[4])).abs() > 2.2;
    let mut turns = Vec::from_iter(
        path.windows(5).enumerate().filter(|(_, five)| is_turn(five)).map(|(at, five)| (at, five[2])),
    );
    turns.dedup_by(|later, first| later.0 < first.0 + 4);
    turns
        .iter()
        .map(|(_, spot)| turns.iter().filter(|(_, other)| (other - spot).norm() < 0.5).count())
        .max()
        .unwrap_or(0)
}

/// `SIREN_DRIVER_RUNS=200` makes it the benchmark.
#[test]
fn runs_in_five_buildings_all_end_with_the_floor_seen_and_no_shuttling() {
    let runs: u64 = std::env::var("SIREN_DRIVER_RUNS").map_or(10, |runs| runs.parse().unwrap());
    let run = |seed: u64| {
        let mut simulation = begin(&format!("generated-{}", 21 + seed % 5), &format!("seed={seed}"));
        let mut driver = Driver::new(simulation.simulator().world(), seed);
        let mut map = Bounds::default();
        let poses = drive(&mut simulation, |simulation, goal| {
            let (time, robot) = (simulation.simulator().time(), simulation.simulator().true_pose());
            // Its map comes every 5 s, and ends at the walls. In every third run a `planner_frequency` of 0.33 is set.
            if time % 5.0 < 0.1 || map.area() == 0 {
                map = simulation.pipeline().grids().occupancy.bounds_where(|cell| cell.is_occupied());
            }
            if seed.is_multiple_of(3)
                && time % 3.0 < 0.1
                && goal.is_some_and(|goal| (goal.position - robot.position).norm() > 1.5)
            {
                simulation.pipeline().executive.reconsider();
            }
            driver.step(goal, time, robot, map)
        });
        let (summary, visits) = (simulation.finish().outcome.summary, most_visits(&poses));
        let is_good =
            summary.coverage > Some(0.98) && summary.stop_reason != StopReason::Budget && visits <= 3;
        let (reason, seen) = (summary.stop_reason, summary.coverage);
        let line = format!(
            "seed {seed}: {reason:?}, {seen:.3?} seen, {:.0} m, {:.0} s, {visits} visits",
            summary.path_m, summary.duration_s
        );
        println!("{line}");
        (!is_good).then_some(line)
    };
    assert_eq!((0..runs).into_par_iter().filter_map(run).collect::<Vec<_>>(), Vec::<String>::new());
}

#[test]
fn a_driver_that_only_circles_is_noticed_within_15_m_and_the_run_ends() {
    let (mut simulation, mut noticed) = (begin("generated-21", ""), vec![]);
    drive(&mut simulation, |simulation, _| {
        let is_noticed = simulation.take_notices().iter().any(|notice| notice.contains("gained nothing"));
        if is_noticed {
            noticed.push(simulation.pipeline().executive.status().distance_m);
        }
        (Velocity { linear: 0.5, angular: 1.0 }, None)
    });
    // The first laps still show something new. From then on nothing does.
    assert!(noticed.len() > 2 && noticed.windows(2).all(|pair| pair[1] - pair[0] < 15.0), "{noticed:?}");
    assert_eq!(simulation.finish().outcome.summary.stop_reason, StopReason::Unreachable);
}

#[test]
fn a_driver_that_refuses_the_way_to_the_first_wall_is_not_asked_for_ever() {
    let mut simulation = begin("warehouse-l1", "sim.range_m=1.5");
    drive(&mut simulation, |_, goal| (Velocity::default(), goal.map(|_| Answer::Aborted(208))));
    assert_eq!(simulation.finish().outcome.summary.stop_reason, StopReason::Unreachable);
}

#[test]
fn answers_are_judged_by_where_the_robot_is_and_by_whose_fault_they_are() {
    let (goal, far) = (Pose::new(5.0, 0.0, 0.0), Point::zeros());
    let fresh = || {
        let mut handover = Handover::default();
        handover.follow(&Command::Follow(Path { waypoint: Some(goal), ..Path::default() }));
        handover
    };
    assert_eq!(fresh().hear(Answer::Succeeded, 0.0, Point::new(4.7, 0.0)), Some(DriverNews::Arrived));
    assert_eq!(fresh().hear(Answer::Aborted(104), 0.0, far), Some(DriverNews::GaveUp));
    assert_eq!(fresh().hear(Answer::Aborted(204), 0.0, far), Some(DriverNews::GoalOffMap));

    let mut handover = fresh();
    let off_map = [0.0, 5.0, 8.0].map(|time| handover.hear(Answer::Aborted(204), time, Point::new(4.0, 0.0)));
    assert_eq!(off_map, [None, None, Some(DriverNews::GoalOffMap)]);

    let mut handover = fresh();
    assert!(handover.hear(Answer::Succeeded, 0.0, far).is_none() && handover.goal(0.0) == Some(goal));
    assert_eq!(
        [1.0, 2.0].map(|time| handover.hear(Answer::Succeeded, time, far)),
        [None, Some(DriverNews::GaveUp)]
    );

    // With no TF, Jazzy aborts at once with no code, and Lyrical with 1, 2 or 9002.
    for code in [0, 1, 2, 202, 9002] {
        let mut handover = fresh();
        let gave_up = (0..60).map(f64::from).find(|&time| {
            handover.hear(Answer::Accepted, time, far);
            let news = handover.hear(Answer::Aborted(code), time, far);
            assert_eq!(handover.fault(time).is_some(), news.is_none());
            news.is_some()
        });
        assert_eq!(gave_up, Some(30.0), "code {code}");
    }

    // Humble gives no code after its recoveries either.
    let mut handover = fresh();
    handover.hear(Answer::Accepted, 0.0, far);
    assert_eq!(handover.hear(Answer::Aborted(0), 25.0, far), Some(DriverNews::GaveUp));
}
