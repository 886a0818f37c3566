//! The paper's filter as the SLAM stage. None of its keyframes ever changes.

use nalgebra::{Matrix3, Vector3};

use super::catalogue::Catalogue;
use super::detection::Detector;
use super::outline::surfaces;
use super::predictor::Predictor;
use super::scan_match::Cloud;
use super::tracker::Tracker;
use super::{KalmanCheckpoint, Match};
use crate::geometry::{Pose, PoseEstimate};
use crate::sensing::{Fault, Faults, ImuCheck, Odometry, Scan};
use crate::slam::{
    KeyframeSpacing, Keyframes, LandmarkMap, PoseGraph, Slam, SlamCheckpoint, SlamError, SlamParams,
};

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
    keyframes: Keyframes,
    notices: Vec<String>,
    has_lacked_intensities: bool,
    imu_check: ImuCheck,
    faults: Faults,
}

impl KalmanSlam {
    /// A filter with no landmarks. The start defines the map frame.
    pub fn new(params: &SlamParams, spacing: KeyframeSpacing, start: Pose) -> Self {
        Self::around(
            params,
            spacing,
            Tracker::new(params, Predictor::new_filter(params, start), Catalogue::default(), 0),
        )
    }

    fn around(params: &SlamParams, spacing: KeyframeSpacing, tracker: Tracker) -> Self {
        let (predictor, detector) = (Predictor::new(params), Detector::default());
        Self {
            params: params.clone(),
            predictor,
            detector,
            tracker,
            keyframes: Keyframes::new(spacing),
            notices: vec![],
            has_lacked_intensities: false,
            imu_check: ImuCheck::default(),
            faults: Faults::new(),
        }
    }

    /// Carries on from a checkpoint, with the robot at about `pose` in its map. Odometry may have any origin.
    ///
    /// The robot is as uncertain as if it had driven there blind, and more, until it matches landmarks.
    pub fn resume(
        params: &SlamParams,
        spacing: KeyframeSpacing,
        checkpoint: &KalmanCheckpoint,
        pose: Pose,
    ) -> Result<Self, SlamError> {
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
        Ok(Self::around(params, spacing, tracker))
    }

    /// The state, for [`Self::resume`].
    pub fn state(&self) -> KalmanCheckpoint {
        KalmanCheckpoint::of(&self.tracker, self.estimate().pose)
    }

    fn step(&mut self, scan: &Scan, steps: f64) {
        if scan.intensities.is_empty() && !std::mem::replace(&mut self.has_lacked_intensities, true) {
            self.notices.push("the scan has no intensities, so corners and poles serve as landmarks".into());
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
            self.notices
                .push(format!("slam.max_landmarks ({limit}) is reached; the least seen are forgotten"));
        }
    }

    /// What the last step took each detection for.
    pub fn matches(&self) -> &[Match] {
        &self.tracker.matches
    }
}

impl Slam for KalmanSlam {
    fn track(&mut self, scan: &Scan, odometry: &Odometry) -> Result<PoseEstimate, SlamError> {
        if !odometry.is_finite() {
            return Err(SlamError::NotFinite);
        }
        odometry.wheels().ok_or(SlamError::NoOdometry)?;
        let (odometry, said) = (self.imu_check.screen(scan.time, odometry), self.notices.len());
        let steps = self.predictor.advance(scan.time, &odometry, &mut self.notices);
        self.faults.extend((self.notices.len() > said).then_some(Fault::OdometryJump));
        if self.imu_check.judge(None) {
            self.faults.insert(Fault::BadImu);
            self.notices.push(Fault::BadImu.describe().into());
        }
        steps.into_iter().for_each(|steps| self.step(scan, steps));
        Ok(self.estimate())
    }

    /// Between steps it follows odometry, and its covariance stays.
    fn estimate(&self) -> PoseEstimate {
        let at_step = self.tracker.filter.estimate();
        PoseEstimate { pose: at_step.pose * self.predictor.motion, ..at_step }
    }

    fn landmarks(&self) -> LandmarkMap {
        let listed: Vec<_> = self.tracker.catalogue.standing().collect();
        LandmarkMap::of(&self.tracker.filter, &listed, self.predictor.noise_model())
    }

    fn steps(&self) -> u64 {
        self.tracker.steps
    }

    fn take_notices(&mut self) -> Vec<String> {
        std::mem::take(&mut self.notices)
    }

    fn faults(&self) -> &Faults {
        &self.faults
    }

    fn checkpoint(&self) -> SlamCheckpoint {
        SlamCheckpoint::Kalman(self.state())
    }

    fn keyframes(&mut self) -> (&mut Keyframes, Option<&PoseGraph>) {
        (&mut self.keyframes, None)
    }
}
