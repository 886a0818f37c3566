//! What a view is worth per square metre.

use crate::geometry::{Point, PoseEstimate};
use crate::grids::cell_log_odds;
use crate::planning::Context;
use crate::uncertainty::probability;

/// The SiREn density that a view gives, by the robot's variance.
pub(super) struct DensityTable {
    /// At variances a factor of 2^(1/8) apart.
    densities: Vec<f32>,
}

impl DensityTable {
    const LOWEST: f32 = -20.0;
    const PER_DOUBLING: f32 = 8.0;

    /// It leaves the heading's error out, which matters little beside that of the position that it causes.
    pub fn new(context: &Context) -> Self {
        let scale = context.grids.dispersion.scale();
        let density = |index: u16| {
            let variance = (Self::LOWEST + f32::from(index) / Self::PER_DOUBLING).exp2();
            let estimate = PoseEstimate::isotropic(context.estimate.pose, variance.into());
            let range = 0.6 * context.sensor_range;
            let log_odds =
                cell_log_odds(&context.params.mapping, &estimate, Point::zeros(), Point::x(), range);
            scale.siren_density(probability(log_odds)) as f32
        };
        Self { densities: (0..36 * Self::PER_DOUBLING as u16).map(density).collect() }
    }

    pub fn at(&self, variance: f32) -> f32 {
        let place = ((variance.log2() - Self::LOWEST) * Self::PER_DOUBLING).max(0.0);
        let index = (place as usize).min(self.densities.len() - 2);
        self.densities[index] + (place - index as f32) * (self.densities[index + 1] - self.densities[index])
    }
}
