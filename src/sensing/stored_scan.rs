//! A cleaned scan as files and messages hold it. It has no intensities.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

use super::{MAX_BEAMS, MAX_RANGE_M, MAX_SENSORS, Scan, Sensor};
use crate::geometry::Pose;

#[derive(Serialize, Deserialize)]
pub(super) struct StoredScan {
    /// Checkpoints of format 2 have no times.
    #[serde(default)]
    time: f64,
    base_from_sensor: Pose,
    angle_min: f64,
    angle_increment: f64,
    range_max: f32,
    /// Both are little-endian float32 in base 64.
    ranges: String,
    guesses: String,
    /// A robot with one LiDAR and no noise of its own writes none of these.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    sensor: Option<Sensor>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    carried: Option<f64>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    companions: Vec<Arc<Scan>>,
}

fn pack(numbers: &[f32]) -> String {
    STANDARD.encode(Vec::from_iter(numbers.iter().flat_map(|number| number.to_le_bytes())))
}

fn unpack(text: &str) -> Vec<f32> {
    let bytes = STANDARD.decode(text).unwrap_or_default();
    bytes.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect()
}

impl From<Scan> for StoredScan {
    fn from(scan: Scan) -> Self {
        Self {
            time: scan.time,
            base_from_sensor: scan.base_from_sensor,
            angle_min: scan.angle_min,
            angle_increment: scan.angle_increment,
            range_max: scan.range_max,
            ranges: pack(&scan.ranges),
            guesses: pack(&scan.guesses),
            sensor: Some(scan.sensor).filter(|sensor| *sensor != Sensor::default()),
            carried: Some(scan.carried).filter(|carried| *carried > 0.0),
            companions: scan.companions,
        }
    }
}

impl TryFrom<StoredScan> for Scan {
    type Error = &'static str;

    fn try_from(stored: StoredScan) -> Result<Self, Self::Error> {
        let scan = Self {
            time: stored.time,
            base_from_sensor: stored.base_from_sensor,
            angle_min: stored.angle_min,
            angle_increment: stored.angle_increment,
            range_max: stored.range_max,
            ranges: unpack(&stored.ranges),
            guesses: unpack(&stored.guesses),
            sensor: stored.sensor.unwrap_or_default(),
            carried: stored.carried.unwrap_or(0.0),
            companions: stored.companions,
            ..Self::default()
        };
        let is_clean = |range: &f32| (0.0..=scan.range_max).contains(range) || !range.is_finite();
        let are_beams_sound = scan.ranges.len() <= MAX_BEAMS
            && [0, scan.ranges.len()].contains(&scan.guesses.len())
            && scan.ranges.iter().chain(&scan.guesses).all(is_clean);
        let are_sensors_sound = scan.sensor.is_sound()
            && (0.0..MAX_RANGE_M.into()).contains(&scan.carried)
            && scan.companions.len() < MAX_SENSORS
            && scan.companions.iter().all(|companion| companion.companions.is_empty());
        if are_beams_sound && are_sensors_sound && scan.has_sound_header() && scan.range_max <= MAX_RANGE_M {
            Ok(scan)
        } else {
            Err("a scan's header or ranges are unusable")
        }
    }
}
