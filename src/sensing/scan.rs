//! A planar scan: a LiDAR's sweep, or a cloud as seen from above.

use std::f64::consts::TAU;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::Sensor;
use super::stored_scan::StoredScan;
use crate::geometry::{Point, Pose, direction};

/// Sensors see all round if they cover this share of a turn, at this many metres from the robot.
const ALL_ROUND: f64 = 0.9;
const HORIZON_M: f64 = 5.0;

/// One sweep. Beam `i` points at `angle_min + i * angle_increment`, which may be negative.
///
/// After [`super::ScanFilter::clean`] a range is finite for an obstacle, +inf where the beam is clear out to
/// `range_max` or has no return, -inf where something is too near to measure, and NaN where it says nothing.
/// The stages take cleaned scans.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(into = "StoredScan", try_from = "StoredScan")]
pub struct Scan {
    /// Seconds.
    pub time: f64,
    /// Where the sensor sits on the robot. For one that is upside down, negate both angles below.
    pub base_from_sensor: Pose,
    /// Radians, in the sensor's frame.
    pub angle_min: f64,
    /// Radians.
    pub angle_increment: f64,
    /// The seconds from each beam to the next. The first is at `time`.
    pub time_increment: f64,
    /// The robot's pose at the last beam, seen from that at the first. Cleaning takes it out.
    pub sweep: Pose,
    /// Metres.
    pub range_min: f32,
    /// Metres.
    pub range_max: f32,
    /// Metres.
    pub ranges: Vec<f32>,
    /// One per beam, or none.
    pub intensities: Vec<f32>,
    /// For each beam with no return, how far it is likely to be clear, and +inf for the others. If there are none,
    /// every range of +inf is certain.
    pub guesses: Vec<f32>,
    /// Where it comes from.
    pub sensor: Sensor,
    /// How far odometry has carried a companion, in metres plus radians.
    pub carried: f64,
    /// What the robot's other sensors saw, each placed in the robot's frame at `time`. They have no companions.
    pub companions: Vec<Arc<Self>>,
}

impl Scan {
    /// Whether it has beams, and its time, angles, range and mounting make sense.
    pub fn has_sound_header(&self) -> bool {
        let angles_fit = self.angle_min.abs() < 100.0 && (1e-7..7.0).contains(&self.angle_increment.abs());
        let is_placed = self.base_from_sensor.is_finite() && self.time.is_finite();
        angles_fit && is_placed && self.range_max > 0.0 && !self.ranges.is_empty()
    }

    /// A copy that is cheaper to keep.
    pub fn without_intensities(&self) -> Self {
        let (ranges, guesses, companions) =
            (self.ranges.clone(), self.guesses.clone(), self.companions.clone());
        Self { ranges, intensities: vec![], guesses, companions, ..*self }
    }

    /// This scan and its companions. Other methods speak of one sensor's beams alone, unless they say otherwise.
    pub fn with_companions(&self) -> impl Iterator<Item = &Self> + Clone {
        std::iter::once(self).chain(self.companions.iter().map(Arc::as_ref))
    }

    /// The range of the sensor that sees furthest, in metres.
    pub fn longest_range(&self) -> f32 {
        self.with_companions().map(|scan| scan.range_max).fold(0.0, f32::max)
    }

    /// A cleaned scan and its companions, as sensors of a shorter range would have them.
    pub fn within(mut self, range_m: f32) -> Self {
        self.ranges.iter_mut().filter(|range| **range > range_m).for_each(|range| *range = f32::INFINITY);
        self.guesses
            .iter_mut()
            .filter(|guess| guess.is_finite())
            .for_each(|guess| *guess = guess.min(range_m));
        for companion in self.companions.iter_mut().filter(|companion| companion.range_max > range_m) {
            *companion = Self::clone(companion).within(range_m).into();
        }
        Self { range_max: self.range_max.min(range_m), ..self }
    }

    /// The angle of a beam in the sensor's frame.
    pub fn angle(&self, beam: usize) -> f64 {
        self.angle_min + beam as f64 * self.angle_increment
    }

    /// The beam that points nearest to a place in the sensor's frame. It may lie outside the field of view.
    pub fn beam_towards(&self, point: Point) -> usize {
        let beam = (point.y.atan2(point.x) - self.angle_min) / self.angle_increment + 0.5;
        beam.rem_euclid(TAU / self.angle_increment.abs()) as usize
    }

    /// The angle that the beams cover, in radians.
    pub fn field_of_view(&self) -> f64 {
        self.ranges.len() as f64 * self.angle_increment.abs()
    }

    /// The range of the beam towards a place in the robot's frame, if that lies within the field of view.
    pub fn range_towards(&self, point: Point) -> Option<f32> {
        self.ranges.get(self.beam_towards(self.base_from_sensor.inverse() * point)).copied()
    }

    /// Whether a place in the robot's frame lies within the field of view.
    pub fn faces(&self, point: Point) -> bool {
        self.range_towards(point).is_some()
    }

    /// Whether it and its companions cover no more than a camera does, so that a turn soon shows something new.
    pub fn is_narrow(&self) -> bool {
        self.with_companions().map(Self::field_of_view).sum::<f64>() < TAU / 3.0
    }

    /// Whether it and its companions leave no blind side worth the name.
    pub fn sees_all_round(&self) -> bool {
        if self.companions.is_empty() {
            return self.field_of_view() > ALL_ROUND * TAU;
        }
        let horizon = (0..360).map(|degree| direction(f64::from(degree).to_radians()) * HORIZON_M);
        let seen = horizon.filter(|&point| self.with_companions().any(|scan| scan.faces(point)));
        seen.count() as f64 > ALL_ROUND * 360.0
    }

    /// The unit vector of each beam, for a sensor that faces `yaw`.
    pub fn directions(&self, yaw: f64) -> impl Iterator<Item = Point> + use<> {
        let turn = direction(self.angle_increment);
        let next =
            move |d: &Point| Some(Point::new(d.x * turn.x - d.y * turn.y, d.x * turn.y + d.y * turn.x));
        std::iter::successors(Some(direction(yaw + self.angle_min)), next).take(self.ranges.len())
    }

    /// Each beam that met an obstacle and the point where it did, for a robot at `frame_from_base`.
    pub fn hits(&self, frame_from_base: Pose) -> impl Iterator<Item = (usize, Point)> {
        let sensor = frame_from_base * self.base_from_sensor;
        let beams = self.directions(sensor.yaw).zip(&self.ranges).enumerate();
        beams
            .filter(|(_, (_, range))| range.is_finite())
            .map(move |(beam, (along, &range))| (beam, sensor.position + along * f64::from(range)))
    }
}
