//! A scan made ready for matching: its surfels, and the free space that its beams crossed.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::surfels::{Surfel, surfels};
use super::verdict::Visibility;
use crate::geometry::{Pose, turns};
use crate::sensing::Scan;

/// A beam ends at a surfel if it ends within this distance of it.
const DEPTH_TOLERANCE_M: f32 = 0.15;
/// The tolerance in depth grows by this share of the surfel's range.
const DEPTH_TOLERANCE_SHARE: f32 = 0.02;

/// What the robot saw from one pose.
#[derive(Clone, Debug)]
pub struct View {
    pub scan: Arc<Scan>,
    /// In the robot's frame.
    pub surfels: Vec<Surfel>,
    /// How many of them each sensor has given, in the order of the scan and its companions.
    counts: Vec<usize>,
}

/// One sensor's beams, ready to be looked up.
struct Witness<'a> {
    scan: &'a Scan,
    /// The first beam's bearing in turns, and the beams to a turn.
    first: f32,
    per_turn: f32,
}

impl<'a> Witness<'a> {
    fn new(scan: &'a Scan) -> Self {
        let (first, per_turn) = ((scan.angle_min / TAU).rem_euclid(1.0), TAU / scan.angle_increment);
        Self { scan, first: first as f32, per_turn: per_turn as f32 }
    }

    /// Whether beams end at a surfel in the sensor's frame, or pass through it, if they do either.
    fn confirms(&self, surfel: &Surfel) -> Option<bool> {
        let position = surfel.position.cast::<f32>();
        let beam = (turns(position.x, position.y) - self.first) * self.per_turn;
        let beam = if beam < 0.0 { beam + self.per_turn.abs() } else { beam } as usize;
        let Some(&[before, after]) = self.scan.ranges.get(beam..beam + 2) else { return None };
        let distance = position.norm();
        let noise = 2.0 * self.scan.sensor.added_sigma(distance.into()) as f32;
        let tolerance = DEPTH_TOLERANCE_M + DEPTH_TOLERANCE_SHARE * distance + noise;
        // Along a wall that the beams graze, a small error across it is a large one in depth.
        let is_facing = surfel.normal.dot(&surfel.position).abs() > 0.2 * f64::from(distance);
        let (near, far) = (before.min(after), before.max(after));
        let is_confirmed = (near - distance).abs() < tolerance || (far - distance).abs() < tolerance;
        let is_refuted = is_facing && (before + after).is_finite() && near > distance;
        (is_confirmed || is_refuted).then_some(is_confirmed)
    }
}

impl View {
    pub fn new(scan: Arc<Scan>) -> Self {
        let of_each = Vec::from_iter(scan.with_companions().map(surfels));
        Self { counts: of_each.iter().map(Vec::len).collect(), surfels: of_each.concat(), scan }
    }

    /// What its beams say of another view's surfels. A beam with no return may have been lost, and says nothing.
    pub fn judge(&self, other: &Self, own_from_other: Pose) -> Visibility {
        let mut verdicts = vec![None; other.surfels.len()];
        for witness in self.scan.with_companions().map(Witness::new) {
            let sensor_from_other = witness.scan.base_from_sensor.inverse() * own_from_other;
            let sources = other.scan.with_companions().zip(&other.counts);
            let sources = sources.flat_map(|(scan, &count)| std::iter::repeat_n(scan.sensor, count));
            let surfels = Surfel::transform(&other.surfels, sensor_from_other).zip(sources);
            // Beams slip past legs and twigs, so only walls count.
            for ((surfel, source), verdict) in
                surfels.zip(&mut verdicts).filter(|((surfel, _), _)| surfel.is_flat)
            {
                // A planar LiDAR may pass over or under what a cloud has seen.
                let may_refute = witness.scan.sensor.is_cloud || !source.is_cloud;
                *verdict = witness.confirms(&surfel).filter(|&confirms| confirms || may_refute).max(*verdict);
            }
        }
        let count = |wanted| verdicts.iter().filter(|verdict| **verdict == Some(wanted)).count();
        Visibility { confirmed: count(true), refuted: count(false) }
    }

    /// What each of two views says of the other: this one first.
    pub fn compare(&self, other: &Self, own_from_other: Pose) -> [Visibility; 2] {
        [self.judge(other, own_from_other), other.judge(self, own_from_other.inverse())]
    }
}
