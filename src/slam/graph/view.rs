//! A scan made ready for matching: its surfels, and the free space that its beams crossed.

use std::f64::consts::TAU;
use std::sync::Arc;

use super::surfels::{Surfel, surfels};
use super::verdict::Visibility;
use crate::geometry::{Pose, turns};
use crate::sensing::Scan;

/// A beam ends at a surfel if it does within this distance, plus this share of its range.
const DEPTH_TOLERANCE: (f32, f32) = (0.15, 0.02);

/// What the robot saw from one pose.
#[derive(Clone, Debug)]
pub struct View {
    pub scan: Arc<Scan>,
    /// In the robot's frame.
    pub surfels: Vec<Surfel>,
}

impl View {
    pub fn new(scan: Arc<Scan>) -> Self {
        Self { surfels: surfels(&scan), scan }
    }

    /// What its beams say of another view's surfels. A beam with no return may have been lost, and says nothing.
    pub fn judge(&self, other: &Self, own_from_other: Pose) -> Visibility {
        let scan = &self.scan;
        let (first, per_turn) =
            ((scan.angle_min / TAU).rem_euclid(1.0) as f32, (TAU / scan.angle_increment) as f32);
        let mut visibility = Visibility::default();
        let surfels = Surfel::transform(&other.surfels, scan.base_from_sensor.inverse() * own_from_other);
        // Beams slip past legs and twigs, so only walls count.
        for surfel in surfels.filter(|surfel| surfel.is_flat) {
            let position = surfel.position.cast::<f32>();
            let beam = (turns(position.x, position.y) - first) * per_turn;
            let beam = if beam < 0.0 { beam + per_turn.abs() } else { beam } as usize;
            let Some(&[before, after]) = scan.ranges.get(beam..beam + 2) else { continue };
            let distance = position.norm();
            let tolerance = DEPTH_TOLERANCE.0 + DEPTH_TOLERANCE.1 * distance;
            // Along a wall that the beams graze, a small error across it is a large one in depth.
            let is_facing = surfel.normal.dot(&surfel.position).abs() > 0.2 * f64::from(distance);
            let (near, far) = (before.min(after), before.max(after));
            if (near - distance).abs() < tolerance || (far - distance).abs() < tolerance {
                visibility.confirmed += 1;
            } else if is_facing && (before + after).is_finite() && near > distance {
                visibility.refuted += 1;
            }
        }
        visibility
    }

    /// What each of two views says of the other: this one first.
    pub fn compare(&self, other: &Self, own_from_other: Pose) -> [Visibility; 2] {
        [self.judge(other, own_from_other), other.judge(self, own_from_other.inverse())]
    }
}
