//! What a DP means, given the box and the largest uncertainty that the user accepts.

use super::dispersion_probability;

/// The log-odds of a probability.
pub fn logit(probability: f64) -> f64 {
    (probability / (1.0 - probability)).ln()
}

/// The probability of some log-odds.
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
    pub fn uncertainty(&self, dp: f64) -> f64 {
        self.unit / dp.powf(1.0 / self.dimensions)
    }

    /// SiREn per unit of area: positive where the DP is better than beta, negative where it is worse.
    pub fn siren_density(&self, dp: f64) -> f64 {
        let (ratio, half) = (self.beta / dp, self.dimensions / 2.0);
        let divergence = -ratio.ln() - half + half * ratio.powf(1.0 / half);
        if dp < self.beta { -divergence } else { divergence }
    }
}
