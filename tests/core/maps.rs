//! Properties of dispersion probability, the two maps and SiREn.

use proptest::prelude::*;
use siren_slam::internals::geometry::*;
use siren_slam::internals::grids::*;
use siren_slam::internals::map::MapError;
use siren_slam::internals::pipeline::StepError;
use siren_slam::internals::sensing::Scan;
use siren_slam::internals::slam::SlamError;
use siren_slam::internals::uncertainty::*;

use crate::support::{PosedMapper, assert_close, room_scan, seeded};

fn mapper(params: &MappingParams) -> PosedMapper {
    PosedMapper::new(params, 1.0)
}

/// Maps a room from `truth`, believing that the robot is `error` away from there.
fn look(mapper: &mut PosedMapper, half_size: (f64, f64), truth: Point, error: Point, sigma: f64, time: f64) {
    let estimate = PoseEstimate::isotropic(Pose { position: truth + error, yaw: 0.0 }, sigma * sigma);
    mapper.observe(&Scan { time, ..room_scan(half_size, truth) }, &estimate).unwrap();
}

proptest! {
    #![proptest_config(seeded(256))]

    #[test]
    fn dp_falls_as_sigma_grows(x in 0.02..5.0_f64, y in 0.02..5.0_f64, rho in -0.999..0.999, growth in 1.01..3.0_f64) {
        let dp = |x: f64, y: f64| dispersion_probability_2d([x * x, rho * x * y, y * y], [0.1, 0.1]);
        prop_assert!(dp(x * growth, y * growth) < dp(x, y));
        prop_assert!(dp(x * growth, y) <= dp(x, y) * (1.0 + 1e-6));
        let independent = |x: f64| dispersion_probability([(x, 0.1), (y, 0.1), (0.3, 0.2)]);
        prop_assert!(independent(x * growth) < independent(x));
    }
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn an_explored_cell_never_gets_worse(views in prop::collection::vec((-3.0..3.0, -2.0..2.0, 0.05..3.0), 2..10)) {
        let (mut mapper, bounds) = (mapper(&MappingParams::default()), Bounds::around(Cell::new(0, 0), 90));
        let beta = logit(Scale::planar(1.0, 0.1).beta()) as f32;
        for (x, y, sigma) in views {
            let before = mapper.grids().dispersion.log_odds.window(bounds);
            look(&mut mapper, (7.0, 3.0), Point::new(x, y), Point::zeros(), sigma, 0.0);
            let after = mapper.grids().dispersion.log_odds.window(bounds);
            for (&before, &after) in before.values().iter().zip(after.values()) {
                prop_assert!(before.is_nan() || before <= beta || after >= before);
            }
        }
    }

    #[test]
    fn siren_hardly_depends_on_the_cell_size(width in 3.0..9.0, height in 2.0..6.0, sigma in 0.1..0.6) {
        let siren = |cell_size_m: f64| {
            let mut mapper = mapper(&MappingParams { cell_size_m, ..Default::default() });
            for step in -8..8 {
                look(&mut mapper, (width, height), Point::new(0.25 * f64::from(step), 0.3), Point::zeros(), sigma, 0.0);
            }
            Score::of(&mapper.grids().dispersion, 1.0).siren
        };
        prop_assert!((siren(0.05) / siren(0.1) - 1.0).abs() < 0.03);
    }

    #[test]
    fn siren_is_the_sum_over_seen_cells_whatever_the_padding(
        dps in prop::collection::vec(prop::option::of(1e-5..0.9_f32), 400),
        padding in 1..80,
    ) {
        let (bounds, mut map) = (Bounds::new(Cell::new(-7, -7), 20, 20), DispersionMap::new(0.1, 1.0, 0.1));
        let values = dps.iter().map(|dp| dp.unwrap_or(f32::NAN)).collect();
        map.set_probabilities(&Raster::from_values(bounds, values).unwrap());
        let sum: f64 = dps.iter().flatten().map(|&dp| 0.01 * map.scale().siren_density(dp.into())).sum();
        let unpadded = Score::of(&map, 1.0);
        assert_close(unpadded.siren, sum, 1e-5);

        for cell in bounds.grown(padding).cells().filter(|&cell| !bounds.contains(cell)) {
            map.log_odds.set(cell, f32::NAN);
        }
        prop_assert_eq!(Score::of(&map, 1.0), unpadded);
    }
}

#[test]
fn an_empty_map_scores_nothing() {
    let map = DispersionMap::new(0.1, 1.0, 0.1);
    assert_eq!((Score::of(&map, 1.0), median_uncertainty(&map)), (Score::default(), None));
}

#[test]
fn the_running_score_equals_a_fresh_one() {
    let (mut mapper, mut keeper) = (mapper(&MappingParams::default()), Scorekeeper::new(1.0));
    for step in 0..40 {
        let step = f64::from(step);
        look(&mut mapper, (20.0, 3.0), Point::new(0.4 * step, 0.0), Point::zeros(), 0.1 + 0.04 * step, 0.0);
        let (running, fresh) =
            (keeper.update(&mapper.grids().dispersion), Score::of(&mapper.grids().dispersion, 1.0));
        assert_close(running.siren, fresh.siren, 1e-9);
        assert_close(running.beyond_sigma_max_m2, fresh.beyond_sigma_max_m2, 1e-9);
    }
    assert!(keeper.update(&mapper.grids().dispersion).beyond_sigma_max_m2 > 1.0);
}

#[test]
fn each_cell_gets_the_dp_of_its_own_covariance_once() {
    let params = MappingParams::default();
    let mut estimate = PoseEstimate::isotropic(Pose::default(), 0.02);
    (estimate.covariance.m22, estimate.covariance.m33) = (0.05, 0.002);
    let mut mapper = mapper(&params);
    mapper.observe(&room_scan((9.0, 9.0), Point::zeros()), &estimate).unwrap();
    let beta = logit(Scale::planar(1.0, 0.1).beta());
    for cell in [Cell::new(1, 0), Cell::new(45, 3), Cell::new(-20, 31), Cell::new(7, -48)] {
        let at = cell.centre(0.1);
        let reading = cell_log_odds(&params, &estimate, Point::zeros(), at.normalize(), at.norm());
        assert_close(mapper.grids().dispersion.log_odds.get(cell).into(), (beta + reading) / 2.0, 2e-3);
    }
    let along_x = |range: f64| cell_log_odds(&params, &estimate, Point::zeros(), Point::x(), range);
    let across = 0.05 + 16.0 * (0.002 + params.bearing_sigma_rad.powi(2));
    assert_close(along_x(4.0), logit(dispersion_probability_2d([0.0344, 0.0, across], [0.1; 2])), 1e-9);
}

#[test]
fn standing_still_improves_no_cell() {
    let mut mapper = mapper(&MappingParams::default());
    let scores: Vec<_> = (0..5)
        .map(|second| {
            look(&mut mapper, (3.0, 3.0), Point::zeros(), Point::zeros(), 0.1, second.into());
            Score::of(&mapper.grids().dispersion, 1.0).siren
        })
        .collect();
    assert!(scores[0] > 0.0 && scores.iter().all(|score| (score - scores[0]).abs() < 1e-9));
}

#[test]
fn a_wall_drawn_from_a_wrong_pose_heals() {
    let mut mapper = mapper(&MappingParams::default());
    let mut drive = |error: f64, sigma: f64, scans: i32| {
        for step in 0..scans {
            let truth = Point::new(0.25 * f64::from(step % 8) - 1.0, 0.0);
            look(&mut mapper, (8.0, 1.05), truth, Point::new(0.0, error), sigma, 0.0);
        }
        let is_wall = |y: &i32| mapper.grids().occupancy.get(Cell::new(0, *y)).is_occupied();
        (-11..=10).filter(is_wall).collect::<Vec<_>>()
    };
    assert_eq!(drive(0.8, 0.9, 40), [-3], "a ghost wall runs down the corridor");
    assert_eq!(drive(0.0, 0.1, 6), [-11, 10], "six confident scans leave only the true walls");
    assert_eq!(drive(0.8, 0.9, 1), [-11, 10], "one doubtful scan does not undo them");
}

#[test]
fn an_absurd_pose_is_refused() {
    let mut mapper = mapper(&MappingParams::default());
    let mut observe = |x: f64, variance: f64| {
        mapper.observe(
            &room_scan((3.0, 3.0), Point::zeros()),
            &PoseEstimate::isotropic(Pose::new(x, 0.0, 0.0), variance),
        )
    };
    assert!(matches!(observe(f64::NAN, 0.01), Err(StepError::Extent(_))));
    assert_eq!(observe(0.0, f64::INFINITY), Err(SlamError::Map(MapError::BadNumber).into()));
    assert_eq!(observe(1e12, 0.01), Err(OutOfExtent(Point::new(1e12, 0.0)).into()));
    assert_eq!(observe(0.0, 0.0), Ok(true));
    assert!(Score::of(&mapper.grids().dispersion, 1.0).siren.is_finite());
}

#[test]
fn floor_has_lasted_once_it_was_seen_from_two_places_a_stride_apart() {
    let params = MappingParams::default();
    let (mut mapper, mut lasting) = (mapper(&params), LastingView::new(params.cell_size_m));
    // The first scan reaches only a metre.
    let mut look_from = |x: f64, range_m: f32| {
        let pose = Pose::new(x, 0.0, 0.0);
        let scan = Scan { time: 10.0 * x, ..room_scan((3.0, 3.0), pose.position) }.within(range_m);
        mapper.observe(&scan, &PoseEstimate::isotropic(pose, 1e-4)).unwrap();
        let map = &mapper.grids().occupancy;
        lasting.observe(&scan, pose, map);
        let far = map.cell_of(Point::new(0.8, 2.3));
        (map.get(far).is_free(), lasting.cells.get(far), lasting.cells.get(map.cell_of(pose.position)))
    };
    assert_eq!(look_from(0.0, 1.0), (false, false, true));
    assert_eq!(look_from(0.5, 5.0), (true, false, true));
    assert_eq!(look_from(1.0, 5.0), (true, false, true));
    assert_eq!(look_from(1.5, 5.0), (true, true, true));
}
