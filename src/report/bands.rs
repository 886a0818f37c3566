//! Colour bands for a live map, fitted so that they show the differences that are there.

use super::palette::{Colour, Palette};

/// The edges include this many quantiles, for the bulk of the map, and as many even steps in the logarithm, for its tail.
const STEPS: usize = 5;
/// Two edges differ by at least this factor, so that an even map does not show noise as contrast.
const MIN_RATIO: f64 = 1.04;

/// Consecutive ranges of sigma, from the best to the worst.
#[derive(Clone, Debug, PartialEq)]
pub struct Bands {
    /// In metres, each with two significant digits. There is one more than there are bands.
    edges: Vec<f64>,
}

/// A positive number at two significant digits.
fn rounded(value: f64, round: fn(f64) -> f64) -> f64 {
    let scale = 10_f64.powf(1.0 - value.log10().floor());
    round(value * scale) / scale
}

impl Bands {
    /// The bands for a map, given its sigma at each quantile from 0 to 1.
    pub fn fit(quantile: impl Fn(f64) -> f64) -> Self {
        let best = rounded(quantile(0.0), f64::floor);
        let worst = rounded(quantile(1.0).max(best * MIN_RATIO), f64::ceil);
        let shares = (1..STEPS).map(|step| step as f64 / STEPS as f64);
        let mut inner = Vec::from_iter(
            shares
                .flat_map(|share| [quantile(share), best * (worst / best).powf(share)])
                .map(|edge| rounded(edge, f64::round)),
        );
        inner.sort_by(f64::total_cmp);
        let mut edges = vec![best];
        for edge in inner {
            if edge >= edges[edges.len() - 1] * MIN_RATIO && edge * MIN_RATIO <= worst {
                edges.push(edge);
            }
        }
        edges.push(worst);
        Self { edges }
    }

    /// The limits of the bands, in metres.
    pub fn edges(&self) -> &[f64] {
        &self.edges
    }

    /// How many bands there are.
    pub fn count(&self) -> usize {
        self.edges.len() - 1
    }

    /// The index of the band that holds a sigma, or of the nearest.
    pub fn of(&self, sigma: f64) -> usize {
        self.edges[1..self.count()].partition_point(|&edge| edge <= sigma)
    }

    /// A band's colour. Lightness rises from band to band, so they differ for colour-blind people too.
    pub fn colour(&self, band: usize) -> Colour {
        Palette::along(band as f64 / (self.count() - 1).max(1) as f64)
    }
}
