//! Whether two views agree, by what the beams of each say of the walls of the other.

use std::f64::consts::TAU;
use std::ops::Add;

use crate::geometry::{Pose, turns};
use crate::sensing::{Scan, Surfel, View};

/// Views agree while they see through less than this share of each other.
pub const AGREEMENT: f64 = 0.12;
/// They contradict each other if each sees through this share of the other, or one sees through twice as much
/// while less than this share fits.
pub const CONTRADICTION: f64 = 0.3;
/// A beam ends at a surfel if it ends within this distance of it.
const DEPTH_TOLERANCE_M: f32 = 0.15;
/// The tolerance in depth grows by this share of the surfel's range.
const DEPTH_TOLERANCE_SHARE: f32 = 0.02;

/// What beams say of a surfel. With several sensors, the last of these that any gives counts.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Evidence {
    /// It is hidden or out of view, or the beams have no return, which may have been lost.
    None,
    /// They pass through it.
    Refuted,
    /// They end at it.
    Confirmed,
}

/// One sensor's beams, ready to be looked up.
struct BeamModel<'a> {
    scan: &'a Scan,
    /// The first beam's bearing in turns, and the beams to a turn.
    first: f32,
    per_turn: f32,
}

impl<'a> BeamModel<'a> {
    fn new(scan: &'a Scan) -> Self {
        let (first, per_turn) = ((scan.angle_min / TAU).rem_euclid(1.0), TAU / scan.angle_increment);
        Self { scan, first: first as f32, per_turn: per_turn as f32 }
    }

    /// What the two beams beside a surfel in the sensor's frame say of it.
    fn evidence(&self, surfel: &Surfel) -> Evidence {
        let position = surfel.position.cast::<f32>();
        let beam = (turns(position.x, position.y) - self.first) * self.per_turn;
        let beam = if beam < 0.0 { beam + self.per_turn.abs() } else { beam } as usize;
        let Some(&[before, after]) = self.scan.ranges.get(beam..beam + 2) else { return Evidence::None };
        let distance = position.norm();
        let noise = 2.0 * self.scan.sensor.added_sigma(distance.into()) as f32;
        let tolerance = DEPTH_TOLERANCE_M + DEPTH_TOLERANCE_SHARE * distance + noise;
        // Along a wall that the beams graze, a small error across it is a large one in depth.
        let is_facing = surfel.normal.dot(&surfel.position).abs() > 0.2 * f64::from(distance);
        let (near, far) = (before.min(after), before.max(after));
        if (near - distance).abs() < tolerance || (far - distance).abs() < tolerance {
            Evidence::Confirmed
        } else if is_facing && (before + after).is_finite() && near > distance {
            Evidence::Refuted
        } else {
            Evidence::None
        }
    }
}

/// How many of one view's surfels the beams of another ended at, how many they passed through, and how many it has.
#[derive(Clone, Copy, Debug, Default)]
struct Visibility {
    confirmed: usize,
    refuted: usize,
    surfels: usize,
}

impl Visibility {
    fn of(beams: &View, walls: &View, beams_from_walls: Pose) -> Self {
        let mut evidence = vec![Evidence::None; walls.surfels().len()];
        for model in beams.scan.with_companions().map(BeamModel::new) {
            let sensor_from_walls = model.scan.base_from_sensor.inverse() * beams_from_walls;
            let surfels = Surfel::transform(walls.surfels(), sensor_from_walls).zip(walls.sources());
            for ((surfel, source), strongest) in surfels.zip(&mut evidence) {
                // Beams slip past legs and twigs, so only walls count.
                if !surfel.is_flat {
                    continue;
                }
                // A planar LiDAR may pass over or under what a cloud has seen.
                let may_refute = model.scan.sensor.is_cloud || !source.sensor.is_cloud;
                let found = model.evidence(&surfel);
                if found == Evidence::Confirmed || may_refute {
                    *strongest = found.max(*strongest);
                }
            }
        }
        let count = |wanted| evidence.iter().filter(|found| **found == wanted).count();
        Self {
            confirmed: count(Evidence::Confirmed),
            refuted: count(Evidence::Refuted),
            surfels: evidence.len(),
        }
    }

    /// The share that was refuted. A handful of surfels proves little either way.
    fn conflict(self) -> f64 {
        self.refuted as f64 / (self.confirmed + self.refuted + 5) as f64
    }
}

impl Add for Visibility {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self {
            confirmed: self.confirmed + other.confirmed,
            refuted: self.refuted + other.refuted,
            surfels: self.surfels + other.surfels,
        }
    }
}

/// What an old view and a new one say of each other.
#[derive(Clone, Copy, Debug, Default)]
pub struct Comparison {
    new_walls: Visibility,
    old_walls: Visibility,
}

impl Comparison {
    pub fn of(old: &View, new: &View, old_from_new: Pose) -> Self {
        Self {
            new_walls: Visibility::of(old, new, old_from_new),
            old_walls: Visibility::of(new, old, old_from_new.inverse()),
        }
    }

    /// The share that they see through of each other.
    pub fn conflict(self) -> f64 {
        (self.new_walls + self.old_walls).conflict()
    }

    /// The share of the old view that the new one sees again.
    pub fn seen_again(self) -> f64 {
        self.old_walls.confirmed as f64 / self.old_walls.surfels.max(1) as f64
    }

    /// Whether they cannot be of one place, given the share of the new view that fits.
    ///
    /// A door that opens or a person who steps in refutes the walls of one view only, and leaves the rest fitting.
    pub fn is_contradiction(self, overlap: f64) -> bool {
        let (new, old) = (self.new_walls.conflict(), self.old_walls.conflict());
        new.min(old) > CONTRADICTION || (new.max(old) > 2.0 * CONTRADICTION && overlap < CONTRADICTION)
    }
}

impl Add for Comparison {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { new_walls: self.new_walls + other.new_walls, old_walls: self.old_walls + other.old_walls }
    }
}

/// The chance that a match is wrong, given the share that the views see through of each other.
pub fn mismatch_chance(conflict: f64) -> f64 {
    1.0 / (1.0 + (CONTRADICTION / conflict).powi(4))
}
