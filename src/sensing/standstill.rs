//! Tells from two scans that the robot stood still while its wheels spun, so that their motion skews no scan.

use super::Scan;
use crate::geometry::{Pose, direction};

/// About this many beams are compared.
const SAMPLES: usize = 90;
/// A beam that is further off than this, in metres, has met something else and counts no more.
const MOST_MISS_M: f32 = 0.15;
/// The robot stood still if that leaves less than this share of the misfit that its odometry does.
const CLEARLY_BETTER: f32 = 0.6;

impl Scan {
    /// Whether it fits the cleaned scan before it much better with no motion than with that of [`Self::sweep`].
    pub(super) fn shows_standstill(&self, last: &Self) -> bool {
        let Some(end) = self.sweep_end().filter(|_| self.sweep != Pose::default()) else { return false };
        let sweep = self.base_from_sensor.inverse() * self.sweep * self.base_from_sensor;
        let misses = |beam: usize| {
            let hit = direction(self.angle(beam)) * f64::from(self.ranges[beam]);
            let sweeps = (self.time + beam as f64 * self.time_increment - last.time) / (end - self.time);
            // Half of the sweep's turn is in its shift, and half of the whole turn belongs there.
            let heading = Pose::new(0.0, 0.0, sweep.yaw * (sweeps - 1.0) / 2.0);
            let moved = Pose { position: heading.rotate(sweep.position * sweeps), yaw: sweep.yaw * sweeps };
            let miss = |point| {
                let range = last.ranges.get(last.beam_towards(point)).filter(|range| range.is_finite())?;
                Some((range - point.norm() as f32).abs().min(MOST_MISS_M))
            };
            miss(hit).zip(miss(moved * hit))
        };
        let beams = (0..self.ranges.len()).step_by(self.ranges.len().div_ceil(SAMPLES));
        let pairs = beams.filter(|&beam| self.ranges[beam].is_finite()).filter_map(misses);
        let (still, moving) =
            pairs.fold((0.0, 0.0), |sums, (still, moving)| (sums.0 + still, sums.1 + moving));
        // One stray beam proves nothing.
        still + MOST_MISS_M < CLEARLY_BETTER * moving
    }
}
