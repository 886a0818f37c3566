//! Small scenes with known geometry, and a robot with poor odometry that is led through them.

use std::f64::consts::TAU;

use rand::{Rng, SeedableRng};
use rand_distr::StandardNormal;
use rand_pcg::Pcg64;
use siren_slam::internals::config::{Config, Profile};
use siren_slam::internals::geometry::{Point, Pose, PoseEstimate, wrap_angle};
use siren_slam::internals::sensing::{Odometry, Scan};
use siren_slam::internals::slam::{
    Backend, KalmanCheckpoint, LandmarkMap, Match, Slam, SlamError, SlamParams, SlamSetup, SlamState,
};

pub fn robot_params() -> SlamParams {
    Config::preset_with(Profile::Robot, Default::default(), Backend::Kalman).slam
}

pub fn points(list: &[(f64, f64)]) -> Vec<Point> {
    list.iter().map(|&(x, y)| Point::new(x, y)).collect()
}

pub fn distance_to_nearest(point: Point, others: &[Point]) -> f64 {
    others.iter().map(|other| (other - point).norm()).fold(f64::INFINITY, f64::min)
}

/// The squared Mahalanobis distance of the true position.
pub fn nees(estimate: &PoseEstimate, truth: Point) -> f64 {
    let error = estimate.pose.position - truth;
    error.dot(&(estimate.position_covariance().try_inverse().unwrap() * error))
}

#[derive(Clone, Default)]
pub struct Scene {
    /// Polylines.
    pub walls: Vec<Vec<Point>>,
    pub wall_intensity: f32,
    /// Centre, radius and intensity.
    pub posts: Vec<(Point, f64, f32)>,
}

impl Scene {
    pub fn of_posts(centres: impl IntoIterator<Item = Point>, radius: f64, intensity: f32) -> Self {
        Self {
            posts: centres.into_iter().map(|centre| (centre, radius, intensity)).collect(),
            ..Self::default()
        }
    }

    /// Fills in the ranges and intensities of a blank scan.
    pub fn fill(&self, mut scan: Scan, robot: Pose) -> Scan {
        let sensor = robot * scan.base_from_sensor;
        let origin = sensor.position;
        let posts: Vec<_> =
            self.posts.iter().filter(|post| (post.0 - origin).norm() < 5.0 + post.1).collect();
        for (beam, along) in scan.directions(sensor.yaw).enumerate() {
            let walls = self.walls.iter().flat_map(|wall| wall.windows(2)).filter_map(|ends| {
                let (start, side) = (ends[0] - origin, ends[1] - ends[0]);
                let is_hit = (0.0..=1.0).contains(&(start.perp(&along) / along.perp(&side)));
                is_hit.then(|| (start.perp(&side) / along.perp(&side), self.wall_intensity))
            });
            let posts = posts.iter().map(|(centre, radius, intensity)| {
                let centre = centre - origin;
                (centre.dot(&along) - (radius.powi(2) - along.perp(&centre).powi(2)).sqrt(), *intensity)
            });
            let hits = walls.chain(posts).filter(|hit| (0.0..5.0).contains(&hit.0));
            if let Some((range, intensity)) = hits.min_by(|a, b| a.0.total_cmp(&b.0)) {
                (scan.ranges[beam], scan.intensities[beam]) = (range as f32, intensity);
            }
        }
        scan
    }
}

/// 720 beams round a full turn, none of which returns.
pub fn blank_scan() -> Scan {
    let (ranges, intensities) = (vec![f32::INFINITY; 720], vec![0.0; 720]);
    Scan { angle_increment: TAU / 720.0, range_max: 5.0, ranges, intensities, ..Scan::default() }
}

/// The SLAM stage with the paper's filter as its front end, which is never lost and always has landmarks.
pub struct Filter(Slam);

impl Filter {
    fn setup(params: &SlamParams) -> SlamSetup {
        SlamSetup {
            params: SlamParams { backend: Backend::Kalman, ..params.clone() },
            ..Config::default().for_slam()
        }
    }

    pub fn new(params: &SlamParams, start: Pose) -> Self {
        Self(Slam::new(&Self::setup(params), start))
    }

    pub fn resume(params: &SlamParams, stored: &KalmanCheckpoint, pose: Pose) -> Result<Self, SlamError> {
        let state = SlamState { filter: Some(stored.clone()), ..SlamState::default() };
        Slam::resume(&Self::setup(params), state, Some(pose)).map(Self)
    }

    pub fn track(&mut self, scan: &Scan, odometry: &Odometry) -> Result<PoseEstimate, SlamError> {
        self.0.step(scan, odometry, None)?;
        self.0.map.take_edits();
        Ok(self.estimate())
    }

    pub fn estimate(&self) -> PoseEstimate {
        self.0.location().known().unwrap()
    }

    pub fn landmarks(&self) -> LandmarkMap {
        self.0.landmarks().unwrap()
    }

    pub fn sightings(&self) -> &[Match] {
        self.0.sightings()
    }

    pub fn state(&self) -> KalmanCheckpoint {
        self.0.state().filter.unwrap()
    }

    pub fn take_notices(&mut self) -> Vec<String> {
        self.0.notices.take()
    }
}

pub struct Robot {
    pub slam: Filter,
    pub truth: Pose,
    pub odometry: Pose,
    /// What each scan starts from.
    pub blank: Scan,
    pub has_intensities: bool,
    /// Odometry's error: a fraction of distance, and radians per metre.
    pub stretch: f64,
    pub veer: f64,
    /// The IMU's offset, if there is one, and its drift in radians per second.
    pub imu_offset: Option<f64>,
    pub imu_drift: f64,
    pub rng: Pcg64,
}

impl Robot {
    pub fn new(params: &SlamParams, start: Pose) -> Self {
        Self {
            slam: Filter::new(params, start),
            truth: start,
            odometry: Pose::new(7.0, -3.0, 1.0),
            blank: blank_scan(),
            has_intensities: true,
            stretch: 0.02,
            veer: 0.005,
            imu_offset: None,
            imu_drift: 0.0,
            rng: Pcg64::seed_from_u64(0),
        }
    }

    /// Moves for a third of a second, then scans with 1 cm of noise.
    pub fn step(&mut self, scene: &Scene, forward: f64, turn: f64) {
        self.truth = self.truth * Pose::new(forward, 0.0, turn);
        self.odometry =
            self.odometry * Pose::new(forward * (1.0 + self.stretch), 0.0, turn + self.veer * forward);
        self.blank.time += 1.0 / 3.0;
        let mut scan = scene.fill(self.blank.clone(), self.truth);
        scan.ranges.iter_mut().for_each(|range| *range += 0.01 * self.rng.sample::<f32, _>(StandardNormal));
        if !self.has_intensities {
            scan.intensities.clear();
        }
        let heading =
            self.imu_offset.map(|offset| wrap_angle(self.truth.yaw + offset + self.imu_drift * scan.time));
        self.slam.track(&scan, &Odometry::new(self.odometry, heading)).unwrap();
    }

    /// Turns towards each waypoint and drives there, calling `check` after each scan.
    pub fn follow(&mut self, scene: &Scene, route: &[(f64, f64)], mut check: impl FnMut(&Self)) {
        self.step(scene, 0.0, 0.0);
        for goal in points(route) {
            while (goal - self.truth.position).norm() > 1e-6 {
                let ahead = self.truth.inverse() * goal;
                let turn = ahead.y.atan2(ahead.x).clamp(-0.2, 0.2);
                self.step(scene, if turn.abs() < 1e-9 { ahead.x.min(0.1) } else { 0.0 }, turn);
                check(self);
            }
        }
    }

    pub fn error(&self) -> f64 {
        (self.slam.estimate().pose.position - self.truth.position).norm()
    }

    pub fn landmarks(&self) -> Vec<Point> {
        self.slam.landmarks().landmarks.iter().map(|landmark| landmark.position).collect()
    }
}
