//! A chart's linear axis, with ticks at round numbers.

use super::{Html, number};

/// An axis is divided into at most about this many steps.
const STEPS: f64 = 6.0;

/// The least of 1, 2 and 5 times a power of ten that is at least `step`.
pub fn round_step(step: f64) -> f64 {
    let power = step.log10().floor() as i32;
    let scaled = |n: f64| if power < 0 { n / 10_f64.powi(-power) } else { n * 10_f64.powi(power) };
    [1.0, 2.0, 5.0].map(scaled).into_iter().find(|&round| round >= step).unwrap_or(scaled(10.0))
}

pub(super) struct Axis {
    pub low: f64,
    high: f64,
    step: f64,
    /// The picture's coordinates of the lowest and of the highest value.
    edges: [f64; 2],
}

impl Axis {
    /// An axis that holds the lowest and highest value in `extent`, or 0 and 1 if there are none.
    pub fn new(extent: Option<(f64, f64)>, edges: [f64; 2], ends_on_ticks: bool) -> Self {
        let (low, high) = extent.unwrap_or((0.0, 1.0));
        let high = if high - low > 1e-9 * high.abs() { high } else { low + low.abs().max(1.0) };
        let step = round_step((high - low) / STEPS);
        let rounded = ((low / step).floor() * step, (high / step).ceil() * step);
        let (low, high) = if ends_on_ticks { rounded } else { (low, high) };
        Self { low, high, step, edges }
    }

    /// The picture's coordinate of a value.
    pub fn place(&self, value: f64) -> f64 {
        let [start, end] = self.edges;
        start + (end - start) * (value - self.low) / (self.high - self.low)
    }

    /// The coordinate and the label of each tick.
    pub fn ticks(&self) -> Vec<(f64, Html)> {
        let decimals = (-self.step.log10().floor()).max(0.0) as usize;
        let text = |value: f64| if decimals > 6 { number(value) } else { format!("{value:.decimals$}") };
        let steps = ((self.high - self.low) / self.step).round() as usize;
        let values = (0..=steps.min(10)).map(|index| self.low + index as f64 * self.step);
        // The small addition keeps a rounding error from printing zero as "-0".
        values.map(|value| (self.place(value), text(value + 1e-6 * self.step).into())).collect()
    }
}
