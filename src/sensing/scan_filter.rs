//! Turns whatever a LiDAR's driver sends into a scan that the stages can trust.

use std::ops::RangeInclusive;

use super::no_return::NoReturnModel;
use super::{Fault, Faults, Scan, ScanParams};
use crate::geometry::Pose;

/// The most beams that a scan may have.
pub const MAX_BEAMS: usize = 100_000;
/// A robot can tell that it is enclosed only if its field of view is wider than this.
const ENCLOSED_VIEW_RAD: f64 = 4.0;
/// A robot is enclosed if more than this share of its beams returns within half of their range.
const ENCLOSED_NEAR_SHARE: f32 = 0.3;
/// Its LiDAR has then failed if no more than this share returns in the next scan.
const DEAD_SHARE: f32 = 0.03;
/// Nothing further away is used, in metres.
pub const MAX_RANGE_M: f32 = 100.0;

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
    /// The sensor may have died.
    #[error("hardly a beam returns, though things were near a moment ago: the sensor may be dead or covered")]
    WentBlind,
    /// The band of height may be wrong for this sensor, whose own height comes last.
    #[error(
        "no point of the cloud has yet been on the floor or between scan.min_height_m ({0}) and scan.max_height_m ({1}); \
         the sensor is at a height of {2:.2} m in the robot's base frame"
    )]
    EmptyBand(f64, f64, f64),
    /// A log has no pose for it.
    #[error("the log has no pose at its time; `--poses slam` needs none")]
    NoPose,
}

/// Sorts raw ranges into obstacles, clear beams and readings to ignore (REP 117).
#[derive(Clone, Debug)]
pub struct ScanFilter {
    params: ScanParams,
    /// The largest `range_max` so far. Some drivers report each scan's longest return instead.
    reach: f32,
    has_returned: bool,
    /// Whether the last scan that was used had many returns, from well within its range.
    was_enclosed: bool,
    /// The last scan, if it was taken in motion.
    last: Option<Scan>,
    no_return: NoReturnModel,
    faults: Faults,
}

impl ScanFilter {
    /// A filter that has seen no scan.
    pub fn new(params: &ScanParams) -> Self {
        Self {
            params: params.clone(),
            reach: Default::default(),
            has_returned: false,
            was_enclosed: false,
            last: Default::default(),
            no_return: Default::default(),
            faults: Default::default(),
        }
    }

    /// The LiDAR's faults so far.
    pub fn faults(&self) -> &Faults {
        &self.faults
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
        let sensor_max = scan.range_max.min(f32::MAX);
        // Some drivers report no return as range_max itself.
        let furthest = if self.params.loses_beams { sensor_max * 0.9999 } else { sensor_max };
        if let Err(error) = self.check_life(&scan, nearest..=furthest) {
            self.faults.insert(Fault::BlindLidar);
            return Err(error);
        }

        let ScanParams { clear_without_return, loses_beams, min_range_m, max_range_m, .. } = self.params;
        let no_return = if clear_without_return { f32::INFINITY } else { f32::NAN };
        // What is too near for a robot that ignores its own legs is its legs.
        let too_near = if min_range_m == 0.0 || min_range_m < scan.range_min.into() {
            f32::NEG_INFINITY
        } else {
            f32::NAN
        };
        for range in &mut scan.ranges {
            *range = match *range {
                f32::NEG_INFINITY => too_near,
                0.0 if loses_beams => no_return,
                range if range < nearest => f32::NAN,
                range if range > furthest => no_return,
                range => range,
            };
        }
        if scan.intensities.len() != scan.ranges.len() {
            scan.intensities.clear();
        }
        self.reach = self.reach.max(sensor_max).min(MAX_RANGE_M);
        (scan.range_min, scan.range_max) = (nearest, self.reach);
        let is_skewed = scan.sweep != Pose::default();
        if self.last.take().is_some_and(|last| scan.shows_standstill(&last)) {
            scan.sweep = Pose::default();
        }
        scan.deskew();
        self.last = is_skewed.then(|| scan.without_intensities());
        let limits = std::mem::take(&mut scan.guesses);
        if loses_beams {
            scan.guesses = self.no_return.guesses(&scan, self.reach, &mut self.faults);
        }
        if scan.sensor.is_cloud && clear_without_return {
            self.limit_cloud(&mut scan, &limits);
        }
        Ok(scan.within(self.reach.min(max_range_m as f32)))
    }

    /// Holds a cloud's beams with no return to how far it has shown them to be clear, and notes one that shows nothing.
    fn limit_cloud(&mut self, scan: &mut Scan, limits: &[f32]) {
        if scan.ranges.iter().all(|range| range.is_nan()) {
            self.faults.insert(Fault::BlindLidar);
        }
        if limits.iter().any(|limit| limit.is_finite()) {
            let guess = |(beam, (range, limit)): (usize, (&f32, &f32))| match *range {
                f32::INFINITY => scan.guesses.get(beam).unwrap_or(&self.reach).min(*limit),
                _ => f32::INFINITY,
            };
            scan.guesses = scan.ranges.iter().zip(limits).enumerate().map(guess).collect();
        }
    }

    /// Refuses a scan with no return, unless the robot may truly stand in an empty place.
    fn check_life(&mut self, scan: &Scan, valid: RangeInclusive<f32>) -> Result<(), ScanError> {
        let returns = || scan.ranges.iter().filter(|range| valid.contains(range));
        let (count, beams) = (returns().count(), scan.ranges.len() as f32);
        // A cloud that has shown only the floor is alive, and one that has shown nothing makes no scan.
        self.has_returned |= count > 0 || scan.sensor.is_cloud;
        if !self.params.trust_empty && !self.has_returned {
            return Err(ScanError::NeverReturned);
        }
        if !self.params.trust_empty && self.was_enclosed && count as f32 <= DEAD_SHARE * beams {
            return Err(ScanError::WentBlind);
        }
        let near = returns().filter(|range| **range < valid.end() / 2.0).count() as f32;
        self.was_enclosed = self.params.loses_beams
            && scan.field_of_view() > ENCLOSED_VIEW_RAD
            && near > ENCLOSED_NEAR_SHARE * beams;
        Ok(())
    }
}
