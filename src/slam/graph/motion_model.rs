//! Predicts motion from odometry, and learns the odometry's steady errors and its noise from the scans.

use nalgebra::{Matrix3, Matrix4, Vector3};

use crate::geometry::{Point, Pose, PoseEstimate, wrap_angle};
use crate::sensing::{LONGEST_STEP_M, Odometry};

/// A turn of one radian wears on odometry like this much travel.
const METRES_PER_RADIAN: f64 = 0.5;
/// Errors are summed over this much travel before they teach anything, so that jitter in the stamps cancels.
const SPAN_M: f64 = 0.5;
/// What was learnt fades over this many spans, since tyres and floors change.
const MEMORY_SPANS: f64 = 300.0;
/// A span that is off by more standard deviations has slipped, and counts as if it were off by this many.
const MOST_DEVIATIONS: f64 = 4.0;
/// The first guess of the noise counts as this many spans.
const FIRST_SPANS: f64 = 0.25;
/// First guesses for each axis, as standard deviations: the noise after a metre, and the error per metre ahead,
/// per radian turned and per second. They are those of an uncalibrated base and of a consumer gyro.
/// The last three serve without wheels: how far off the last velocity may be, for as long as nothing measures it.
const FIRST_GUESSES: [(f64, [f64; 3]); 7] = [
    (0.02, [0.03, 0.03, 0.0]),
    (0.02, [0.01, 0.03, 0.0]),
    (0.02, [0.01, 0.04, 0.0]),
    (0.003, [0.0, 0.01, 3e-4]),
    (0.0, [0.0, 0.0, 0.4]),
    (0.0, [0.0, 0.0, 0.1]),
    (0.0, [0.0, 0.0, 0.7]),
];

/// The axis of the IMU's turn.
const IMU: usize = 3;
/// An IMU has been proved after this many spans.
const PROVING_SPANS: f64 = 3.0;

/// The jitter of one step is the mean over this many.
const JITTER_STEPS: f64 = 50.0;
/// The jitter of a step's position is taken to be at least this.
const LEAST_JITTER_M: f64 = 0.01;
/// The jitter of a step's heading is taken to be at least this.
const LEAST_JITTER_RAD: f64 = 0.002;
/// Until the scans have measured the wheels' jitter, it is taken to be this many metres or radians. With more, a first
/// glimpse of a pillar would outweigh the wheels and turn the whole map.
const FIRST_JITTER: f64 = 0.01;
/// The jitter of a step is taken to be at most this many metres or radians.
pub const MOST_JITTER: f64 = 0.03;

/// How well a pose that was given on resuming is taken to be known: standard deviations in metres and radians.
const GUESS_SIGMA: (f64, f64) = (0.3, 0.1);
/// After this long with no scan, the robot may have driven any way.
const PAUSE_S: f64 = 60.0;
/// Odometry is only a guess if it reports more than this distance over such a pause.
const PAUSE_TRAVEL_M: f64 = 3.0;
/// An IMU that turns more slowly than this while the wheels are still is drifting.
const FASTEST_DRIFT_RAD_S: f64 = 0.02;

/// What an error is in proportion to: metres ahead, radians turned, and seconds.
type Causes = Vector3<f64>;

/// The error of odometry on one axis: linear in its causes, plus a random walk. It is a Bayesian regression.
#[derive(Clone, Debug)]
struct AxisModel {
    first_noise: f64,
    first_information: Matrix3<f64>,
    /// The sums, over the spans, of the outer product of their causes and error per metre, and their number.
    moments: Matrix4<f64>,
    spans: f64,
    gains: Vector3<f64>,
    gain_covariance: Matrix3<f64>,
    /// The variance of the random walk per metre.
    noise: f64,
    /// The sum of the squared errors of the spans that slipped.
    squared_slips: f64,
    /// The travel of all spans, which fades as that sum does.
    travel_of_spans: f64,
    /// The causes since the scans last measured this axis.
    unmeasured: Causes,
    /// For an axis of position, how far that travel has led sideways. It turns with the robot.
    aside_m: Option<f64>,
    span: Span,
}

/// The sums over the steps of the span so far.
#[derive(Clone, Debug, Default)]
struct Span {
    causes: Causes,
    travel: f64,
    error: f64,
}

impl AxisModel {
    fn new((noise, gain_sigmas): (f64, [f64; 3]), is_position: bool) -> Self {
        let variances = Vector3::from(gain_sigmas).map(|sigma| sigma * sigma + 1e-14);
        let (moments, spans, gains, unmeasured, span) = Default::default();
        Self {
            first_noise: noise * noise,
            first_information: Matrix3::from_diagonal(&variances.map(f64::recip)),
            moments,
            spans,
            gains,
            gain_covariance: Matrix3::from_diagonal(&variances),
            noise: noise * noise,
            squared_slips: 0.0,
            travel_of_spans: 0.0,
            unmeasured,
            aside_m: is_position.then_some(0.0),
            span,
        }
    }

    fn gain_variance(&self, causes: Causes) -> f64 {
        causes.dot(&(self.gain_covariance * causes))
    }

    /// The variance that a step adds. An error in the gains is the same on every step, and so adds up linearly.
    fn variance(&self, causes: Causes, travel: f64) -> f64 {
        let steady = self.gain_variance(self.unmeasured + causes) - self.gain_variance(self.unmeasured);
        self.noise * travel + steady.max(0.0)
    }

    /// Follows a step without learning from it.
    fn pass(&mut self, causes: Causes, is_measured: bool) {
        if is_measured {
            (self.unmeasured, self.aside_m) = (Causes::zeros(), self.aside_m.and(Some(0.0)));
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
        if !was_blind {
            self.span.causes += causes;
            self.span.travel += travel;
            self.span.error += error;
        }
        if self.span.travel >= SPAN_M && self.noise > 0.0 {
            let Span { causes, travel, error } = std::mem::take(&mut self.span);
            let limit = MOST_DEVIATIONS * (self.noise * travel + self.gain_variance(causes)).sqrt();
            let sample = causes.push(self.gains.dot(&causes) + error.clamp(-limit, limit));
            let fading = 1.0 - 1.0 / MEMORY_SPANS;
            self.moments = self.moments * fading + sample * sample.transpose() / travel;
            self.spans = self.spans * fading + 1.0;
            let slip = (error * error - limit * limit).max(0.0);
            self.squared_slips = self.squared_slips * fading + slip;
            self.travel_of_spans = self.travel_of_spans * fading + travel;
            self.fit();
        }
    }

    fn fit(&mut self) {
        let information = self.moments.fixed_view::<3, 3>(0, 0) / self.noise;
        let Some(factor) = (information + self.first_information).cholesky() else { return };
        self.gain_covariance = factor.inverse();
        self.gains = self.gain_covariance * self.moments.fixed_view::<3, 1>(0, 3) / self.noise;
        let residual = self.gains.push(-1.0);
        let squares = residual.dot(&(self.moments * residual)).max(0.0);
        // Each gain that the spans have settled takes one of their degrees of freedom.
        let freedom = (self.spans - (self.gain_covariance * information).trace()).max(0.0);
        self.noise = (squares + FIRST_SPANS * self.first_noise) / (freedom + FIRST_SPANS);
    }
}

/// One step as the robot's own sensors give it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Step {
    /// In the robot's frame before it.
    pub motion: Pose,
    pub seconds: f64,
    /// Whether an IMU measured the turn.
    pub has_imu: bool,
    /// Whether odometry reports the very pose that it did before.
    pub are_wheels_still: bool,
    /// Whether the wheels say nothing of it, so that the robot is taken to move as it last did.
    pub is_coasting: bool,
    /// Whether no sensor measured it: it leads to where the robot is said to be after a resumption or a pause.
    pub is_guess: bool,
}

impl Step {
    /// The steps that two readings may stand for, the likeliest first, and how far odometry jumped if it did.
    ///
    /// Stamps can be too coarse or made up, so a jump that is not absurd is left for the scans to judge.
    pub fn readings(before: &Odometry, after: &Odometry, seconds: f64) -> (Vec<Self>, Option<f64>) {
        let imu_turn = after.heading.zip(before.heading).map(|(now, then)| wrap_angle(now - then));
        let (increment, has_imu) = (after.since(before, seconds), imu_turn.is_some());
        if before.is_absent || after.is_absent {
            let motion = Pose::new(0.0, 0.0, imu_turn.unwrap_or(0.0));
            return (vec![Self { motion, seconds, has_imu, is_coasting: true, ..Self::default() }], None);
        }
        let are_wheels_still = after.odom_from_base == before.odom_from_base;
        let is_drift = are_wheels_still && increment.motion.yaw.abs() <= FASTEST_DRIFT_RAD_S * seconds;
        let motion = if is_drift { Pose::default() } else { increment.motion };
        let is_guess = seconds > PAUSE_S && motion.position.norm() > PAUSE_TRAVEL_M;
        let step = Self { motion, seconds, has_imu, are_wheels_still, is_guess, is_coasting: false };
        let whole =
            Self { motion: before.odom_from_base.inverse() * after.odom_from_base, has_imu: false, ..step };
        let jumped = increment.jump_m.filter(|&jump| jump <= LONGEST_STEP_M).map(|_| whole);
        ([step].into_iter().chain(jumped).collect(), increment.jump_m)
    }

    /// The same step without the wheels, for a robot that has just moved so.
    pub fn coasting(self, last_motion: Pose) -> Self {
        let yaw = if self.has_imu { self.motion.yaw } else { last_motion.yaw };
        // Equal stamps say nothing of the time between two scans.
        let seconds = if self.seconds > 0.0 { self.seconds } else { 1.0 };
        Self { motion: Pose { yaw, ..last_motion }, seconds, is_coasting: true, ..self }
    }

    fn causes(&self) -> Causes {
        // At rest, an IMU's drift is no part of the step.
        let is_at_rest = self.motion == Pose::default() && !self.is_coasting;
        Vector3::new(self.motion.position.x, self.motion.yaw, if is_at_rest { 0.0 } else { self.seconds })
    }

    /// Its length, with a turn counted as travel.
    pub fn travel(&self) -> f64 {
        self.motion.position.norm() + METRES_PER_RADIAN * self.motion.yaw.abs()
    }

    /// Which of the models serve for x, y and yaw.
    fn axes(&self) -> [usize; 3] {
        let [x, y, yaw] = if self.is_coasting { [4, 5, 6] } else { [0, 1, 2] };
        [x, y, if self.has_imu { IMU } else { yaw }]
    }
}

/// The models of travel ahead, of travel sideways, of the wheels' turn and of the IMU's, and three for coasting.
#[derive(Clone, Debug)]
pub struct MotionModel {
    axes: [AxisModel; 7],
    /// For each of them, the mean squared error of one step.
    jitter: [f64; 7],
}

impl Default for MotionModel {
    fn default() -> Self {
        let jitter = std::array::from_fn(|axis| match axis {
            ..IMU => FIRST_JITTER.powi(2),
            IMU => 0.0,
            _ => MOST_JITTER.powi(2),
        });
        Self { axes: std::array::from_fn(|axis| AxisModel::new(FIRST_GUESSES[axis], axis < 2)), jitter }
    }
}

impl MotionModel {
    /// The step without its steady errors, and the covariance that it adds.
    pub fn predict(&self, step: &Step) -> PoseEstimate {
        if step.is_guess {
            return PoseEstimate::with_sigmas(step.motion, GUESS_SIGMA);
        }
        let models = step.axes().map(|axis| &self.axes[axis]);
        let correction = models.map(|model| model.gains.dot(&step.causes()));
        let mut variances = models.map(|model| model.variance(step.causes(), step.travel()));
        // Wheels that spin where the scans can tell also do where they cannot.
        variances[0] += step.travel() * models[0].squared_slips / models[0].travel_of_spans.max(1.0);
        PoseEstimate {
            pose: step.motion.plus(correction.into()),
            covariance: Matrix3::from_diagonal(&variances.into()),
        }
    }

    /// How far a step may be off without the error adding up, as when stamps jitter: metres and radians.
    pub fn jitter(&self, step: &Step) -> (f64, f64) {
        let [x, y, yaw] = step.axes().map(|axis| self.jitter[axis].sqrt());
        (x.max(y).clamp(LEAST_JITTER_M, MOST_JITTER), yaw.clamp(LEAST_JITTER_RAD, MOST_JITTER))
    }

    /// How many spans it has learnt from, on the axis of position that has had fewer.
    pub fn spans(&self) -> f64 {
        self.axes[0].spans.min(self.axes[1].spans)
    }

    /// The same model for a robot whose every axis the scans have just measured.
    pub fn rested(&self) -> Self {
        let mut rested = self.clone();
        rested.axes.iter_mut().for_each(|axis| axis.pass(Causes::zeros(), true));
        rested
    }

    /// Whether an IMU measured a step's turn, and the scans have had time to show how good that IMU is.
    pub fn trusts_imu(&self, step: &Step) -> bool {
        step.has_imu && !step.is_guess && self.axes[IMU].spans >= PROVING_SPANS
    }

    /// No motion, with the error that the IMU's stamps give a heading.
    pub fn imu_jitter(&self) -> PoseEstimate {
        PoseEstimate::with_sigmas(Pose::default(), (0.0, self.jitter[IMU].sqrt()))
    }

    /// Follows a step whose axes the scans have measured or not, without learning from it.
    pub fn pass(&mut self, step: &Step, is_measured: [bool; 3]) {
        for (axis, is_measured) in step.axes().into_iter().zip(is_measured) {
            self.axes[axis].pass(step.causes(), is_measured);
        }
    }

    /// Takes the error of a step's prediction on each axis that the scans measured.
    pub fn learn(&mut self, step: &Step, errors: [Option<f64>; 3]) {
        for (axis, error) in step.axes().into_iter().zip(errors).filter(|_| !step.is_guess) {
            self.jitter[axis] +=
                error.map_or(0.0, |error| (error * error - self.jitter[axis]) / JITTER_STEPS);
            self.axes[axis].learn(step.causes(), step.travel(), error);
        }
    }
}
