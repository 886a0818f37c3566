//! The beams that a real LiDAR loses.

use std::hash::BuildHasher;

use fnv::FnvBuildHasher;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::SimParams;
use crate::geometry::{Cell, Point, Pose};
use crate::sensing::Scan;

/// Surfaces are dark, or of glass, in patches of this side in metres.
const PATCH_M: f64 = 1.0;
/// A dark surface answers within this share of the range.
const DARK_REACH: f32 = 1.0 / 3.0;
/// The mean length of a run of lost beams, in radians.
const RUN_RAD: f64 = 0.17;

/// A number from 0 to 1 that is the same all over a patch of the world. Dark patches have low ones, and glass high.
pub(super) fn finish(point: Point) -> f64 {
    // The offset keeps the borders of patches off the walls of worlds that are built in whole metres.
    let Cell { x, y } = Cell::containing(point.add_scalar(0.37), PATCH_M);
    Pcg64Mcg::seed_from_u64(FnvBuildHasher::default().hash_one((x, y))).random()
}

/// Takes beams out of a scan that has no noise yet.
pub(super) fn lose_beams(scan: &mut Scan, world_from_base: Pose, params: &SimParams, random: &mut Pcg64Mcg) {
    let SimParams { lost_beams, lost_runs, answered_share, least_grazing_rad, dark_share, .. } = *params;
    if lost_beams + lost_runs + least_grazing_rad + dark_share == 0.0 && answered_share == 1.0 {
        return;
    }
    let (whole, increment) = (scan.clone(), scan.angle_increment);
    for (beam, hit) in whole.hits(world_from_base) {
        let range = whole.ranges[beam];
        let neighbours =
            [beam.wrapping_sub(1), beam + 1].into_iter().filter_map(|other| whole.ranges.get(other));
        let rise = neighbours.map(|other| (other - range).abs()).fold(f32::INFINITY, f32::min);
        let is_dark = || dark_share > 0.0 && range > DARK_REACH * scan.range_max && finish(hit) < dark_share;
        if f64::from(range) > answered_share * f64::from(scan.range_max)
            || f64::from(range) * increment < f64::from(rise) * least_grazing_rad.tan()
            || is_dark()
        {
            scan.ranges[beam] = f32::INFINITY;
        }
    }
    // A chain of two states, which is in a run for the wanted share of its steps.
    let ending = (increment / RUN_RAD).min(1.0);
    let (beginning, mut is_in_run) =
        (ending * lost_runs / (1.0 - lost_runs), random.random::<f64>() < lost_runs);
    for range in &mut scan.ranges {
        is_in_run ^= random.random::<f64>() < if is_in_run { ending } else { beginning };
        if is_in_run || random.random::<f64>() < lost_beams {
            *range = f32::INFINITY;
        }
    }
}
