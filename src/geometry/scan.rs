//! A planar LiDAR scan, and the filter that turns whatever a driver sends into one that stages can trust.

use super::{Point, Pose, direction};
use crate::parameters::parameters;

/// The most beams that a scan may have.
pub const MAX_BEAMS: usize = 100_000;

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

/// One sweep. Beam `i` points at `angle_min + i * angle_increment`, which may be negative.
///
/// After [`ScanFilter::clean`] a range is finite for an obstacle, +inf where the beam is clear out to
/// `range_max`, and NaN where it says nothing. The stages take cleaned scans.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scan {
    /// Seconds.
    pub time: f64,
    /// Where the sensor sits on the robot. For one that is upside down, negate both angles below.
    pub base_from_sensor: Pose,
    /// Radians, in the sensor's frame.
    pub angle_min: f64,
    /// Radians.
    pub angle_increment: f64,
    /// Metres.
    pub range_min: f32,
    /// Metres.
    pub range_max: f32,
    /// Metres.
    pub ranges: Vec<f32>,
    /// One per beam, or none.
    pub intensities: Vec<f32>,
}

impl Scan {
    /// The angle of a beam in the sensor's frame.
    pub fn angle(&self, beam: usize) -> f64 {
        self.angle_min + beam as f64 * self.angle_increment
    }

    /// The angle that the beams cover, in radians.
    pub fn field_of_view(&self) -> f64 {
        self.ranges.len() as f64 * self.angle_increment.abs()
    }

    /// The unit vector of each beam, for a sensor that faces `yaw`.
    pub fn directions(&self, yaw: f64) -> impl Iterator<Item = Point> + use<> {
        let turn = direction(self.angle_increment);
        let next =
            move |d: &Point| Some(Point::new(d.x * turn.x - d.y * turn.y, d.x * turn.y + d.y * turn.x));
        std::iter::successors(Some(direction(yaw + self.angle_min)), next).take(self.ranges.len())
    }

    /// Each beam that met an obstacle and the point where it did, for a robot at `frame_from_base`.
    pub fn hits(&self, frame_from_base: Pose) -> impl Iterator<Item = (usize, Point)> {
        let sensor = frame_from_base * self.base_from_sensor;
        let beams = self.directions(sensor.yaw).zip(&self.ranges).enumerate();
        beams
            .filter(|(_, (_, range))| range.is_finite())
            .map(move |(beam, (along, &range))| (beam, sensor.position + along * f64::from(range)))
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
        let angles_fit = scan.angle_min.abs() < 100.0 && (1e-7..7.0).contains(&scan.angle_increment.abs());
        let is_mounted = scan.base_from_sensor.is_finite();
        if !(angles_fit
            && is_mounted
            && scan.time.is_finite()
            && scan.range_max > 0.0
            && !scan.ranges.is_empty())
        {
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
