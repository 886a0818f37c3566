//! The test for a frontier cell, applied to one tile.

use super::{FrontierKind, FrontierParams};
use crate::geometry::{Bounds, Cell, Raster};
use crate::grids::{Grids, Occupancy};
use crate::uncertainty::{Scale, probability};

/// A cell on a frontier.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct FrontierCell {
    pub cell: Cell,
    /// The norm of U's rises, in metres per cell; 0 for a classical frontier.
    pub jump: f32,
}

/// The rules for frontier cells, in the units of one map.
pub(super) struct Detector<'a> {
    maps: &'a Grids,
    threshold: f32,
    /// Obstacles nearer than this many cells rule a cell out.
    clearance: f64,
    scale: Scale,
    /// U at beta.
    ceiling: f32,
}

impl<'a> Detector<'a> {
    pub fn new(params: &FrontierParams, maps: &'a Grids) -> Self {
        let scale = maps.dispersion.scale();
        Self {
            maps,
            threshold: params.threshold(maps.dispersion.sigma_max) as f32,
            clearance: params.obstacle_clearance_m / maps.occupancy.cell_size() - 1e-9,
            scale,
            ceiling: scale.uncertainty(scale.beta()) as f32,
        }
    }

    /// How many cells away a change can still make or unmake a frontier cell.
    pub fn reach(&self) -> i32 {
        (self.clearance as i32).max(1)
    }

    /// The cells of both kinds within `bounds`, indexed by [`FrontierKind`].
    pub fn cells(&self, bounds: Bounds) -> [Vec<FrontierCell>; 2] {
        let occupancy = self.maps.occupancy.window(bounds.grown(self.reach()));
        let log_odds = self.maps.dispersion.log_odds.window(bounds.grown(1));
        let mut found = [vec![], vec![]];
        let may_jump = self.may_jump(&log_odds);
        let width = bounds.width();
        for start in (bounds.min.y..bounds.max.y).map(|y| Cell::new(bounds.min.x, y)) {
            let (row, [right, left, up, down]) =
                (occupancy.run(start, width), start.sides().map(|side| occupancy.run(side, width)));
            for x in (0..width).filter(|&x| row[x].is_free()) {
                let cell = start.offset(x as i32, 0);
                let is_edge = [right[x], left[x], up[x], down[x]].into_iter().any(Occupancy::is_unknown);
                let jump = if may_jump { self.jump(&log_odds, cell) } else { 0.0 };
                if (is_edge || jump > self.threshold) && self.is_clear(&occupancy, cell) {
                    if is_edge {
                        found[FrontierKind::Classical as usize].push(FrontierCell { cell, jump: 0.0 });
                    }
                    if jump > self.threshold {
                        found[FrontierKind::Uncertainty as usize].push(FrontierCell { cell, jump });
                    }
                }
            }
        }
        found
    }

    /// U, clamped at its value for beta, which unseen cells get too.
    fn uncertainty(&self, log_odds: f32) -> f32 {
        (self.scale.uncertainty(probability(log_odds.into())) as f32).min(self.ceiling)
    }

    /// Whether the spread of U in a patch allows any jump at all.
    fn may_jump(&self, log_odds: &Raster<f32>) -> bool {
        let (worst, best) = log_odds.values().iter().fold((f32::MAX, f32::MIN), |(worst, best), &value| {
            (worst.min(if value.is_nan() { f32::MIN } else { value }), best.max(value))
        });
        (self.uncertainty(worst) - self.uncertainty(best)) * 1.5 > self.threshold
    }

    /// The norm of the larger rise along each axis, or 0 where that is surely below the threshold.
    fn jump(&self, log_odds: &Raster<f32>, cell: Cell) -> f32 {
        let own = log_odds[cell];
        let [right, left, up, down] = cell.sides().map(|side| log_odds[side]);
        // U changes by at most half its ceiling per unit of log-odds, which spares most cells the exponentials.
        let is_level = |side: f32| (own - side) * self.ceiling * 0.71 <= self.threshold;
        if own.is_nan() || (is_level(right) & is_level(left) & is_level(up) & is_level(down)) {
            return 0.0;
        }
        let own = self.uncertainty(own);
        let rise = |a: f32, b: f32| (self.uncertainty(a).max(self.uncertainty(b)) - own).max(0.0);
        (rise(right, left).powi(2) + rise(up, down).powi(2)).sqrt()
    }

    fn is_clear(&self, occupancy: &Raster<Occupancy>, cell: Cell) -> bool {
        let reach = if self.clearance > 0.0 { self.clearance as i32 } else { 0 };
        (0..=reach).all(|dy| {
            let dx = (self.clearance.powi(2) - f64::from(dy * dy)).max(0.0).sqrt() as i32;
            let row = |dy: i32| occupancy.run(cell.offset(-dx, dy), 2 * dx as usize + 1);
            !row(dy).iter().chain(row(-dy)).any(|value| value.is_occupied())
        })
    }
}
