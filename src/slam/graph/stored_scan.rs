//! A cleaned scan in a checkpoint.

use std::sync::Arc;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};

use crate::geometry::Pose;
use crate::sensing::{MAX_BEAMS, MAX_RANGE_M, MAX_SENSORS, Scan, Sensor};

/// It is only packed when it is written, which may be on another thread.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(into = "PackedScan", try_from = "PackedScan")]
pub struct StoredScan(pub Arc<Scan>);

#[derive(Serialize, Deserialize)]
struct PackedScan {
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
    companions: Vec<StoredScan>,
}

impl From<StoredScan> for PackedScan {
    fn from(StoredScan(scan): StoredScan) -> Self {
        let [ranges, guesses] = [&scan.ranges, &scan.guesses].map(|numbers| {
            STANDARD.encode(Vec::from_iter(numbers.iter().flat_map(|number| number.to_le_bytes())))
        });
        let Scan { base_from_sensor, angle_min, angle_increment, range_max, .. } = *scan;
        let sensor = Some(scan.sensor).filter(|sensor| *sensor != Sensor::default());
        let carried = Some(scan.carried).filter(|carried| *carried > 0.0);
        let companions = scan.companions.iter().cloned().map(StoredScan).collect();
        Self {
            base_from_sensor,
            angle_min,
            angle_increment,
            range_max,
            ranges,
            guesses,
            sensor,
            carried,
            companions,
        }
    }
}

impl TryFrom<PackedScan> for StoredScan {
    type Error = &'static str;

    fn try_from(packed: PackedScan) -> Result<Self, Self::Error> {
        let PackedScan { base_from_sensor, angle_min, angle_increment, range_max, ranges, guesses, .. } =
            packed;
        let [ranges, guesses] = [ranges, guesses].map(|text| {
            let bytes = STANDARD.decode(text).unwrap_or_default();
            Vec::from_iter(bytes.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)))
        });
        let is_clean = |range: &f32| (0.0..=range_max).contains(range) || !range.is_finite();
        let are_beams_sound = ranges.len() <= MAX_BEAMS
            && [0, ranges.len()].contains(&guesses.len())
            && ranges.iter().chain(&guesses).all(is_clean);
        let scan = Scan {
            base_from_sensor,
            angle_min,
            angle_increment,
            range_max,
            ranges,
            guesses,
            sensor: packed.sensor.unwrap_or_default(),
            carried: packed.carried.unwrap_or(0.0),
            companions: packed.companions.into_iter().map(|StoredScan(scan)| scan).collect(),
            ..Scan::default()
        };
        let are_sensors_sound = scan.sensor.is_sound()
            && (0.0..MAX_RANGE_M.into()).contains(&scan.carried)
            && scan.companions.len() < MAX_SENSORS
            && scan.companions.iter().all(|companion| companion.companions.is_empty());
        let is_sound =
            are_beams_sound && are_sensors_sound && scan.has_sound_header() && range_max <= MAX_RANGE_M;
        is_sound.then(|| Self(scan.into())).ok_or("a scan's header or ranges are unusable")
    }
}
