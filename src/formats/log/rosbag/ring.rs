//! Tells whether a scan is one tilted ring of a 3D LiDAR's cloud.
//!
//! Such a ring sweeps a cone, so its ranges are to the ceiling, the floor or high on a wall. They equal the slant
//! ranges of the ring's points. Those of a scan that was flattened from the cloud equal ranges as seen from above.

use nalgebra::Point3;

use crate::sensing::{Cloud, Scan, Transform};

/// The frames that a driver gives one sensor lie within this distance of each other.
const SENSOR_SIZE_M: f64 = 0.1;
/// A slant range may differ this much from the scan's, since beams start off the axis and bearings are rounded.
const SLANT_TOLERANCE_M: f64 = 0.05;
/// A flattened scan copies its ranges, so they differ only by rounding.
const FLAT_TOLERANCE_M: f64 = 1e-3;
/// A ring within this angle of the scan's plane serves as a planar scan.
const LEVEL_DEGREES: f64 = 5.0;

/// How well the points around a beam explain its range.
#[derive(Clone, Copy)]
struct Fit {
    flat_error: f64,
    slant_error: f64,
    /// That of the point with the least slant error, in degrees.
    elevation: f64,
}

/// The elevation in degrees of the tilted ring that gives most of a scan's returns, if one does.
pub(super) fn elevation(scan: &Scan, cloud: &Cloud, scan_from_cloud: &Transform) -> Option<f64> {
    if scan_from_cloud.translation.vector.norm() > SENSOR_SIZE_M {
        return None;
    }
    let (mut returns, mut elevations) = (0, vec![]);
    for (fit, &range) in fits(scan, cloud, scan_from_cloud).into_iter().zip(&scan.ranges) {
        if range > scan.range_min && range < scan.range_max {
            returns += 1;
            let is_slant = fit.slant_error < SLANT_TOLERANCE_M && fit.flat_error > FLAT_TOLERANCE_M;
            if is_slant && fit.elevation.abs() > LEVEL_DEGREES {
                elevations.push(fit.elevation);
            }
        }
    }
    elevations.sort_by(f64::total_cmp);
    (2 * elevations.len() > returns).then(|| elevations[elevations.len() / 2])
}

fn fits(scan: &Scan, cloud: &Cloud, scan_from_cloud: &Transform) -> Vec<Fit> {
    let unexplained = Fit { flat_error: f64::INFINITY, slant_error: f64::INFINITY, elevation: 0.0 };
    let mut fits = vec![unexplained; scan.ranges.len()];
    for point in &cloud.points {
        let point = (scan_from_cloud * Point3::from(point.map(f64::from))).coords;
        let (flat, slant) = (point.xy().norm(), point.norm());
        // Drivers round a bearing to a beam in different ways, so the beams on both sides count too.
        let first = scan.beam_towards(point.xy()).saturating_sub(1);
        for (fit, &range) in fits.iter_mut().zip(&scan.ranges).skip(first).take(3) {
            let [flat_error, slant_error] = [flat, slant].map(|own| (own - f64::from(range)).abs());
            fit.flat_error = fit.flat_error.min(flat_error);
            if slant_error < fit.slant_error {
                (fit.slant_error, fit.elevation) = (slant_error, point.z.atan2(flat).to_degrees());
            }
        }
    }
    fits
}
