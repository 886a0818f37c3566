//! Turns whatever a LiDAR's driver sends into a scan that the stages can trust.

use super::Scan;
use crate::parameters::parameters;

/// The most beams that a scan may have.
pub const MAX_BEAMS: usize = 100_000;
/// Nothing further away is used, in metres.
pub const MAX_RANGE_M: f32 = 100.0;

parameters! {
    /// Which readings of the LiDAR to believe.
    pub struct ScanParams {
        /// Nearer returns are ignored. Raise it if the robot sees its own legs.
        min_range_m: f64 = 0.0, in 0.0..=10.0;
        /// Nothing further away is mapped, whatever the sensor can reach.
        max_range_m: f64 = 5.0, in 0.5..=30.0;
        /// Whether a beam with no return clears space out to the sensor's range.
        clear_without_return: bool = true;
        /// Whether to believe a sensor that has never had a return. A dead one looks like an empty field.
        trust_empty: bool = false;
    }
}

/// Why a scan cannot be used.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ScanError {
    /// It is larger than [`MAX_BEAMS`].
    #[error("the scan has {0} beams; the limit is {MAX_BEAMS}")]
    TooManyBeams(usize),
    /// Its header makes no sense.
    #[error("the scan has no beams, or its time, angles, range_max or mounting are zero or not finite")]
    BadHeader,
    /// The sensor may be dead.
    #[error("no beam has returned yet: the sensor may be dead (set scan.trust_empty in a truly empty place)")]
    NeverReturned,
}

/// Sorts raw ranges into obstacles, clear beams and readings to ignore (REP 117).
#[derive(Clone, Debug)]
pub struct ScanFilter {
    params: ScanParams,
    /// The largest `range_max` so far. Some drivers report each scan's longest return instead.
    reach: f32,
    has_returned: bool,
}

impl ScanFilter {
    /// A filter that has seen no scan.
    pub fn new(params: &ScanParams) -> Self {
        Self { params: params.clone(), reach: 0.0, has_returned: false }
    }

    /// The scan as the stages take it.
    pub fn clean(&mut self, mut scan: Scan) -> Result<Scan, ScanError> {
        if scan.ranges.len() > MAX_BEAMS {
            return Err(ScanError::TooManyBeams(scan.ranges.len()));
        }
        if !scan.has_sound_header() {
            return Err(ScanError::BadHeader);
        }
        let nearest = scan.range_min.max(self.params.min_range_m as f32).max(f32::MIN_POSITIVE);
        let (sensor_max, mapped_max) = (scan.range_max.min(f32::MAX), self.params.max_range_m as f32);
        let no_return = if self.params.clear_without_return { f32::INFINITY } else { f32::NAN };
        self.has_returned =
            self.has_returned || scan.ranges.iter().any(|range| (nearest..=sensor_max).contains(range));
        if !self.has_returned && !self.params.trust_empty {
            return Err(ScanError::NeverReturned);
        }
        for range in &mut scan.ranges {
            *range = match *range {
                range if range < nearest => f32::NAN,
                range if range > sensor_max => no_return,
                range if range > mapped_max => f32::INFINITY,
                range => range,
            };
        }
        if scan.intensities.len() != scan.ranges.len() {
            scan.intensities.clear();
        }
        self.reach = self.reach.max(sensor_max).min(mapped_max);
        (scan.range_min, scan.range_max) = (nearest, self.reach);
        Ok(scan)
    }
}
