//! How far a beam with no return may be believed. It may have met a dark, shiny or slanted wall.

use std::f32::consts::FRAC_PI_2;
use std::f64::consts::TAU;

use super::{Fault, Faults, Scan};

/// A run of such beams is a hole in a surface if the returns beside it are this near each other, in metres.
const HOLE_M: f32 = 0.3;
/// A LiDAR loses beams if more than this share of its returns have a hole beside them.
const LOSSY_SHARE: f32 = 0.004;
/// The counts behind that share fade by this factor with each scan.
const FADING: f32 = 0.98;
/// If a LiDAR loses beams, those with no return are believed to this share of its longest return.
const LOSSY_TRUSTED_SHARE: f32 = 0.5;
/// If a LiDAR loses no beams, those with no return are believed to this share of its longest return.
const TRUSTED_SHARE: f32 = 1.0;
/// An open hall is always cleared to this distance.
const LEAST_REACH_M: f32 = 2.0;
/// An open hall is never cleared beyond this distance.
const MOST_REACH_M: f32 = 10.0;
/// If the LiDAR loses beams, a run is taken for a surface if it is narrower than this angle.
const LOSSY_WIDEST_SURFACE_RAD: f32 = FRAC_PI_2;
/// If the LiDAR loses no beams, a run is taken for a surface if it is narrower than this angle.
const WIDEST_SURFACE_RAD: f32 = 0.35;
/// A guess stays this far in front of the surface that the returns beside it suggest, in metres.
const MARGIN_M: f32 = 0.05;
/// If the LiDAR loses beams, only a run of such a width may be a doorway.
const DOORWAY_WIDTH_M: std::ops::Range<f32> = HOLE_M..1.3;
/// A run that has stayed for this many scans may be a doorway.
const DOORWAY_SCANS: u8 = 3;
/// If the LiDAR loses beams, those through a doorway are believed only this far beyond its frame.
const LOSSY_DOORSTEP_M: f32 = 0.7;
/// The beams through a doorway are believed this far beyond its frame, so that the robot finds a frontier there.
const DOORSTEP_M: f32 = 3.0;
/// The range can count as short once more than this many runs have begun at the longest return.
const SHORT_RANGE_RUNS: u32 = 200;
/// The range counts as short only while the longest return is below this share of the stated range.
const SHORT_RANGE_SHARE: f32 = 0.8;

/// What has been learnt of the ways in which a LiDAR fails to answer.
#[derive(Clone, Debug, Default)]
pub(super) struct NoReturnModel {
    longest_m: f32,
    /// The runs that began at about that range, since it last grew by much.
    cutoffs: u32,
    holes: f32,
    returns: f32,
    /// For how many scans in a row each beam has had no return.
    silences: Vec<u8>,
}

/// Beams in a row that have no return, with the returns on both sides.
struct Run {
    first: usize,
    length: usize,
    ends: [f32; 2],
}

impl Run {
    fn angle(&self, scan: &Scan) -> f32 {
        (self.length + 1) as f32 * scan.angle_increment.abs() as f32
    }

    fn is_hole(&self, scan: &Scan) -> bool {
        let [before, after] = self.ends;
        let width = if self.length == 1 { 0.0 } else { self.angle(scan) * before };
        (before - after).hypot(width) < HOLE_M
    }

    /// Where a beam of the run meets the straight line between its ends, or the nearer end's range.
    fn chord(&self, scan: &Scan, beam: usize) -> f32 {
        let ([before, after], whole) = (self.ends, self.angle(scan));
        let part = whole * (beam + 1) as f32 / (self.length + 1) as f32;
        (before * after * whole.sin() / (before * part.sin() + after * (whole - part).sin()))
            .min(before)
            .min(after)
    }
}

/// The runs between two returns. In a full circle one may pass the seam.
fn runs(scan: &Scan) -> Vec<Run> {
    let is_round = scan.field_of_view() > TAU - 1.5 * scan.angle_increment.abs();
    let returns = || scan.ranges.iter().copied().enumerate().filter(|(_, range)| range.is_finite());
    let past_the_seam =
        returns().take(usize::from(is_round)).map(|(beam, range)| (beam + scan.ranges.len(), range));
    let pairs = returns().zip(returns().chain(past_the_seam).skip(1));
    let run = |((from, before), (to, after)): ((usize, f32), (usize, f32))| Run {
        first: from + 1,
        length: to - from - 1,
        ends: [before, after],
    };
    pairs.map(run).filter(|run| run.length > 0).collect()
}

impl NoReturnModel {
    /// Learns from a scan, and returns its [`Scan::guesses`]. `range_max` is the longest that the LiDAR has stated.
    pub fn guesses(&mut self, scan: &Scan, range_max: f32, faults: &mut Faults) -> Vec<f32> {
        let returns = || scan.ranges.iter().copied().filter(|range| range.is_finite());
        let longest = returns().fold(self.longest_m, f32::max);
        self.cutoffs *= u32::from(longest < 1.1 * std::mem::replace(&mut self.longest_m, longest));
        self.returns = self.returns * FADING + returns().count() as f32;
        self.holes *= FADING;
        self.silences.resize(scan.ranges.len(), 0);
        for (silence, range) in self.silences.iter_mut().zip(&scan.ranges) {
            *silence = if range.is_finite() { 0 } else { silence.saturating_add(1) };
        }
        if !scan.ranges.contains(&f32::INFINITY) {
            return vec![];
        }
        let runs = runs(scan);
        // At the limit of its range any LiDAR answers now and then.
        let is_cutoff = |run: &&Run| run.ends[0].min(run.ends[1]) > 0.9 * longest;
        let is_lost = |run: &&Run| scan.ranges[run.first % scan.ranges.len()] == f32::INFINITY;
        // One hole may well be a real gap, with nothing in range behind it.
        let holes = runs.iter().filter(|run| run.is_hole(scan) && !is_cutoff(run) && is_lost(run));
        self.holes += holes.skip(1).count() as f32;
        self.cutoffs += runs.iter().filter(|run| is_cutoff(run) && !run.is_hole(scan)).count() as u32;

        let is_lossy = self.holes > LOSSY_SHARE * self.returns + 1.0;
        // The holes in a sparse cloud are gaps between its rays.
        if is_lossy && self.holes > 20.0 && !scan.sensor.is_cloud {
            faults.insert(Fault::LostBeams);
        }
        if self.cutoffs > SHORT_RANGE_RUNS && longest < SHORT_RANGE_SHARE * range_max {
            faults.insert(Fault::ShortRange);
        }

        let share = if is_lossy { LOSSY_TRUSTED_SHARE } else { TRUSTED_SHARE };
        let reach = if longest > 0.0 { (share * longest - MARGIN_M).max(LEAST_REACH_M) } else { range_max };
        let reach = reach.min(MOST_REACH_M).min(range_max);
        let guess = |range: &f32| if *range == f32::INFINITY { reach } else { f32::INFINITY };
        let mut guesses: Vec<f32> = scan.ranges.iter().map(guess).collect();
        let (widest, doorstep) = if is_lossy {
            (LOSSY_WIDEST_SURFACE_RAD, LOSSY_DOORSTEP_M)
        } else {
            (WIDEST_SURFACE_RAD, DOORSTEP_M)
        };
        for run in runs.iter().filter(|run| run.angle(scan) < widest) {
            let limit = if run.is_hole(scan) { range_max } else { reach };
            let is_door =
                !is_lossy || DOORWAY_WIDTH_M.contains(&(run.angle(scan) * run.ends[0].min(run.ends[1])));
            for (offset, beam) in
                (0..run.length).map(|offset| (offset, (run.first + offset) % scan.ranges.len()))
            {
                let beyond =
                    if is_door && self.silences[beam] >= DOORWAY_SCANS { doorstep } else { -MARGIN_M };
                if guesses[beam].is_finite() {
                    guesses[beam] = (run.chord(scan, offset) + beyond).clamp(0.0, limit);
                }
            }
        }
        guesses
    }
}
