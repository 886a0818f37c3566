//! Scans as real drivers send them, from the raw ranges to the map.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use siren_slam::internals::config::{Config, Setup};
use siren_slam::internals::control::Velocity;
use siren_slam::internals::geometry::{Point, Pose};
use siren_slam::internals::pipeline::{Pipeline, StepError};
use siren_slam::internals::planning::{PlannerKind, StopReason};
use siren_slam::internals::run::{Poses, Run, Simulation};
use siren_slam::internals::sensing::{Odometry, Reading, Scan, transform};
use siren_slam::internals::sim::{Solid, World};

use crate::log_drive::{blank, drive, replay, robot_config, robot_filter_config, room, route};
use crate::slam_scene::distance_to_nearest;

fn usual(_: usize) -> Scan {
    blank(-PI, TAU / 720.0, 720)
}

fn with_beams_set(is_set: impl Fn(usize, usize) -> bool, range: f32) -> Vec<Reading> {
    let mut readings = drive(usual);
    for (index, reading) in readings.iter_mut().enumerate() {
        let beams = reading.scan.ranges.iter_mut().enumerate();
        beams.filter(|(beam, _)| is_set(index, *beam)).for_each(|(_, old)| *old = range);
    }
    readings
}

/// Of the cells that are not as in the room: walls that are missing or invented, and space cleared outside.
fn wrong_cells(run: &Run) -> [usize; 3] {
    let grid = &run.outcome.maps.occupancy;
    let is_within = |at: Point, margin: f64| {
        let is_below = |x: f64, y: f64| at.x < x + margin && at.y < y + margin;
        at.min() > -1.45 - margin && (is_below(3.05, 0.65) || is_below(1.25, 2.55))
    };
    let mut wrong = [0; 3];
    for cell in grid.bounds().cells() {
        let (at, value) = (cell.centre(0.1), grid.get(cell));
        let (is_inside, is_outside) = (is_within(at, -0.05), !is_within(at, 0.05));
        wrong[0] += usize::from(!is_inside && !is_outside && !value.is_occupied());
        wrong[1] += usize::from((is_inside || is_outside) && value.is_occupied());
        wrong[2] += usize::from(is_outside && value.is_free());
    }
    wrong
}

/// Every scan is used, and by either kind of pose the map is the room's.
#[track_caller]
fn assert_maps_the_room(readings: &[Reading], config: &Config) {
    for poses in [Poses::Recorded, Poses::Slam] {
        let (run, notices) = replay(readings, config, poses);
        let [missing, invented, cleared] = wrong_cells(&run);
        assert!(missing <= 2 && invented + cleared == 0, "{missing}, {invented}, {cleared} at {poses:?}");
        assert!(run.outcome.trajectory.len() == readings.len() && notices.is_empty(), "{notices:?}");
    }
}

#[test]
fn invalid_ranges_make_no_obstacle_and_clear_nothing() {
    for range in [0.0, f32::NAN, f32::NEG_INFINITY, 0.04, -1.0] {
        assert_maps_the_room(
            &with_beams_set(|scan, beam| (beam / 9 + scan) % 4 == 0, range),
            &robot_config(),
        );
    }
}

#[test]
fn no_return_is_never_an_obstacle_and_clears_past_a_wall_only_if_asked() {
    for range in [f32::INFINITY, 8.01, 81.8] {
        let (readings, mut config) = (with_beams_set(|_, beam| beam < 20, range), robot_config());
        assert_maps_the_room(&readings, &config);
        config.scan.loses_beams = false;
        let [_, invented, cleared] = wrong_cells(&replay(&readings, &config, Poses::Recorded).0);
        assert!(invented == 0 && cleared > 100);
        config.scan.clear_without_return = false;
        assert_maps_the_room(&readings, &config);
    }
}

#[test]
fn range_max_itself_is_no_return() {
    assert_maps_the_room(&with_beams_set(|scan, beam| (beam + scan) % 20 == 0, 8.0), &robot_config());
}

#[test]
fn a_dead_sensor_is_named_and_the_robot_stays_until_a_beam_returns() {
    let mut pipeline = Pipeline::new(&robot_config().for_pipeline(), Pose::default());
    let step = |pipeline: &mut Pipeline, scan: Scan| -> Result<Velocity, StepError> {
        let cleaned = pipeline.input.take(scan, &Odometry::default())?.unwrap();
        pipeline.step(&cleaned, &Odometry::default(), None)
    };
    for index in 0..20 {
        let scan = Scan { time: f64::from(index), ..usual(0) };
        assert!(step(&mut pipeline, scan).unwrap_err().to_string().contains("may be dead"));
    }
    assert_eq!(pipeline.grids().occupancy.revision(), 0);
    let alive = |index| {
        room().fill(Scan { time: 20.0 + 0.1 * f64::from(index), ..usual(0) }, Pose::new(2.3, -0.5, 0.0))
    };
    assert!((0..20).any(|index| step(&mut pipeline, alive(index)).unwrap() != Velocity::default()));

    let (run, notices) =
        replay(&with_beams_set(|scan, _| scan < 3, f32::INFINITY), &robot_config(), Poses::Slam);
    assert!(matches!(&notices[..], [notice] if notice.contains("3 of 39") && notice.contains("may be dead")));
    assert_eq!(wrong_cells(&run)[2], 0);
}

#[test]
fn the_beam_count_and_range_max_may_change_with_each_scan() {
    let mut readings = drive(|index| blank(0.0, TAU / (451 + index % 10) as f64, 451 + index % 10));
    for Reading { scan, .. } in &mut readings {
        scan.range_max = scan.ranges.iter().copied().fold(0.0, f32::max);
    }
    assert_maps_the_room(&readings, &robot_config());
}

#[test]
fn angles_come_from_angle_min_and_the_increment_wherever_the_sweep_starts_and_ends() {
    // The first is one range short of the 721 that a header from -pi to pi implies.
    let increment = TAU / 720.0;
    for (first, step, beams) in
        [(-PI, increment, 720), (-PI, increment, 721), (0.0, increment, 720), (PI, -increment, 720)]
    {
        assert_maps_the_room(&drive(|_| blank(first, step, beams)), &robot_config());
    }
}

#[test]
fn the_sensor_may_be_offset_turned_backwards_or_upside_down() {
    let (level, backwards, upside_down) = ([0., 0., 0., 1.], [0., 0., 1., 0.], [1., 0., 0., 0.]);
    for (rotation, yaw, sense) in [(level, 0.0, 1.0), (backwards, PI, 1.0), (upside_down, 0.0, -1.0)] {
        let truly =
            Scan { base_from_sensor: Pose::new(0.2, -0.1, yaw), ..blank(-sense, sense * TAU / 720.0, 720) };
        let mut readings = drive(|_| truly.clone());
        for Reading { scan, .. } in &mut readings {
            let sent = Scan { ranges: scan.ranges.clone(), time: scan.time, ..blank(-1.0, TAU / 720.0, 720) };
            *scan = sent.mounted(&transform([0.2, -0.1, 0.3], rotation).unwrap());
        }
        assert_maps_the_room(&readings, &robot_config());
    }
}

#[test]
fn without_intensities_corners_are_the_landmarks_and_one_line_says_so() {
    let mut readings = drive(usual);
    readings.iter_mut().for_each(|reading| reading.scan.intensities.clear());
    for config in [Config::default(), robot_filter_config()] {
        let (run, notices) = replay(&readings, &config, Poses::Recorded);
        assert!(matches!(&notices[..], [notice] if notice.contains("no intensities, so corners")));
        let found: Vec<_> = run.outcome.landmarks.iter().map(|landmark| landmark.position).collect();
        assert!(
            found.len() == 6
                && room().walls[0].iter().all(|&corner| distance_to_nearest(corner, &found) < 0.05)
        );
    }
}

#[test]
fn a_minimum_range_removes_the_robots_own_legs() {
    let (readings, mut config) =
        (with_beams_set(|_, beam| (80..100).contains(&(beam % 180)), 0.2), robot_config());
    assert!(wrong_cells(&replay(&readings, &config, Poses::Recorded).0)[1] > 0);
    config.scan.min_range_m = 0.25;
    assert_maps_the_room(&readings, &config);
}

#[test]
fn a_field_of_view_of_90_degrees_finishes_the_room() {
    let walls = [
        [-2., -2., 6., -1.8],
        [5.8, -2., 6., 1.],
        [1.5, 1., 6., 6.],
        [-2., 5.8, 1.5, 6.],
        [-2., -2., -1.8, 6.],
    ];
    let mut config = Config { planner: PlannerKind::Pps1, ..robot_config() };
    (config.sim.field_of_view_rad, config.sim.beams) = (FRAC_PI_2, 180);
    let setup = Setup { config, world: None, start: Some(route()[0]) };
    let summary =
        Simulation::new(World::new(walls.map(Solid::wall).into(), None), setup).run().outcome.summary;
    assert!(summary.stop_reason == StopReason::Explored && summary.coverage > Some(0.95), "{summary:?}");
    assert!(summary.collisions == Some(0) && summary.pose_rmse_m < Some(0.1), "{summary:?}");
}
