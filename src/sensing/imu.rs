//! The robot's heading from an IMU, however that is mounted and whatever it reports.

use nalgebra::{UnitQuaternion, Vector3};

use super::{Transform, transform};
use crate::geometry::{Gap, Pose, Timeline, wrap_angle};

/// A rate of turn says nothing across a longer silence, in seconds.
const LONGEST_GAP_S: f64 = 0.5;

/// One message of an IMU, in its own frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct ImuSample {
    time: f64,
    orientation: Option<UnitQuaternion<f64>>,
    /// In radians per second.
    rates: Option<Vector3<f64>>,
}

impl ImuSample {
    /// From a message's quaternion `[x, y, z, w]` and its rates, each with the first number of its covariance.
    ///
    /// By convention that is -1 for a field which the IMU lacks. Some leave the quaternion at zero instead. There is
    /// no sample if neither field is usable.
    pub fn new(time: f64, orientation: ([f64; 4], f64), rates: ([f64; 3], f64)) -> Option<Self> {
        let orientation = transform([0.0; 3], orientation.0).filter(|_| orientation.1 != -1.0);
        let rates = Some(rates.0).filter(|axes| rates.1 != -1.0 && axes.iter().all(|rate| rate.abs() < 1e3));
        let (orientation, rates) = (orientation.map(|placed| placed.rotation), rates.map(Vector3::from));
        (orientation.is_some() || rates.is_some()).then_some(Self { time, orientation, rates })
    }
}

/// The heading of the robot's base over the last seconds, from any origin.
#[derive(Clone, Debug, Default)]
pub struct Headings {
    last: Option<ImuSample>,
    heading: f64,
    /// Only their yaw counts.
    timeline: Timeline<Pose>,
}

impl Headings {
    /// Takes a sample of an IMU that is mounted so.
    pub fn insert(&mut self, sample: ImuSample, base_from_imu: &Transform) {
        let last = self.last.replace(sample).unwrap_or(sample);
        let yaw = |sample: ImuSample| {
            let world_from_base = sample.orientation? * base_from_imu.rotation.inverse();
            Some(Pose::from_transform(&Transform::from_parts(Default::default(), world_from_base)).yaw)
        };
        let rate = |sample: ImuSample| Some((base_from_imu.rotation * sample.rates?).z);
        let seconds = Some(sample.time - last.time).filter(|seconds| seconds.abs() <= LONGEST_GAP_S);
        let by_rates = || Some((rate(last)? + rate(sample)?) / 2.0 * seconds?);
        // A driver that has no orientation may leave the field at its default, which is no rotation.
        let is_unset =
            [last, sample].iter().all(|sample| sample.orientation == Some(UnitQuaternion::identity()));
        let by_orientation = yaw(sample).zip(yaw(last)).map(|(now, then)| wrap_angle(now - then));
        let turn = by_orientation.filter(|_| !is_unset).or_else(by_rates);
        self.heading = wrap_angle(self.heading + turn.unwrap_or(0.0));
        self.timeline.insert(sample.time, Pose::new(0.0, 0.0, self.heading));
    }

    /// The heading at a time.
    pub fn at(&self, time: f64) -> Result<f64, Gap> {
        self.timeline.at(time).map(|pose| pose.yaw)
    }
}
