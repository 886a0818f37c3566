//! The paper's filter as a front end. It adds nothing to the graph, and none of its keyframes ever moves.

use nalgebra::{Matrix3, Vector3};

use super::catalogue::Catalogue;
use super::detection::Detector;
use super::outline::surfaces;
use super::predictor::Predictor;
use super::scan_match::Cloud;
use super::tracker::Tracker;
use super::{KalmanCheckpoint, Match};
use crate::geometry::{Pose, PoseEstimate};
use crate::map::{Editor, Placement};
use crate::sensing::{Fault, ImuCheck, Scan};
use crate::slam::{FrontEnd, LandmarkMap, Notices, Observation, SlamError, SlamParams};

/// The position that is given on resuming is taken to have this standard deviation.
const RELOCATION_SIGMA_M: f64 = 0.3;
/// The heading that is given on resuming is taken to have this standard deviation.
const RELOCATION_SIGMA_RAD: f64 = 0.1;

/// Landmark SLAM with a Kalman filter.
#[derive(Clone, Debug)]
pub struct KalmanSlam {
    params: SlamParams,
    predictor: Predictor,
    detector: Detector,
    tracker: Tracker,
    /// Whether the last scan made a step.
    has_stepped: bool,
    has_lacked_intensities: bool,
    imu_check: ImuCheck,
}

impl KalmanSlam {
    /// A filter with no landmarks. The start defines the map frame.
    pub fn new(params: &SlamParams, start: Pose) -> Self {
        Self::around(
            params,
            Tracker::new(params, Predictor::new_filter(params, start), Catalogue::default(), 0),
        )
    }

    fn around(params: &SlamParams, tracker: Tracker) -> Self {
        Self {
            params: params.clone(),
            predictor: Predictor::new(params),
            detector: Detector::default(),
            tracker,
            has_stepped: false,
            has_lacked_intensities: false,
            imu_check: ImuCheck::default(),
        }
    }

    /// Carries on from a checkpoint, with the robot at about `pose` in its map. Odometry may have any origin.
    ///
    /// The robot is as uncertain as if it had driven there blind, and more, until it matches landmarks.
    pub fn resume(params: &SlamParams, checkpoint: &KalmanCheckpoint, pose: Pose) -> Result<Self, SlamError> {
        if !pose.is_finite() {
            return Err(SlamError::NotFinite);
        }
        let mut filter = checkpoint.filter()?;
        let motion = filter.estimate().pose.inverse() * pose;
        let blind = params.process_variance_m2 * motion.position.norm() / params.step_m;
        let shift = RELOCATION_SIGMA_M.powi(2) + blind;
        let turn = if params.heading_variance_rad2 > 0.0 { RELOCATION_SIGMA_RAD.powi(2) } else { 0.0 };
        filter.predict(motion, Matrix3::from_diagonal(&Vector3::new(shift, shift, turn)));
        let mut tracker = Tracker::new(params, filter, checkpoint.catalogue.clone(), checkpoint.steps);
        tracker.is_relocating = true;
        Ok(Self::around(params, tracker))
    }

    /// The pose at the last scan. Between steps it follows odometry, and its covariance stays.
    pub fn estimate(&self) -> PoseEstimate {
        let at_step = self.tracker.filter.estimate();
        PoseEstimate { pose: at_step.pose * self.predictor.motion, ..at_step }
    }

    fn step(&mut self, scan: &Scan, steps: f64, notices: &mut Notices) {
        if scan.intensities.is_empty() && !std::mem::replace(&mut self.has_lacked_intensities, true) {
            notices.say("the scan has no intensities, so corners and poles serve as landmarks");
        }
        let is_natural = self.params.natural_landmarks || scan.intensities.is_empty();
        let surfaces = if is_natural || self.params.match_scans { surfaces(scan) } else { vec![] };
        let cloud = if self.params.match_scans {
            Cloud::new(&surfaces, scan.base_from_sensor)
        } else {
            Cloud::default()
        };
        self.predictor.predict(&mut self.tracker.filter, steps, cloud);

        let detections = self.detector.detect(scan, if is_natural { &surfaces } else { &[] }, &self.params);
        let had_overflowed = self.tracker.has_overflowed;
        self.tracker.observe(&detections, is_natural);
        if self.tracker.has_overflowed && !had_overflowed {
            let limit = self.params.max_landmarks;
            notices.say(format!("slam.max_landmarks ({limit}) is reached; the least seen are forgotten"));
        }
    }
}

impl FrontEnd for KalmanSlam {
    fn track(
        &mut self,
        _: &mut Editor,
        observation: &Observation,
        notices: &mut Notices,
    ) -> Result<Placement, SlamError> {
        observation.odometry.wheels().ok_or(SlamError::NoOdometry)?;
        let (odometry, mut jumps) = (self.imu_check.screen(observation.time, &observation.odometry), vec![]);
        let steps = self.predictor.advance(observation.time, &odometry, &mut jumps);
        for jump in jumps {
            notices.report(Fault::OdometryJump, jump);
        }
        if self.imu_check.judge(None) {
            notices.report_once(Fault::BadImu);
        }
        self.has_stepped = steps.is_some();
        if let Some(steps) = steps {
            self.step(observation.scan, steps, notices);
        }
        Ok(self.estimate().into())
    }

    fn landmarks(&self) -> Option<LandmarkMap> {
        let listed: Vec<_> = self.tracker.catalogue.standing().collect();
        Some(LandmarkMap::of(&self.tracker.filter, &listed, self.predictor.noise_model()))
    }

    fn sightings(&self) -> &[Match] {
        if self.has_stepped { &self.tracker.matches } else { &[] }
    }

    fn filter_state(&self) -> Option<KalmanCheckpoint> {
        Some(KalmanCheckpoint::of(&self.tracker, self.estimate().pose))
    }
}
