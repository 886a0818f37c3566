//! The DP that one scan gives to each place around the robot.

use std::f64::consts::TAU;

use nalgebra::Matrix2x3;

use super::MappingParams;
use crate::geometry::{Point, PoseEstimate, direction};
use crate::sensing::Sensor;
use crate::uncertainty::{dispersion_probability_2d, logit};

/// The log-odds of the DP of a point seen at `range` along the unit vector `along`.
///
/// The covariance is that of the pose and of the beam, through the paper's equation (10). `sensor` is
/// the LiDAR's offset from the robot. Both vectors are in the map's axes.
pub fn cell_log_odds(
    params: &MappingParams,
    estimate: &PoseEstimate,
    sensor: Point,
    along: Point,
    range: f64,
) -> f64 {
    let (arm, across) = (sensor + along * range, Point::new(-along.y, along.x));
    let jacobian = Matrix2x3::new(1.0, 0.0, -arm.y, 0.0, 1.0, arm.x);
    let covariance = jacobian * estimate.covariance * jacobian.transpose()
        + along * along.transpose() * params.range_sigma_m.powi(2)
        + across * across.transpose() * (range * params.bearing_sigma_rad).powi(2);
    let covariance = [covariance.m11.max(0.0), covariance.m12, covariance.m22.max(0.0)];
    logit(dispersion_probability_2d(covariance, [params.box_side_m; 2]).clamp(1e-12, 1.0 - 1e-6))
}

const BEARINGS: usize = 16;
const RANGES: usize = 7;
/// Up to this reach the ranges are evenly spaced. Beyond it their roots are, since the DP changes fastest nearby.
pub(super) const SHORT_REACH_M: f32 = 6.0;

/// [`cell_log_odds`] on a polar lattice. It is smooth, so cells interpolate it instead of integrating.
#[derive(Clone, Debug)]
pub(super) struct NoiseTable {
    /// The first bearing is repeated at the end.
    log_odds: [[f32; RANGES + 1]; BEARINGS + 1],
    knots_per_metre: f32,
    is_long: bool,
}

impl NoiseTable {
    /// That of a sensor at an offset from the robot, in the map's axes.
    pub fn new(
        params: &MappingParams,
        estimate: &PoseEstimate,
        (sensor, offset): (&Sensor, Point),
        reach: f64,
    ) -> Self {
        let mut log_odds = [[0.0; RANGES + 1]; BEARINGS + 1];
        let is_long = reach > SHORT_REACH_M.into();
        for (bearing, row) in log_odds.iter_mut().enumerate().take(BEARINGS) {
            let along = direction(TAU * bearing as f64 / BEARINGS as f64);
            for (knot, value) in row.iter_mut().enumerate() {
                let range = reach * knot as f64 / RANGES as f64;
                let range = if is_long { range * range / reach } else { range };
                let range_sigma_m = sensor.range_sigma(params.range_sigma_m, range);
                let params = MappingParams { range_sigma_m, ..*params };
                *value = cell_log_odds(&params, estimate, offset, along, range) as f32;
            }
        }
        log_odds[BEARINGS] = log_odds[0];
        Self { log_odds, knots_per_metre: RANGES as f32 / reach as f32, is_long }
    }

    /// At a range in metres and a bearing in turns, from 0 to 1.
    pub fn at(&self, range: f32, turns: f32) -> f32 {
        let split = |value: f32, intervals: usize| {
            let index = (value as u32).min(intervals as u32 - 1);
            (index as usize, value - index as f32)
        };
        let knots = range * self.knots_per_metre;
        let (knot, outwards) =
            split(if self.is_long { (knots * RANGES as f32).sqrt() } else { knots }, RANGES);
        let (bearing, round) = split(turns * BEARINGS as f32, BEARINGS);
        let along = |row: &[f32; RANGES + 1]| row[knot] + outwards * (row[knot + 1] - row[knot]);
        let (before, after) = (along(&self.log_odds[bearing]), along(&self.log_odds[bearing + 1]));
        before + round * (after - before)
    }
}
