//! The parameters of the mapping stage.

use crate::parameters::parameters;
use crate::slam::KeyframeSpacing;

parameters! {
    /// The occupancy map and the uncertainty map.
    pub struct MappingParams {
        /// The side of a cell.
        cell_size_m: f64 = 0.1, in 0.02..=1.0;
        /// The side s of the box in which dispersion probability is measured.
        box_side_m: f64 = 0.1, in 0.01..=1.0;
        /// The fraction by which a cell of the uncertainty map moves towards each new reading.
        kappa: f64 = 0.5, in 0.01..=1.0;
        /// The standard deviation assumed for a range.
        range_sigma_m: f64 = 0.12, in 0.001..=5.0;
        /// The standard deviation assumed for a beam's bearing.
        bearing_sigma_rad: f64 = 0.125_f64.to_radians(), in 0.0..=0.5;
        /// Travel between updates of the uncertainty map. Standing still improves no cell.
        update_distance_m: f64 = 0.2, in 0.01..=10.0;
        /// A turn of this much refreshes the occupancy map and adds cells that come into view.
        refresh_angle_rad: f64 = 0.6, in 0.01..=7.0;
        /// The occupancy map is also refreshed after this much time, even while the robot stands.
        refresh_period_s: f64 = 1.0, in 0.01..=3600.0;
    }
}

impl MappingParams {
    /// Which scans the maps are to be made of.
    pub fn keyframe_spacing(&self) -> KeyframeSpacing {
        KeyframeSpacing {
            distance_m: self.update_distance_m,
            angle_rad: self.refresh_angle_rad,
            period_s: self.refresh_period_s,
        }
    }
}
