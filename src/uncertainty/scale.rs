//! What a DP means, given the box and the largest uncertainty that the user accepts.

use super::dispersion_probability;

/// The log-odds of a probability: the paper's equation (14).
pub fn logit(probability: f64) -> f64 {
    (probability / (1.0 - probability)).ln()
}

/// The inverse of [`logit`].
pub fn probability(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

/// Converts a DP to the uncertainty U and to its share of SiREn.
///
/// ```
/// let scale = siren_slam::Scale::planar(1.0, 0.1);
/// assert_eq!(scale.siren_density(scale.beta()), 0.0);
/// assert!((scale.uncertainty(scale.beta()) - 0.7239).abs() < 1e-4);
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Scale {
    dimensions: f64,
    beta: f64,
    /// The paper's a: the geometric mean of the box's sides over 2 sqrt 3.
    unit: f64,
}

impl Scale {
    /// For any number of axes, each given as `(largest accepted standard deviation, side of the box)`.
    pub fn new(axes: &[(f64, f64)]) -> Self {
        let dimensions = axes.len() as f64;
        let volume: f64 = axes.iter().map(|(_, side)| side).product();
        let unit = volume.powf(1.0 / dimensions) / 12.0_f64.sqrt();
        Self { dimensions, beta: dispersion_probability(axes.iter().copied()), unit }
    }

    /// For a planar map with a square box. Both are in metres.
    pub fn planar(sigma_max: f64, side: f64) -> Self {
        Self::new(&[(sigma_max, side); 2])
    }

    /// The DP of sigma_max, which is where a cell starts when it is first seen.
    pub fn beta(&self) -> f64 {
        self.beta
    }

    /// U, in the unit of the box's sides. For a wide planar Gaussian it is 0.7236 sigma.
    ///
    /// It is equation (17) of Sansoni et al. (2025).
    pub fn uncertainty(&self, dp: f64) -> f64 {
        self.unit / dp.powf(1.0 / self.dimensions)
    }

    /// SiREn per unit of area: positive where the DP is better than beta, negative where it is worse.
    ///
    /// It is the divergence of equation (22) of Sansoni et al. (2025), with the sign of equation (19).
    pub fn siren_density(&self, dp: f64) -> f64 {
        let ratio = self.beta / dp;
        let divergence = self.divergence(ratio.ln(), ratio.powf(1.0 / (self.dimensions / 2.0)), 1.0);
        if dp < self.beta { -divergence } else { divergence }
    }

    /// Equation (22), summed over `count` cells from their sums of ln(beta / p) and of (beta / p)^(2 / N).
    pub(super) fn divergence(&self, logarithms: f64, powers: f64, count: f64) -> f64 {
        let half = self.dimensions / 2.0;
        -logarithms - half * count + half * powers
    }
}
