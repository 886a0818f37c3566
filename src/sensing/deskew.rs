//! Places each beam at its own time, and resamples the sweep as if the robot had stood still at its stamp.

use std::f64::consts::TAU;

use super::Scan;
use crate::geometry::{Point, Pose, wrap_angle};

/// No LiDAR sweeps for longer than this.
const LONGEST_SWEEP_S: f64 = 1.0;
/// No robot moves or turns further than this during one sweep.
const LARGEST_SWEEP_M_OR_RAD: f64 = 1.5;
/// A sweep in which the robot moves by less is left as it is.
const NEGLIGIBLE: f64 = 1e-4;
/// Neighbouring returns are on one surface unless it would meet their beams at a tangent above this.
const STEEPEST: f64 = 10.0;

/// A beam as seen from where the sensor was at the stamp.
#[derive(Clone, Copy)]
struct Beam {
    /// Its bearing, as a fractional index.
    index: f64,
    range: f32,
    /// Its index in the sweep.
    source: usize,
}

/// Whether the returns of two neighbouring beams lie on one surface.
pub(super) fn is_one_surface(ranges: [f32; 2], angle_increment: f64) -> bool {
    let [first, second] = ranges.map(f64::from);
    (first - second).abs() < STEEPEST * first.min(second) * angle_increment.abs()
}

/// The range a share of the way between two such returns. Its inverse is almost linear in the bearing.
pub(super) fn range_between(ranges: [f32; 2], share: f64) -> f32 {
    let [first, second] = ranges.map(f64::from);
    (1.0 / ((1.0 - share) / first + share / second)) as f32
}

impl Scan {
    /// The time of its last beam, if its beams have times of their own that make sense.
    pub fn sweep_end(&self) -> Option<f64> {
        let seconds = self.time_increment * self.ranges.len().saturating_sub(1) as f64;
        (seconds != 0.0 && seconds.abs() <= LONGEST_SWEEP_S).then_some(self.time + seconds)
    }

    fn beams_at_stamp(&self, sweep: Pose) -> Vec<Beam> {
        let last = self.ranges.len().saturating_sub(1).max(1) as f64;
        let place = |(source, (along, &range)): (usize, (Point, &f32))| {
            let share = source as f64 / last;
            // The sensor's shift, along the beam and across it.
            let shift = Pose::new(0.0, 0.0, -sweep.yaw * share).rotate(sweep.position * share);
            let end = Point::new(f64::from(range) + along.dot(&shift), along.perp(&shift));
            let (range, parallax) =
                if range.is_finite() { (end.norm() as f32, end.y.atan2(end.x)) } else { (range, 0.0) };
            Beam {
                index: source as f64 + (sweep.yaw * share + parallax) / self.angle_increment,
                range,
                source,
            }
        };
        self.directions(0.0).zip(&self.ranges).enumerate().map(place).collect()
    }

    /// The range at a whole index between two beams.
    fn resample(&self, [first, second]: [Beam; 2], index: f64) -> (f32, usize) {
        let nearer = if (index - first.index).abs() <= (index - second.index).abs() { first } else { second };
        let ends = [first.range, second.range];
        let between =
            range_between(ends, ((index - first.index) / (second.index - first.index)).clamp(0.0, 1.0));
        let is_surface = is_one_surface(ends, self.angle_increment) && between.is_finite();
        (if is_surface { between } else { nearer.range }, nearer.source)
    }

    /// Takes [`Self::sweep`] out of a scan whose ranges have been sorted. A bearing that no beam had says nothing.
    pub(super) fn deskew(&mut self) {
        let sweep = self.base_from_sensor.inverse() * std::mem::take(&mut self.sweep) * self.base_from_sensor;
        let size = sweep.position.norm().max(wrap_angle(sweep.yaw).abs());
        // A turn against the beams, and about as fast, would leave nothing to resample.
        if !(NEGLIGIBLE..LARGEST_SWEEP_M_OR_RAD).contains(&size)
            || sweep.yaw.abs() > self.field_of_view() / 2.0
        {
            return;
        }
        let (count, per_turn) = (self.ranges.len(), (TAU / self.angle_increment.abs()).round() as i64);
        let (mut ranges, mut intensities) = (vec![f32::NAN; count], vec![0.0; self.intensities.len()]);
        for pair in self.beams_at_stamp(sweep).windows(2) {
            // At the edge of a near thing the two beams part, and what lies between them was not seen.
            let (from, to) = (pair[0].index, pair[1].index.min(pair[0].index + 3.0));
            for index in from.ceil() as i64..=to.floor() as i64 {
                let (range, source) = self.resample([pair[0], pair[1]], index as f64);
                let slot = index.rem_euclid(per_turn.max(1)) as usize;
                // Where the sweep overlaps itself, the nearer return stands.
                if let Some(old) = ranges.get_mut(slot).filter(|old| old.is_nan() || range < **old) {
                    *old = range;
                    intensities.get_mut(slot).into_iter().for_each(|old| *old = self.intensities[source]);
                }
            }
        }
        (self.ranges, self.intensities) = (ranges, intensities);
    }
}
