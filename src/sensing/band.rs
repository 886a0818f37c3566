//! Cuts a cloud to a band of height, and finds the nearest surface at each bearing from the sensor.

use nalgebra::{Rotation3, Vector3};

use super::{Cloud, MAX_RANGE_M, ScanParams, Sensor, Transform};
use crate::geometry::{Pose, turns};

/// The sectors of a full turn in which points are gathered.
pub(super) const SECTORS: usize = 1440;
/// The points of one surface lie within this many metres of its nearest, plus this many of the range's added sigmas.
const SURFACE_DEPTH_M: f32 = 0.05;
const SURFACE_DEPTH_SIGMAS: f32 = 5.0;
/// A point below the band is on the floor if the sensor is this much higher, in metres.
const ABOVE_FLOOR_M: f32 = 0.05;

/// A place in the band, as seen from above.
#[derive(Clone, Copy, Debug)]
pub(super) struct Return {
    /// The bearing in the sensor's planar frame, from 0 to 1.
    pub turns: f32,
    pub range: f32,
}

/// What a cloud shows of the band.
pub(super) struct Band {
    pub base_from_sensor: Pose,
    /// At most one per sector, in the order of their bearings.
    pub returns: Vec<Return>,
    /// Whether each sector has a point at any height.
    pub is_seen: [bool; SECTORS],
    /// For each sector, the range of the furthest point whose ray has passed through the band, or zero.
    pub clear_m: [f32; SECTORS],
    /// The range of the nearest point on the floor, or infinity.
    pub floor_range: f32,
    /// The range of the furthest point at any height.
    pub furthest: f32,
}

/// The sensor's pose from above. An optical frame looks along z, and its x may point straight down.
fn planar_pose(mounting: &Transform) -> Pose {
    let [x, z] = [Vector3::x(), Vector3::z()].map(|axis| (mounting.rotation * axis).xy());
    let ahead = if x.norm() > 0.5 { x } else { z };
    Pose::new(mounting.translation.x, mounting.translation.y, ahead.y.atan2(ahead.x))
}

/// Whether a sensor's z axis is nearer to level than to upright, as that of a camera's optical frame is.
pub(super) fn is_optical(mounting: &Transform) -> bool {
    let axis = mounting.rotation * Vector3::z();
    axis.xy().norm() > axis.z.abs()
}

fn sector(turns: f32) -> usize {
    ((turns * SECTORS as f32) as u32 as usize).min(SECTORS - 1)
}

impl Band {
    /// Cuts a cloud whose sensor has a mounting in the robot's base frame.
    pub fn cut(cloud: &Cloud, mounting: &Transform, params: &ScanParams, sensor: &Sensor) -> Self {
        let base_from_sensor = planar_pose(mounting);
        let level = Rotation3::from_euler_angles(0.0, 0.0, -base_from_sensor.yaw);
        let rotation = (level * mounting.rotation.to_rotation_matrix()).into_inner().cast::<f32>();
        let rows: [[f32; 3]; 3] = rotation.transpose().into();
        let [bottom, top] =
            [params.min_height_m, params.max_height_m].map(|height| (height - mounting.translation.z) as f32);
        // The robot's own body must go before the nearest point is chosen, or it would hide what is behind it.
        let ranges = (params.min_range_m as f32).max(1e-3)..MAX_RANGE_M;

        let (mut is_seen, mut nearest) = ([false; SECTORS], [f32::INFINITY; SECTORS]);
        let (mut inside, mut furthest) = (Vec::with_capacity(cloud.points.len()), 0.0);
        let mut clear_m = [0.0; SECTORS];
        let (floor, mut floor_range) = (bottom.min(-ABOVE_FLOOR_M), f32::INFINITY);
        for point in &cloud.points {
            let [x, y, z] = rows.map(|row| row[0] * point[0] + row[1] * point[1] + row[2] * point[2]);
            let (range, turns) = ((x * x + y * y).sqrt(), turns(x, y));
            if !ranges.contains(&range) {
                continue;
            }
            let sector = sector(turns);
            is_seen[sector] = true;
            furthest = range.max(furthest);
            if z.min(0.0) <= top && z.max(0.0) >= bottom {
                clear_m[sector] = range.max(clear_m[sector]);
            }
            if (bottom..=top).contains(&z) {
                nearest[sector] = nearest[sector].min(range);
                inside.push(Return { turns, range });
            } else if z < floor {
                floor_range = floor_range.min(range);
            }
        }
        Self {
            base_from_sensor,
            returns: surfaces(&inside, &nearest, sensor),
            is_seen,
            clear_m,
            floor_range,
            furthest,
        }
    }
}

/// The mean of each sector's nearest surface. The nearest of many noisy points would lie well in front of it.
fn surfaces(points: &[Return], nearest: &[f32; SECTORS], sensor: &Sensor) -> Vec<Return> {
    let backs = nearest.map(|range| {
        range + SURFACE_DEPTH_M + SURFACE_DEPTH_SIGMAS * sensor.added_sigma(range.into()) as f32
    });
    let mut sums = vec![Vector3::<f64>::zeros(); SECTORS];
    for &Return { turns, range } in points {
        let sector = sector(turns);
        if range <= backs[sector] {
            sums[sector] += Vector3::new(turns.into(), range.into(), 1.0);
        }
    }
    let mean = |sum: &Vector3<f64>| Return { turns: (sum.x / sum.z) as f32, range: (sum.y / sum.z) as f32 };
    sums.iter().filter(|sum| sum.z > 0.0).map(mean).collect()
}
