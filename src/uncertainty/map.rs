//! The grid of dispersion probabilities.

use nalgebra::RealField;
use statrs::function::erf::erf_inv;

use super::{Scale, logit, probability};
use crate::geometry::{Bounds, Grid, Raster};

/// Moves a cell's log-odds by the fraction `kappa` towards a new reading: the paper's equation (16).
///
/// A cell that is better than beta never gets worse. A NaN cell starts at beta.
pub fn fuse<T: RealField + Copy>(old: T, new: T, beta_log_odds: T, kappa: T) -> T {
    let old = if old.is_finite() { old } else { beta_log_odds };
    if old > beta_log_odds && old > new { old } else { old + kappa * (new - old) }
}

/// How well each cell's place in the world is known.
#[derive(Clone, Debug)]
pub struct DispersionMap {
    /// The log-odds of each cell's DP; NaN where it was never seen.
    pub log_odds: Grid<f32>,
    /// The largest accepted standard deviation, in metres.
    pub sigma_max: f64,
    /// The side s of the DP's box, in metres.
    pub box_side: f64,
}

impl DispersionMap {
    /// A map in which nothing has been seen.
    pub fn new(cell_size: f64, sigma_max: f64, box_side: f64) -> Self {
        Self { log_odds: Grid::new(cell_size, f32::NAN), sigma_max, box_side }
    }

    /// The scale at the map's own sigma_max.
    pub fn scale(&self) -> Scale {
        Scale::planar(self.sigma_max, self.box_side)
    }

    /// The standard deviation of a round Gaussian whose DP has these log-odds, in metres.
    pub fn sigma(&self, log_odds: f32) -> f64 {
        self.box_side / (8.0_f64.sqrt() * erf_inv(probability(log_odds.into()).sqrt()))
    }

    /// The tightest rectangle around the cells that were seen.
    pub fn seen_bounds(&self) -> Bounds {
        self.log_odds.bounds_where(|log_odds| !log_odds.is_nan())
    }

    /// The DP of each cell of a rectangle, NaN where never seen.
    pub fn probabilities(&self, bounds: Bounds) -> Raster<f32> {
        self.log_odds.window(bounds).map(|log_odds| probability(log_odds.into()) as f32)
    }

    /// Overwrites a rectangle with DPs, as [`Self::probabilities`] gives them.
    pub fn set_probabilities(&mut self, probabilities: &Raster<f32>) {
        let log_odds = |dp: f32| logit(f64::from(dp).clamp(1e-30, 1.0 - 1e-7)) as f32;
        self.log_odds.merge(probabilities, |dp| !dp.is_nan(), |cell, dp| *cell = log_odds(dp));
    }
}
