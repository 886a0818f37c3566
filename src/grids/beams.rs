//! A keyframe's beams by their bearing on the map, and how far each is clear.

use std::f64::consts::TAU;
use std::ops::Range;

use crate::sensing::Scan;

/// What a positive number has beyond a whole one. It is much faster than `fract` on a plain x86-64.
pub(super) fn fraction(turns: f32) -> f32 {
    turns - turns as u32 as f32
}

/// How far a beam is clear.
#[derive(Clone, Copy, Debug)]
pub(super) struct Reach {
    /// In metres: +inf if that is as far as the scan goes, and NaN if the beam says nothing.
    pub range: f32,
    /// Whether it had no return, and may have been lost.
    pub is_guess: bool,
}

/// Bearings are in turns, from 0 to 1.
#[derive(Clone, Debug)]
pub(super) struct Beams {
    /// Where the first beam's sector starts.
    first_edge: f32,
    /// Negative for a scan that runs clockwise.
    per_turn: f32,
    /// The scan's guesses, cut short where the map has a wall.
    pub guesses: Vec<f32>,
}

impl Beams {
    /// Those of a scan whose sensor faces `yaw`.
    pub fn new(scan: &Scan, yaw: f64) -> Self {
        Self {
            first_edge: ((yaw + scan.angle_min - scan.angle_increment / 2.0) / TAU).rem_euclid(1.0) as f32,
            per_turn: (TAU / scan.angle_increment) as f32,
            guesses: scan.guesses.clone(),
        }
    }

    /// The beam nearest to a bearing, which may lie outside the field of view.
    pub fn at(&self, turns: f32) -> usize {
        let beam = (turns - self.first_edge) * self.per_turn;
        (if beam < 0.0 { beam + self.per_turn.abs() } else { beam }) as u32 as usize
    }

    pub fn bearing(&self, beam: usize) -> f32 {
        (self.first_edge + (beam as f32 + 0.5) / self.per_turn).rem_euclid(1.0)
    }

    /// The beams of a scan between two offsets from a bearing, which are less than half a turn apart.
    pub fn between(&self, scan: &Scan, middle: f32, offsets: [f32; 2]) -> [Range<usize>; 2] {
        let [first, last] = offsets.map(|offset| self.at(fraction(middle + offset + 1.0)));
        let (first, last) = if self.per_turn > 0.0 { (first, last) } else { (last, first) };
        let spans = if first <= last { [first..last + 1, 0..0] } else { [first..usize::MAX, 0..last + 1] };
        spans.map(|span| span.start.min(scan.ranges.len())..span.end.min(scan.ranges.len()))
    }

    pub fn reach(&self, scan: &Scan, beam: usize) -> Reach {
        match self.guesses.get(beam) {
            Some(&range) if range < f32::INFINITY => Reach { range, is_guess: true },
            _ => Reach { range: scan.ranges.get(beam).copied().unwrap_or(f32::NAN), is_guess: false },
        }
    }

    /// The shorter reach of the two beams beside a bearing, for where cells fit between them.
    pub fn reach_between(&self, scan: &Scan, turns: f32) -> Reach {
        let half = 0.5 / self.per_turn.abs();
        let [one, other] =
            [1.0 - half, half].map(|offset| self.reach(scan, self.at(fraction(turns + offset))));
        if other.range < one.range || one.range.is_nan() { other } else { one }
    }
}
