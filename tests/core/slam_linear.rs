//! The paper's linear filter.

use std::f64::consts::TAU;

use nalgebra::{DMatrix, DVector, Matrix2};
use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use siren_slam::internals::geometry::{Point, Pose, direction};
use siren_slam::internals::sensing::{Odometry, Scan};
use siren_slam::internals::slam::{MAX_KEY_LANDMARKS, SlamError, SlamParams};
use statrs::distribution::{ChiSquared, ContinuousCDF};

use crate::slam_scene::{Filter, Robot, Scene, blank_scan, distance_to_nearest, points};
use crate::support::assert_close;

const VARIANCE: f64 = 0.01;

/// What a robot at the origin sees of reflective posts.
fn scan_of_posts(posts: impl IntoIterator<Item = Point>, radius: f64) -> Scan {
    Scene::of_posts(posts, radius, 997.0).fill(blank_scan(), Pose::default())
}

fn at(position: Point) -> Odometry {
    Odometry::new(Pose { position, yaw: 0.0 }, Some(1.0))
}

fn noise(rng: &mut Pcg64, variance: f64) -> Point {
    Point::from_fn(|_, _| variance.sqrt() * rng.sample::<f64, _>(StandardNormal))
}

#[test]
fn mean_nees_lies_in_the_95_percent_band() {
    const RUNS: u64 = 200;
    const STEPS: usize = 250;
    let posts = [(2.0, -2.0), (9.0, 1.0), (3.0, 10.0), (-6.0, 5.0)].map(|(x, y)| Point::new(x, y));
    let params = SlamParams { max_drift: 10.0, ..SlamParams::default() };
    let mut mean_nees = [0.0; STEPS];
    for seed in 0..RUNS {
        let mut rng = Pcg64::seed_from_u64(seed);
        let mut slam = Filter::new(&params, Pose::default());
        let (mut truth, mut odometry) = (noise(&mut rng, VARIANCE), Point::zeros());
        for (step, mean) in mean_nees.iter_mut().enumerate() {
            // What is in view is decided before the noise, or the sensor's range would cut off one tail of it.
            let in_view = posts.iter().map(|post| post - truth).filter(|offset| offset.norm() < 4.4);
            let scan = scan_of_posts(in_view.map(|offset| offset + noise(&mut rng, VARIANCE)), 0.05);
            let estimate = slam.track(&scan, &at(odometry)).unwrap();
            let error = estimate.pose.position - truth;
            *mean +=
                error.dot(&(estimate.position_covariance().try_inverse().unwrap() * error)) / RUNS as f64;
            let motion = 0.1 * direction(TAU * step as f64 / STEPS as f64);
            odometry += motion;
            truth += motion + noise(&mut rng, VARIANCE);
        }
    }
    let bound = |p| ChiSquared::new(2.0 * RUNS as f64).unwrap().inverse_cdf(p) / RUNS as f64;
    let band = bound(0.025)..bound(0.975);
    let overall = mean_nees.iter().sum::<f64>() / STEPS as f64;
    println!("mean NEES {overall:.3}, band {band:.3?}");
    assert!(band.contains(&overall), "{overall} is outside {band:?}");
}

/// The textbook filter over the robot's position and the landmarks.
struct Dense {
    mean: DVector<f64>,
    covariance: DMatrix<f64>,
}

impl Dense {
    fn add(&mut self, offset: Point) {
        let size = self.mean.len();
        let mut copy = DMatrix::identity(size + 2, size);
        copy.view_mut((size, 0), (2, 2)).fill_diagonal(1.0);
        (self.mean, self.covariance) = (&copy * &self.mean, &copy * &self.covariance * copy.transpose());
        for axis in 0..2 {
            self.mean[size + axis] += offset[axis];
            self.covariance[(size + axis, size + axis)] += VARIANCE;
        }
    }

    fn observe(&mut self, landmark: usize, offset: Point) {
        let mut h = DMatrix::zeros(2, self.mean.len());
        h.columns_mut(0, 2).fill_diagonal(-1.0);
        h.columns_mut(2 + 2 * landmark, 2).fill_diagonal(1.0);
        let spread = &h * &self.covariance * h.transpose() + Matrix2::identity() * VARIANCE;
        let gain = &self.covariance * h.transpose() * spread.try_inverse().unwrap();
        self.mean += &gain * (offset - &h * &self.mean);
        self.covariance -= gain * (h * &self.covariance);
    }
}

#[test]
fn it_equals_a_plain_dense_kalman_filter() {
    // Enough posts that most of them fall out of use, and are met again on the second lap.
    let posts: Vec<Point> =
        (0..100).map(|i| direction(TAU * f64::from(i) / 100.0) * (18.0 + 4.0 * f64::from(i % 2))).collect();
    let mut rng = Pcg64::seed_from_u64(1);
    let (mut truth, mut odometry) = (Point::new(20.0, 0.0), Point::zeros());
    let mut slam = Filter::new(&SlamParams::default(), Pose { position: truth, yaw: 0.0 });
    let covariance = DMatrix::identity(2, 2) * VARIANCE;
    let mut dense = Dense { mean: DVector::from_column_slice(truth.as_slice()), covariance };
    for step in 0..1500 {
        let scan = scan_of_posts(posts.iter().map(|post| post - truth), 0.13);
        let estimate = slam.track(&scan, &at(odometry)).unwrap();
        for used in slam.sightings() {
            if used.is_new { dense.add(used.offset) } else { dense.observe(used.id as usize, used.offset) }
        }
        assert!((estimate.pose.position - dense.mean.rows(0, 2)).norm() < 1e-9);
        assert!((estimate.position_covariance() - dense.covariance.view((0, 0), (2, 2))).norm() < 1e-10);
        assert_eq!((estimate.pose.yaw, estimate.covariance[(2, 2)]), (0.0, 0.0));
        let motion = 0.1 * direction(TAU / 4.0 + f64::from(step) * 0.005);
        odometry += motion;
        truth += motion + noise(&mut rng, 1e-5);
        if step < 1499 {
            for axis in 0..2 {
                dense.mean[axis] += motion[axis];
                dense.covariance[(axis, axis)] += VARIANCE;
            }
        }
    }
    let map = slam.landmarks();
    assert_eq!((map.landmarks.len(), map.keys.len()), (posts.len(), MAX_KEY_LANDMARKS));
    for (index, landmark) in map.landmarks.iter().enumerate() {
        let entry = 2 + 2 * index;
        assert!((landmark.position - dense.mean.rows(entry, 2)).norm() < 1e-9);
        assert!((landmark.covariance - dense.covariance.view((entry, entry), (2, 2))).norm() < 1e-10);
        let to_key = |&key: &usize| (map.landmarks[key].position - landmark.position).norm();
        assert!(map.keys.iter().map(to_key).any(|distance| distance < 6.5), "the keys leave a gap");
    }
    let entries: Vec<usize> = [0].into_iter().chain(map.keys.iter().map(|key| 2 + 2 * key)).collect();
    assert!(
        (map.joint_covariance - dense.covariance.select_rows(&entries).select_columns(&entries)).norm()
            < 1e-9
    );
}

#[test]
fn it_steps_once_per_tenth_of_a_metre_whatever_the_speed() {
    let empty = scan_of_posts([], 0.13);
    for (tick, ticks) in [(0.03, 101), (0.007, 430), (0.5, 6)] {
        let mut slam = Filter::new(&SlamParams::default(), Pose::default());
        for index in 0..=ticks {
            let position = Point::new(tick * f64::from(index), 0.0);
            assert!((slam.track(&empty, &at(position)).unwrap().pose.position - position).norm() < 1e-12);
        }
        assert_close(slam.estimate().covariance[(0, 0)], 31.0 * VARIANCE, 1e-9);
    }
}

#[test]
fn standing_still_or_turning_adds_no_information() {
    let mut slam = Filter::new(&SlamParams::default(), Pose::new(0.0, 0.0, 0.5));
    for index in 0..100 {
        let odometry = Odometry { heading: Some(2.0 + 0.01 * f64::from(index)), ..Odometry::default() };
        slam.track(&scan_of_posts([Point::new(2.0, 0.0)], 0.13), &odometry).unwrap();
    }
    assert_close(slam.estimate().pose.yaw, 1.49, 1e-9);
    assert_close(slam.landmarks().landmarks[0].covariance[(0, 0)], 2.0 * VARIANCE, 1e-9);
}

#[test]
fn a_post_is_placed_at_its_centre_even_astride_the_scans_seam() {
    for (post, radius) in [((2.0, 0.0), 0.13), ((-1.0, 4.0), 0.13), ((0.6, -0.1), 0.25), ((3.0, 3.0), 0.019)]
    {
        let post = Point::new(post.0, post.1);
        let mut slam = Filter::new(&SlamParams::default(), Pose::default());
        slam.track(&scan_of_posts([post], radius), &Odometry::default()).unwrap();
        let landmarks = slam.landmarks().landmarks;
        assert_eq!(landmarks.len(), 1);
        assert!((landmarks[0].position - post).norm() < 0.035, "{post} became {}", landmarks[0].position);
    }
}

#[test]
fn a_new_post_is_not_taken_for_an_old_one_when_sigma_is_metres() {
    let posts = [Point::new(0.0, -4.0), Point::new(0.0, 4.0)];
    let mut slam = Filter::new(&SlamParams::default(), Pose::new(0.0, -2.0, 0.0));
    let route =
        [(0.0, -2.0), (60.0, -2.0), (60.0, 2.0), (0.0, 2.0), (0.0, -2.0)].map(|(x, y)| Point::new(x, y));
    let (mut odometry, mut worst_sigma) = (Point::zeros(), 0.0_f64);
    for leg in route.windows(2) {
        let along = (leg[1] - leg[0]).normalize();
        for step in 0..((leg[1] - leg[0]).norm() * 10.0).round() as u32 {
            let truth = leg[0] + along * 0.1 * f64::from(step);
            let estimate = slam.track(&scan_of_posts(posts.map(|post| post - truth), 0.13), &at(odometry));
            worst_sigma = worst_sigma.max(estimate.unwrap().sigma());
            assert!(
                slam.sightings()
                    .iter()
                    .all(|used| (truth + used.offset - posts[used.id as usize]).norm() < 0.3)
            );
            odometry += along * 0.1 + Point::new(0.0, 0.001);
        }
    }
    assert!(worst_sigma > 3.0 && slam.estimate().sigma() < 0.3);
    assert_eq!(slam.landmarks().landmarks.len(), 2);
}

#[test]
fn odometry_that_jumps_or_restarts_is_reported_and_not_followed() {
    let empty = scan_of_posts([], 0.13);
    for landing in [Point::new(500.0, 0.0), Point::zeros(), Point::new(1e308, -1e308)] {
        let mut slam = Filter::new(&SlamParams::default(), Pose::default());
        for position in [Point::new(0.5, 0.0), Point::new(1.0, 0.0), landing, Point::new(0.0, 0.2) + landing]
        {
            slam.track(&empty, &at(position)).unwrap();
        }
        let expected = Point::new(0.5, landing.y + 0.2 - landing.y);
        assert!((slam.estimate().pose.position - expected).norm() < 1e-9);
        assert!(matches!(&slam.take_notices()[..], [notice] if notice.contains("odometry jumped")));
    }
}

#[test]
fn nan_is_an_error_that_changes_nothing() {
    let empty = scan_of_posts([], 0.13);
    let mut slam = Filter::new(&SlamParams::default(), Pose::default());
    slam.track(&empty, &at(Point::zeros())).unwrap();
    for bad in
        [at(Point::new(f64::NAN, 0.0)), Odometry { heading: Some(f64::INFINITY), ..Odometry::default() }]
    {
        assert_eq!(slam.track(&empty, &bad), Err(SlamError::NotFinite));
    }
    assert_close(slam.track(&empty, &at(Point::new(0.3, 0.0))).unwrap().pose.position.x, 0.3, 1e-12);
}

#[test]
fn posts_sunk_into_the_corners_of_a_block_each_give_one_landmark() {
    let posts =
        points(&[(2.33, 1.18), (2.34, 6.83), (-2.33, 6.83), (-2.35, 1.16), (4.59, 9.06), (4.58, -1.07)]);
    let block = points(&[(-2.5, 1.0), (2.5, 1.0), (2.5, 7.0), (-2.5, 7.0), (-2.5, 1.0)]);
    let hall = points(&[(-4.5, -1.0), (4.5, -1.0), (4.5, 9.0), (-4.5, 9.0), (-4.5, -1.0)]);
    let scene =
        Scene { walls: vec![block, hall], wall_intensity: 4.0, ..Scene::of_posts(posts.clone(), 0.25, 97.0) };
    let mut robot =
        Robot { imu_offset: Some(0.0), ..Robot::new(&SlamParams::default(), Pose::new(3.5, 1.0, 0.0)) };
    robot.follow(&scene, &[(3.0, 7.5), (-3.5, 8.0), (-3.5, 0.0), (3.5, 0.0)].repeat(2), |_| ());
    assert_eq!(robot.landmarks().len(), posts.len());
    assert!(posts.iter().all(|&post| distance_to_nearest(post, &robot.landmarks()) < 0.4));
}
