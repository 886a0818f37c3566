//! Signed relative entropy: coverage and quality in one number.

use std::collections::HashMap;

use super::{DispersionMap, Scale, probability};
use crate::geometry::Cell;

/// The exact signed Kullback-Leibler divergence of a Gaussian from one with `sigma_max` on every axis.
///
/// It scores a landmark or a pose, given the standard deviations along its principal axes. It is never part
/// of a map's SiREn. It is equation (A.9) of Sansoni et al. (2025), with the sign of equation (19).
pub fn gaussian_siren(sigmas: &[f64], sigma_max: f64) -> f64 {
    let ratios = || sigmas.iter().map(|sigma| sigma / sigma_max);
    let divergence: f64 = ratios().map(|ratio| (ratio * ratio - 1.0) / 2.0 - ratio.ln()).sum();
    if ratios().product::<f64>() > 1.0 { -divergence } else { divergence }
}

/// The median U of the cells that were seen, in metres.
pub fn median_uncertainty(map: &DispersionMap) -> Option<f64> {
    let cells = map.log_odds.tiles_since(0).flat_map(|tile| tile.values());
    let mut seen: Vec<f32> = cells.copied().filter(|log_odds| !log_odds.is_nan()).collect();
    let middle = seen.len().checked_sub(1)? / 2;
    let median = *seen.select_nth_unstable_by(middle, f32::total_cmp).1;
    Some(map.scale().uncertainty(probability(median.into())))
}

/// A map's SiREn and the areas behind it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Score {
    /// In nats times square metres.
    pub siren: f64,
    /// The area seen.
    pub explored_m2: f64,
    /// The part of it that is known worse than sigma_max.
    pub beyond_sigma_max_m2: f64,
}

impl Score {
    /// Scores the seen cells of a map at any sigma_max.
    pub fn of(map: &DispersionMap, sigma_max: f64) -> Self {
        Scorekeeper::new(sigma_max).update(map)
    }

    fn add(&mut self, other: Self, weight: f64) {
        self.siren += weight * other.siren;
        self.explored_m2 += weight * other.explored_m2;
        self.beyond_sigma_max_m2 += weight * other.beyond_sigma_max_m2;
    }

    /// The score of cells of unit area. It equals the sum of `Scale::siren_density`, with few logarithms.
    fn of_cells(log_odds: &[f32], scale: &Scale) -> Self {
        let mut score = Self::default();
        for chunk in log_odds.chunks(8) {
            // For the cells better than beta and the others: the product of beta / p, its sum, and their number.
            let [mut better, mut worse] = [(1.0, 0.0, 0.0); 2];
            for log_odds in chunk.iter().filter(|log_odds| !log_odds.is_nan()) {
                let ratio = scale.beta() * (1.0 + f64::from((-log_odds).exp()));
                let side = if ratio <= 1.0 { &mut better } else { &mut worse };
                *side = (side.0 * ratio, side.1 + ratio, side.2 + 1.0);
            }
            score.siren +=
                scale.divergence((better.0 / worse.0).ln(), better.1 - worse.1, better.2 - worse.2);
            score.explored_m2 += better.2 + worse.2;
            score.beyond_sigma_max_m2 += worse.2;
        }
        score
    }
}

/// Keeps the score of one map up to date, at the cost of the tiles that changed.
#[derive(Clone, Debug)]
pub struct Scorekeeper {
    sigma_max: f64,
    revision: u64,
    tiles: HashMap<Cell, Score>,
    total: Score,
}

impl Scorekeeper {
    /// A keeper that has read nothing.
    pub fn new(sigma_max: f64) -> Self {
        Self { sigma_max, revision: 0, tiles: HashMap::new(), total: Score::default() }
    }

    /// The map's score now. Always pass the same map.
    pub fn update(&mut self, map: &DispersionMap) -> Score {
        let grid = &map.log_odds;
        if grid.revision() != self.revision {
            let scale = Scale::planar(self.sigma_max, map.box_side);
            for tile in grid.tiles_since(self.revision) {
                let new = Score::of_cells(tile.values(), &scale);
                let old = self.tiles.insert(tile.bounds().min, new).unwrap_or_default();
                self.total.add(old, -1.0);
                self.total.add(new, 1.0);
            }
            self.revision = grid.revision();
        }
        let mut score = Score::default();
        score.add(self.total, grid.cell_size().powi(2));
        score
    }
}
