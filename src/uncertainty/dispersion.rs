//! Dispersion probability: the mass of a Gaussian in a box around its mean.

use std::f64::consts::{PI, SQRT_2, TAU};

// The erf of statrs is good to about 1e-10, which is too little near log-odds of 0.
use libm::erf;

/// Gauss-Legendre nodes and weights on [-1, 1]. Each stands for itself and its mirror image.
const FOUR_POINTS: [(f64, f64); 2] =
    [(0.339_981_043_584_856_3, 0.652_145_154_862_546_1), (0.861_136_311_594_052_6, 0.347_854_845_137_453_8)];
const EIGHT_POINTS: [(f64, f64); 4] = [
    (0.183_434_642_495_649_8, 0.362_683_783_378_362),
    (0.525_532_409_916_329, 0.313_706_645_877_887_3),
    (0.796_666_477_413_626_7, 0.222_381_034_453_374_5),
    (0.960_289_856_497_536_3, 0.101_228_536_290_376_3),
];

/// The DP of independent axes, each given as `(standard deviation, side of the box)`.
///
/// It is equation (6) of Sansoni et al. (2025) on each axis.
///
/// ```
/// let beta = siren_slam::dispersion_probability([(1.0, 0.1), (1.0, 0.1)]);
/// assert!((beta - 1.59022e-3).abs() < 1e-8);
/// ```
pub fn dispersion_probability(axes: impl IntoIterator<Item = (f64, f64)>) -> f64 {
    axes.into_iter().map(|(sigma, side)| erf(side / (2.0 * SQRT_2 * sigma))).product()
}

/// The DP of a planar Gaussian with the covariance `[xx, xy, yy]`, in a box with the given sides.
///
/// It is equation (8) of Sansoni et al. (2025).
pub fn dispersion_probability_2d(covariance: [f64; 3], sides: [f64; 2]) -> f64 {
    let [xx, xy, yy] = covariance;
    let (sigma_x, sigma_y) = (xx.sqrt(), yy.sqrt());
    let correlation = if xy == 0.0 { 0.0 } else { (xy / (sigma_x * sigma_y)).abs().min(1.0) };
    let (h, k) = (sides[0] / (2.0 * sigma_x), sides[1] / (2.0 * sigma_y));
    let slack = 1.0 - correlation * correlation;
    if correlation > 0.0 && h.max(k).powi(2) < 0.25 * slack {
        return wide_gaussian_mass(h, k, correlation);
    }
    dispersion_probability([(sigma_x, sides[0]), (sigma_y, sides[1])]) + correlation_gain(h, k, correlation)
}

/// The mass in `[-h, h] x [-k, k]` of a standard bivariate normal that is almost flat there.
fn wide_gaussian_mass(h: f64, k: f64, correlation: f64) -> f64 {
    let slack = 1.0 - correlation * correlation;
    let mut sum = 0.0;
    for (x, weight_x) in FOUR_POINTS.map(|(node, weight)| (node * h, weight)) {
        for (y, weight_y) in FOUR_POINTS.map(|(node, weight)| (node * k, weight)) {
            let (square, cross) = (-0.5 * (x * x + y * y) / slack, correlation * x * y / slack);
            sum += weight_x * weight_y * ((square + cross).exp() + (square - cross).exp());
        }
    }
    2.0 * sum * h * k / (TAU * slack.sqrt())
}

/// What correlation adds to the mass in `[-h, h] x [-k, k]`.
///
/// By Plackett's identity, the mass grows with the correlation as the density at the box's corners.
/// With correlation = cos(angle) the integrand is smooth but for a step near angle 0, so each panel is half
/// as wide as the last.
fn correlation_gain(h: f64, k: f64, correlation: f64) -> f64 {
    if correlation == 0.0 || !(h * k).is_finite() {
        return 0.0;
    }
    let corners = |angle: f64| {
        let (sin, cos) = angle.sin_cos();
        let density = |sign: f64| (-(h * h + k * k - 2.0 * sign * h * k * cos) / (2.0 * sin * sin)).exp();
        density(1.0) - density(-1.0)
    };
    let (end, mut high, mut sum) = (correlation.acos().max(1e-6), PI / 2.0, 0.0);
    while high > end {
        let low = (high / 2.0).max(end);
        let (middle, half) = ((high + low) / 2.0, (high - low) / 2.0);
        for (node, weight) in EIGHT_POINTS {
            sum += half * weight * (corners(middle - half * node) + corners(middle + half * node));
        }
        high = low;
    }
    sum / PI
}
