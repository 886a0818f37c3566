//! The SLAM stage: scans and odometry in, a pose and its covariance out.

use nalgebra::{Matrix2, Vector3};
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::filter::Filter;
use super::reflectors::find_reflectors;
use super::{LandmarkMap, Odometry, SlamParams};
use crate::geometry::{Point, Pose, PoseEstimate, Scan};

/// Why a scan was not used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum SlamError {
    /// The reading is unusable.
    #[error("the odometry or the IMU's heading holds NaN or infinity")]
    NotFinite,
}

/// A detection that the last step used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Match {
    /// Where it was seen, in the robot's frame.
    pub offset: Point,
    /// The landmark that it was taken for, or that it became.
    pub id: u32,
    /// Whether it became a landmark in this step.
    pub is_new: bool,
}

/// The SLAM stage.
#[derive(Clone, Debug)]
pub struct Slam {
    params: SlamParams,
    filter: Filter,
    sightings: Vec<u32>,
    last_reading: Option<(f64, Odometry)>,
    /// The motion since the last step, and the travel that no step has accounted for.
    motion: Pose,
    travel_m: f64,
    steps: u64,
    matches: Vec<Match>,
    notices: Vec<String>,
}

impl Slam {
    /// A filter with no landmarks. The start defines the map frame.
    pub fn new(params: &SlamParams, start: Pose) -> Self {
        Self {
            params: params.clone(),
            filter: Filter::new(start, params.initial_variance_m2),
            sightings: vec![],
            last_reading: None,
            motion: Pose::default(),
            travel_m: 0.0,
            steps: 0,
            matches: vec![],
            notices: vec![],
        }
    }

    /// Takes a cleaned scan and the odometry at its time. After an error nothing has changed.
    pub fn update(&mut self, scan: &Scan, odometry: &Odometry) -> Result<PoseEstimate, SlamError> {
        if !odometry.is_finite() {
            return Err(SlamError::NotFinite);
        }
        let Some((time, last)) = self.last_reading.replace((scan.time, *odometry)) else {
            self.step(scan, 0.0);
            return Ok(self.estimate());
        };
        let increment = odometry.since(&last, scan.time - time);
        if let Some(jump) = increment.jump_m {
            self.notices.push(format!("odometry jumped by {jump:.1} m; the jump was ignored"));
        }
        self.motion = self.motion * increment.motion;
        self.travel_m += increment.motion.position.norm();
        let steps = (self.travel_m / self.params.step_m + 1e-9).floor();
        if steps >= 1.0 {
            self.travel_m -= steps * self.params.step_m;
            self.step(scan, steps);
        }
        Ok(self.estimate())
    }

    fn step(&mut self, scan: &Scan, steps: f64) {
        let variance = steps * self.params.process_variance_m2;
        self.filter.predict(std::mem::take(&mut self.motion), Vector3::new(variance, variance, 0.0));
        if self.filter.is_crowded() {
            self.filter.retain(&(0..self.sightings.len()).collect::<Vec<_>>());
        }
        self.steps += 1;
        self.matches.clear();
        let noise = Matrix2::identity() * self.params.measurement_variance_m2;
        for seen in find_reflectors(scan, self.params.reflector_intensity as f32) {
            let offset = self.filter.estimate().pose.rotate(seen);
            let known = self.nearest_in_gate(offset);
            let landmark = known.unwrap_or(self.sightings.len());
            if self.matches.iter().any(|earlier| earlier.id == landmark as u32) {
                continue;
            }
            if known.is_some() {
                let constraint = self.filter.sighting(landmark, offset, noise);
                self.filter.correct(&[constraint]);
                self.sightings[landmark] += 1;
            } else {
                self.filter.add(offset, noise);
                self.sightings.push(1);
            }
            self.matches.push(Match { offset: seen, id: landmark as u32, is_new: known.is_none() });
        }
    }

    fn nearest_in_gate(&self, offset: Point) -> Option<usize> {
        let at = self.filter.estimate().pose.position + offset;
        let distance = |landmark: &usize| (self.filter.position(*landmark) - at).norm();
        let nearest = (0..self.sightings.len()).min_by(|a, b| distance(a).total_cmp(&distance(b)))?;
        let SlamParams { step_m, process_variance_m2, measurement_variance_m2, max_drift, .. } = self.params;
        let variance = self.filter.offset_covariance_bound(nearest).trace() / 2.0;
        let gate = ChiSquared::new(2.0).map_or(0.0, |chi| chi.inverse_cdf(0.999_999));
        let drift = max_drift * step_m * variance / process_variance_m2;
        let radius = ((gate * measurement_variance_m2).sqrt() + drift).min(3.0);
        (distance(&nearest) < radius.min((gate * (variance + measurement_variance_m2)).sqrt()))
            .then_some(nearest)
    }

    /// The pose at the last scan. Between steps it follows odometry, and its covariance stays.
    pub fn estimate(&self) -> PoseEstimate {
        let at_step = self.filter.estimate();
        PoseEstimate { pose: at_step.pose * self.motion, ..at_step }
    }

    /// The landmarks as they are now.
    pub fn landmarks(&self) -> LandmarkMap {
        let listed: Vec<_> =
            self.sightings.iter().enumerate().map(|(index, &n)| (index, index as u32, n)).collect();
        LandmarkMap::of(&self.filter, &listed, &self.params)
    }

    /// How many scans the filter has stepped on.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// What the last step took each detection for.
    pub fn matches(&self) -> &[Match] {
        &self.matches
    }

    /// One-line warnings for the user that have come up since the last call.
    pub fn take_notices(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notices)
    }
}
