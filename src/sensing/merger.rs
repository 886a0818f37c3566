//! Joins the scans of several sensors, which have their own mounts, rates and stamps.
//!
//! The first sensor that works sets the pace. Each of its scans takes the newest of every other sensor along as a
//! companion, which the robot's motion carries to the same moment. No beam is resampled, so each keeps its origin.

use std::sync::Arc;

use super::{Fault, Faults, MAX_SENSORS, Scan, ScanError, ScanFilter, ScanParams};
use crate::geometry::{CLOCK_JUMP, Pose, SAME_TIME};

/// The next sensor sets the pace once those before it have had no usable scan for this many seconds.
const TAKEOVER_S: f64 = 0.25;
/// A companion is no older than this, in seconds, which admits a sensor of 2 Hz.
const OLDEST_COMPANION_S: f64 = 0.6;
/// Odometry that would carry it further than this, in metres or radians, has jumped.
const LONGEST_CARRY: f64 = 1.5;
/// Stamps this near, in seconds, are of one moment. Others are joined only if the robot's motion is known.
pub const SIMULTANEOUS_S: f64 = 0.03;
/// A sensor that has been left out for this many seconds is reported.
const SILENCE_S: f64 = 2.0;

#[derive(Clone, Debug)]
struct Channel {
    filter: ScanFilter,
    /// The stamp of its last scan, usable or not.
    stamp: Option<f64>,
    /// Its last usable scan.
    newest: Option<Arc<Scan>>,
    /// The time since which every merged scan has lacked it.
    missing_since: Option<f64>,
}

/// Cleans each sensor's scans with a filter of its own, and merges them. A raw scan names its sensor by its index.
#[derive(Clone, Debug)]
pub struct ScanMerger {
    params: ScanParams,
    channels: Vec<Channel>,
    /// Of the last merged scan.
    time: Option<f64>,
    faults: Faults,
}

impl ScanMerger {
    /// One that has seen no scan.
    pub fn new(params: &ScanParams) -> Self {
        Self { params: params.clone(), channels: vec![], time: None, faults: Faults::new() }
    }

    /// The faults of all sensors so far.
    pub fn faults(&self) -> &Faults {
        &self.faults
    }

    /// The sensors that the merged scans have lacked for long.
    pub fn missing(&self) -> impl Iterator<Item = usize> {
        let is_long = |since: f64| self.time.is_some_and(|time| time - since > SILENCE_S);
        (0..self.channels.len()).filter(move |&index| self.channels[index].missing_since.is_some_and(is_long))
    }

    /// Whether a raw scan's sensor sets the pace, so that it is to be merged and not held.
    pub fn leads(&self, scan: &Scan) -> bool {
        let is_working = |channel: &Channel| {
            channel.newest.as_ref().is_some_and(|newest| scan.time - newest.time <= TAKEOVER_S)
        };
        self.is_new(scan) && !self.channels.iter().take(scan.sensor.index).any(is_working)
    }

    /// Whether a raw scan may follow the last merged one. A lone sensor's always may.
    pub fn is_new(&self, scan: &Scan) -> bool {
        self.is_alone(scan)
            || self.has_jumped_back(scan)
            || self.time.is_none_or(|last| scan.time > last + SAME_TIME)
    }

    /// Whether a scan is from the first sensor, and no other has been heard.
    fn is_alone(&self, scan: &Scan) -> bool {
        scan.sensor.index == 0 && self.channels.len() <= 1
    }

    fn has_jumped_back(&self, scan: &Scan) -> bool {
        let stamp = self.channels.get(scan.sensor.index).and_then(|channel| channel.stamp);
        stamp.is_some_and(|stamp| stamp - scan.time > CLOCK_JUMP)
    }

    /// Keeps a raw scan as a companion for those to come.
    pub fn hold(&mut self, scan: Scan) -> Result<(), ScanError> {
        self.clean(scan).map(drop)
    }

    /// Cleans a raw scan and gives it its companions. `motion` is the robot's, from its time to another.
    pub fn merge(
        &mut self,
        scan: Scan,
        motion: impl Fn(f64, f64) -> Option<Pose>,
    ) -> Result<Scan, ScanError> {
        let mut scan = self.clean(scan)?;
        for (index, channel) in self.channels.iter_mut().enumerate() {
            let is_own = index == scan.sensor.index;
            let other = channel.newest.as_deref().filter(|_| !is_own);
            let companion = other.and_then(|other| carried(other, scan.time, &motion));
            let is_missing = !is_own && companion.is_none();
            channel.missing_since = is_missing.then(|| channel.missing_since.unwrap_or(scan.time));
            scan.companions.extend(companion.map(Arc::new));
        }
        self.time = Some(scan.time);
        if self.missing().next().is_some() {
            self.faults.insert(Fault::SilentSensor);
        }
        Ok(scan)
    }

    fn clean(&mut self, mut scan: Scan) -> Result<Scan, ScanError> {
        let index =
            Some(scan.sensor.index).filter(|&index| index < MAX_SENSORS).ok_or(ScanError::BadHeader)?;
        if self.has_jumped_back(&scan) {
            self.time = None;
            for channel in &mut self.channels {
                (channel.stamp, channel.newest, channel.missing_since) = (None, None, None);
            }
        }
        while self.channels.len() <= index {
            let filter = ScanFilter::new(&self.params);
            self.channels.push(Channel { filter, stamp: None, newest: None, missing_since: None });
        }
        self.params.describe(&mut scan);
        let channel = &mut self.channels[index];
        channel.stamp = Some(scan.time);
        let cleaned = channel.filter.clean(scan);
        self.faults.extend(channel.filter.faults());
        let scan = cleaned?;
        channel.newest = Some(scan.without_intensities().into());
        Ok(scan)
    }
}

/// A scan with its sensor placed in the robot's frame at another time.
fn carried(scan: &Scan, time: f64, motion: impl Fn(f64, f64) -> Option<Pose>) -> Option<Scan> {
    let age = Some((time - scan.time).abs()).filter(|age| *age <= OLDEST_COMPANION_S)?;
    let now_from_then = motion(time, scan.time).or((age <= SIMULTANEOUS_S).then(Pose::default))?;
    let is_plausible = now_from_then.position.norm().max(now_from_then.yaw.abs()) <= LONGEST_CARRY;
    is_plausible.then(|| Scan {
        time,
        carried: now_from_then.position.norm() + now_from_then.yaw.abs(),
        base_from_sensor: now_from_then * scan.base_from_sensor,
        ..scan.clone()
    })
}
