//! The parameters of the range sensors.

use super::{Scan, Sensor};
use crate::parameters::parameters;

/// How the noise of a stereo camera is taken to grow if the user does not say: to 1.6 cm at 2 m, and 6.4 cm at 4 m.
const CAMERA_SIGMA_GROWTH: f64 = 0.004;

parameters! {
    /// Which readings of the range sensors to believe. A list has one entry per sensor, in the order of their topics.
    pub struct ScanParams {
        /// Nearer returns are ignored. Raise it if the robot sees its own legs.
        min_range_m: f64 = 0.0, in 0.0..=10.0;
        /// Nothing further away is mapped. At 100, the sensor's own range is used.
        max_range_m: f64 = 5.0, in 0.5..=100.0;
        /// Whether a beam with no return clears space.
        clear_without_return: bool = true;
        /// Whether such a beam may have been lost, as a real LiDAR's are. If not, it is clear to the sensor's range.
        loses_beams: bool = false;
        /// Whether to believe a scan with no return at the start, or right after one with many. A dead sensor looks like an empty field.
        trust_empty: bool = false;
        /// A cloud's points count as obstacles from this height in the robot's base frame. Lower ones are the floor.
        min_height_m: f64 = 0.1, in -10.0..=10.0;
        /// A cloud's points count as obstacles up to this height. The robot passes under higher ones.
        max_height_m: f64 = 1.0, in -10.0..=10.0;
        /// For each sensor, the range beyond which its returns are not used. One with no entry keeps its own range.
        sensor_ranges_m: Vec<f64> = vec![], in 0.5..=100.0;
        /// For each sensor, the standard deviation of a short range. One with no entry has `mapping.range_sigma_m`.
        sensor_sigmas_m: Vec<f64> = vec![], in 0.001..=5.0;
        /// For each sensor, the metres that are added to that for each square metre of range. With no entry it is 0.004 for a cloud in an optical frame, and else 0.
        sensor_sigma_growths: Vec<f64> = vec![], in 0.0..=1.0;
    }
}

impl ScanParams {
    /// The sensor at some place in the user's list.
    pub fn sensor(&self, index: usize) -> Sensor {
        Sensor {
            index,
            range_sigma_m: self.sensor_sigmas_m.get(index).copied(),
            sigma_growth: self.sensor_sigma_growths.get(index).copied().unwrap_or(0.0),
            ..Sensor::default()
        }
    }

    /// The same for one that sends clouds. One whose frame is an optical one is taken for a depth camera.
    pub(super) fn cloud_sensor(&self, index: usize, is_optical: bool) -> Sensor {
        let usual = if is_optical { CAMERA_SIGMA_GROWTH } else { 0.0 };
        let sigma_growth = self.sensor_sigma_growths.get(index).copied().unwrap_or(usual);
        Sensor { is_cloud: true, sigma_growth, ..self.sensor(index) }
    }

    /// Gives a raw scan the noise and the range that the user has stated for its sensor.
    pub(super) fn describe(&self, scan: &mut Scan) {
        if !scan.sensor.is_cloud {
            scan.sensor = self.sensor(scan.sensor.index);
        }
        let stated = self.sensor_ranges_m.get(scan.sensor.index).map(|range| *range as f32);
        // A cloud's own range is only that of its furthest point so far.
        if let Some(range) = stated.filter(|range| scan.sensor.is_cloud || *range < scan.range_max) {
            scan.range_max = range;
        }
    }
}
