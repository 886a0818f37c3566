//! Predicts motion from odometry, and learns the odometry's steady errors and its noise from the scans.

use nalgebra::{Matrix3, Vector3};

use super::step::Step;
use crate::geometry::{Point, Pose, PoseEstimate};
use crate::map::{AxisCalibration, Calibration};
use crate::slam::GATE_SIGMAS;

/// Errors are summed over this much travel before they teach anything, so that jitter in the stamps cancels.
const SPAN_M: f64 = 0.5;
/// What was learnt fades over this many spans.
const MEMORY_SPANS: f64 = 300.0;
/// The prior of the noise counts as this many spans.
const PRIOR_SPANS: f64 = 0.25;
/// An IMU has been proved after this many spans.
const PROVING_SPANS: f64 = 3.0;
/// The jitter of one step is the mean over this many.
const JITTER_STEPS: f64 = 50.0;
/// The jitter of a step is taken to be at least this many metres and radians.
const LEAST_JITTER: (f64, f64) = (0.01, 0.002);
/// The jitter of a step is taken to be at most this many metres or radians.
pub const MOST_JITTER: f64 = 0.03;
/// How well a pose that was given on resuming is taken to be known: standard deviations in metres and radians.
const GUESS_SIGMA: (f64, f64) = (0.3, 0.1);

/// What is assumed of an axis before the scans have measured it, as standard deviations in metres or radians.
///
/// The terms by travel and by turn are those of the odometry model in Thrun, Burgard and Fox (2005), table 5.6.
#[derive(Clone, Copy, Debug, Default)]
struct Prior {
    /// Of the random walk after a metre.
    noise: f64,
    /// Of the steady error.
    per_metre: f64,
    per_radian: f64,
    per_second: f64,
    /// Of one step. With more, a first glimpse of a pillar would outweigh the wheels and turn the whole map.
    jitter: f64,
}

impl Prior {
    /// Of an uncalibrated base.
    fn wheels(per_metre: f64, per_radian: f64) -> Self {
        Self { noise: 0.02, per_metre, per_radian, jitter: 0.01, ..Self::default() }
    }

    /// Of a consumer gyro.
    fn gyro() -> Self {
        Self { noise: 0.003, per_radian: 0.01, per_second: 3e-4, ..Self::default() }
    }

    /// Of a velocity that is taken to stay, for as long as nothing measures it.
    fn coasting(per_second: f64) -> Self {
        Self { per_second, jitter: MOST_JITTER, ..Self::default() }
    }

    fn gain_variances(&self) -> Vector3<f64> {
        Vector3::new(self.per_metre, self.per_radian, self.per_second).map(|sigma| sigma * sigma + 1e-14)
    }
}

/// What an error is in proportion to: metres ahead, radians turned, and seconds.
type Causes = Vector3<f64>;

/// The sums over the steps of the span so far.
#[derive(Clone, Debug, Default)]
struct Span {
    causes: Causes,
    travel: f64,
    error: f64,
}

/// Learns the error of one axis.
#[derive(Clone, Debug)]
struct AxisModel {
    prior: Prior,
    learnt: AxisCalibration,
    /// The causes since the scans last measured this axis.
    unmeasured: Causes,
    /// For an axis of the wheels' position, how far that travel has led sideways. It turns with the robot.
    aside_m: Option<f64>,
    span: Span,
}

impl AxisModel {
    fn new(prior: Prior) -> Self {
        let learnt = AxisCalibration {
            gain_covariance: Matrix3::from_diagonal(&prior.gain_variances()),
            noise: prior.noise.powi(2),
            jitter: prior.jitter.powi(2),
            ..AxisCalibration::default()
        };
        Self { prior, learnt, unmeasured: Causes::zeros(), aside_m: None, span: Span::default() }
    }

    fn of_position(prior: Prior) -> Self {
        Self { aside_m: Some(0.0), ..Self::new(prior) }
    }

    fn gain_variance(&self, causes: Causes) -> f64 {
        causes.dot(&(self.learnt.gain_covariance * causes))
    }

    /// The variance that a step adds. An error in the gains is the same on every step, and so adds up linearly.
    fn variance(&self, causes: Causes, travel: f64) -> f64 {
        let steady = self.gain_variance(self.unmeasured + causes) - self.gain_variance(self.unmeasured);
        self.learnt.noise * travel + steady.max(0.0)
    }

    /// Follows a step without learning from it.
    fn pass(&mut self, causes: Causes, is_measured: bool) {
        if is_measured {
            self.unmeasured = Causes::zeros();
            self.aside_m = self.aside_m.and(Some(0.0));
            return;
        }
        self.unmeasured += causes;
        // An error of scale shifts the robot by its displacement, and so cancels on the way back.
        if let Some(aside) = &mut self.aside_m {
            let turned = Pose::new(0.0, 0.0, -causes.y).rotate(Point::new(self.unmeasured.x, *aside));
            (self.unmeasured.x, *aside) = (turned.x, turned.y);
        }
    }

    fn learn(&mut self, causes: Causes, travel: f64, error: Option<f64>) {
        // The first measurement after a blind stretch holds that stretch's error too.
        let was_blind = self.unmeasured != Causes::zeros();
        self.pass(causes, error.is_some());
        let Some(error) = error else { return };
        self.learnt.jitter += (error * error - self.learnt.jitter) / JITTER_STEPS;
        if !was_blind {
            self.span.causes += causes;
            self.span.travel += travel;
            self.span.error += error;
        }
        if self.span.travel >= SPAN_M && self.learnt.noise > 0.0 {
            let span = std::mem::take(&mut self.span);
            self.add(span);
            self.fit();
        }
    }

    fn add(&mut self, Span { causes, travel, error }: Span) {
        // A span that is off by more has slipped.
        let limit = GATE_SIGMAS * (self.learnt.noise * travel + self.gain_variance(causes)).sqrt();
        let (learnt, fading) = (&mut self.learnt, 1.0 - 1.0 / MEMORY_SPANS);
        let sample = causes.push(learnt.gains.dot(&causes) + error.clamp(-limit, limit));
        learnt.moments = learnt.moments * fading + sample * sample.transpose() / travel;
        learnt.spans = learnt.spans * fading + 1.0;
        learnt.squared_slips = learnt.squared_slips * fading + (error * error - limit * limit).max(0.0);
        learnt.travel = learnt.travel * fading + travel;
    }

    fn fit(&mut self) {
        let learnt = &mut self.learnt;
        let information = learnt.moments.fixed_view::<3, 3>(0, 0) / learnt.noise;
        let prior_information = Matrix3::from_diagonal(&self.prior.gain_variances().map(f64::recip));
        let Some(factor) = (information + prior_information).cholesky() else { return };
        learnt.gain_covariance = factor.inverse();
        learnt.gains = learnt.gain_covariance * learnt.moments.fixed_view::<3, 1>(0, 3) / learnt.noise;
        let residual = learnt.gains.push(-1.0);
        let squares = residual.dot(&(learnt.moments * residual)).max(0.0);
        // Each gain that the spans have settled takes one of their degrees of freedom.
        let freedom = (learnt.spans - (learnt.gain_covariance * information).trace()).max(0.0);
        learnt.noise = (squares + PRIOR_SPANS * self.prior.noise.powi(2)) / (freedom + PRIOR_SPANS);
    }
}

/// A model for each axis of each source of motion: ahead, sideways and the turn.
#[derive(Clone, Debug)]
pub struct MotionModel {
    wheels: [AxisModel; 3],
    coasting: [AxisModel; 3],
    imu: AxisModel,
}

impl MotionModel {
    /// One that goes on from an earlier calibration, or else from its priors.
    pub fn new(calibration: Option<&Calibration>) -> Self {
        let mut model = Self {
            wheels: [
                AxisModel::of_position(Prior::wheels(0.03, 0.03)),
                AxisModel::of_position(Prior::wheels(0.01, 0.03)),
                AxisModel::new(Prior::wheels(0.01, 0.04)),
            ],
            coasting: [0.4, 0.1, 0.7].map(|per_second| AxisModel::new(Prior::coasting(per_second))),
            imu: AxisModel::new(Prior::gyro()),
        };
        if let Some(Calibration { wheels, coasting, imu }) = calibration {
            for (axis, learnt) in model.all_axes().zip(wheels.iter().chain(coasting).chain([imu])) {
                axis.learnt = learnt.clone();
            }
        }
        model
    }

    /// What it has learnt.
    pub fn calibration(&self) -> Calibration {
        let learnt = |axis: &AxisModel| axis.learnt.clone();
        Calibration {
            wheels: self.wheels.each_ref().map(learnt),
            coasting: self.coasting.each_ref().map(learnt),
            imu: learnt(&self.imu),
        }
    }

    fn all_axes(&mut self) -> impl Iterator<Item = &mut AxisModel> {
        self.wheels.iter_mut().chain(&mut self.coasting).chain([&mut self.imu])
    }

    /// The models of a step's x, y and yaw.
    fn axes(&self, step: &Step) -> [&AxisModel; 3] {
        let [x, y, yaw] = if step.is_coasting { &self.coasting } else { &self.wheels };
        [x, y, if step.has_imu { &self.imu } else { yaw }]
    }

    fn axes_mut(&mut self, step: &Step) -> [&mut AxisModel; 3] {
        let [x, y, yaw] = if step.is_coasting { &mut self.coasting } else { &mut self.wheels };
        [x, y, if step.has_imu { &mut self.imu } else { yaw }]
    }

    /// The step without its steady errors, and the covariance that it adds.
    pub fn predict(&self, step: &Step) -> PoseEstimate {
        if step.is_guess {
            return PoseEstimate::with_sigmas(step.motion, GUESS_SIGMA);
        }
        let models = self.axes(step);
        let correction = models.map(|model| model.learnt.gains.dot(&step.causes()));
        let mut variances = models.map(|model| model.variance(step.causes(), step.travel()));
        // Wheels that spin where the scans can tell also do where they cannot.
        let ahead = &models[0].learnt;
        variances[0] += step.travel() * ahead.squared_slips / ahead.travel.max(1.0);
        PoseEstimate {
            pose: step.motion.plus(correction.into()),
            covariance: Matrix3::from_diagonal(&variances.into()),
        }
    }

    /// How far a step may be off without the error adding up, as when stamps jitter: metres and radians.
    pub fn jitter(&self, step: &Step) -> (f64, f64) {
        let [x, y, yaw] = self.axes(step).map(|axis| axis.learnt.jitter.sqrt());
        (x.max(y).clamp(LEAST_JITTER.0, MOST_JITTER), yaw.clamp(LEAST_JITTER.1, MOST_JITTER))
    }

    /// How many spans it has learnt from, on the wheels' axis of position that has had fewer.
    pub fn spans(&self) -> f64 {
        self.wheels[0].learnt.spans.min(self.wheels[1].learnt.spans)
    }

    /// The same model for a robot whose every axis the scans have just measured.
    pub fn rested(&self) -> Self {
        let mut rested = self.clone();
        rested.all_axes().for_each(|axis| axis.pass(Causes::zeros(), true));
        rested
    }

    /// Whether an IMU measured a step's turn, and the scans have had time to show how good that IMU is.
    pub fn trusts_imu(&self, step: &Step) -> bool {
        step.has_imu && !step.is_guess && self.imu.learnt.spans >= PROVING_SPANS
    }

    /// No motion, with the error that the IMU's stamps give a heading.
    pub fn imu_jitter(&self) -> PoseEstimate {
        PoseEstimate::with_sigmas(Pose::default(), (0.0, self.imu.learnt.jitter.sqrt()))
    }

    /// Follows a step whose axes the scans have measured or not, without learning from it.
    pub fn pass(&mut self, step: &Step, is_measured: [bool; 3]) {
        for (axis, is_measured) in self.axes_mut(step).into_iter().zip(is_measured) {
            axis.pass(step.causes(), is_measured);
        }
    }

    /// Takes the error of a step's prediction on each axis that the scans measured.
    pub fn learn(&mut self, step: &Step, errors: [Option<f64>; 3]) {
        if step.is_guess {
            return;
        }
        for (axis, error) in self.axes_mut(step).into_iter().zip(errors) {
            axis.learn(step.causes(), step.travel(), error);
        }
    }
}
