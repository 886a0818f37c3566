//! Decodes the messages that a replay needs. Each has the same fields in ROS 1 and in ROS 2.

use std::cell::Cell;

use super::storage::{Kind, Topic};
use super::wire::{DecodeError, Decoded, Fields};
use crate::sensing::{
    Cloud, CloudError, CloudLayout, ImuSample, MAX_BEAMS, MAX_FIELDS, MAX_POINTS, Measurement, PointField,
    Scan, Transform, transform,
};

/// Where one frame is in another.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Link {
    /// The header's stamp, in seconds.
    pub time: f64,
    /// The header's frame.
    pub parent: String,
    /// The frame that is placed.
    pub child: String,
    /// `None` if it holds NaN, or no rotation.
    pub parent_from_child: Option<Transform>,
}

/// The stamp and the frame of a message that starts with a header.
pub(super) fn header(topic: &Topic, message: &[u8]) -> Decoded<(f64, String)> {
    Fields::decode(topic.serialization, message, Fields::header)
}

/// The message of a range sensor, and its frame.
pub(super) fn measurement(topic: &Topic, message: &[u8]) -> Decoded<(String, Measurement)> {
    match topic.kind {
        Kind::Cloud => point_cloud(topic, message).map(|(frame, cloud)| (frame, Measurement::Cloud(cloud))),
        Kind::LivoxCloud => {
            livox_cloud(topic, message).map(|(frame, cloud)| (frame, Measurement::Cloud(cloud)))
        }
        _ => laser_scan(topic, message).map(|(frame, scan)| (frame, Measurement::Scan(scan.into()))),
    }
}

/// A `sensor_msgs/PointCloud2`, and its frame.
fn point_cloud(topic: &Topic, message: &[u8]) -> Decoded<(String, Cloud)> {
    // This stops an endless list early. XCDR2 may take two tries at it, and the cloud checks the exact limit.
    let count = Cell::new(0);
    let point_field = |field: &mut Fields| {
        if count.replace(count.get() + 1) > 2 * MAX_FIELDS {
            return Err(CloudError::TooManyFields.into());
        }
        let (name, offset, datatype, _count) = (field.name()?, field.u32()?, field.u8()?, field.u32()?);
        Ok(PointField { name, offset, datatype })
    };
    Fields::decode(topic.serialization, message, |fields| {
        let (time, frame) = fields.header()?;
        let layout = CloudLayout {
            height: fields.u32()?,
            width: fields.u32()?,
            fields: fields.structures(point_field)?,
            is_bigendian: fields.u8()? != 0,
            point_step: fields.u32()?,
            row_step: fields.u32()?,
        };
        let length = fields.u32()? as usize;
        Ok((frame, Cloud::decode(time, &layout, fields.bytes(length)?)?))
    })
}

/// A Livox driver's `CustomMsg`, and its frame.
fn livox_cloud(topic: &Topic, message: &[u8]) -> Decoded<(String, Cloud)> {
    let custom_point = |point: &mut Fields| {
        let (_offset_time, position) = (point.u32()?, [point.f32()?, point.f32()?, point.f32()?]);
        let _reflectivity_tag_and_line = point.bytes(3)?;
        Ok(position)
    };
    Fields::decode(topic.serialization, message, |fields| {
        let (time, frame) = fields.header()?;
        let (_timebase, _point_num, _lidar_id_and_reserved) =
            (fields.u64()?, fields.u32()?, fields.bytes(4)?);
        let mut points = fields.structures(custom_point)?;
        if points.len() > MAX_POINTS {
            return Err(CloudError::TooManyPoints(points.len() as u64).into());
        }
        // A beam with no return gives a point at the origin.
        points.retain(|point| *point != [0.0; 3] && point.iter().all(|metres| metres.is_finite()));
        Ok((frame, Cloud { time, points }))
    })
}

/// A `sensor_msgs/LaserScan` or the first echoes of a `sensor_msgs/MultiEchoLaserScan`, and its frame.
pub(super) fn laser_scan(topic: &Topic, message: &[u8]) -> Decoded<(String, Scan)> {
    Fields::decode(topic.serialization, message, |fields| {
        let (time, frame) = fields.header()?;
        let (angle_min, _angle_max, angle_increment) = (fields.f32()?, fields.f32()?, fields.f32()?);
        let (time_increment, _scan_time) = (fields.f32()?, fields.f32()?);
        let (range_min, range_max) = (fields.f32()?, fields.f32()?);
        let per_beam = if topic.kind == Kind::MultiEchoScan { first_echoes } else { beams };
        let scan = Scan {
            time,
            angle_min: angle_min.into(),
            angle_increment: angle_increment.into(),
            time_increment: time_increment.into(),
            range_min,
            range_max,
            ranges: per_beam(fields)?,
            intensities: per_beam(fields)?,
            ..Scan::default()
        };
        Ok((frame, scan))
    })
}

/// The pose of a `nav_msgs/Odometry`.
pub(super) fn odometry(topic: &Topic, message: &[u8]) -> Decoded<Link> {
    let pose_with_covariance = |fields: &mut Fields| fields.structure(pose);
    Fields::decode(topic.serialization, message, |fields| link(fields, pose_with_covariance))
}

/// A `sensor_msgs/Imu`, if it says anything of turns, and its frame.
pub(super) fn imu(topic: &Topic, message: &[u8]) -> Decoded<(String, Option<ImuSample>)> {
    Fields::decode(topic.serialization, message, |fields| {
        let (time, frame) = fields.header()?;
        let orientation = (fields.structure(Fields::f64s)?, fields.f64s::<9>()?[0]);
        let rates = (fields.structure(Fields::f64s)?, fields.f64s::<9>()?[0]);
        Ok((frame, ImuSample::new(time, orientation, rates)))
    })
}

/// The transforms of a `tf2_msgs/TFMessage`, or of the older `tf/tfMessage`.
pub(super) fn transforms(topic: &Topic, message: &[u8]) -> Decoded<Vec<Link>> {
    Fields::decode(topic.serialization, message, |fields| fields.structures(|stamped| link(stamped, pose)))
}

/// A header, a child frame, and a nested message that `place` reads.
fn link(fields: &mut Fields, place: fn(&mut Fields) -> Decoded<Option<Transform>>) -> Decoded<Link> {
    let ((time, parent), child) = (fields.header()?, fields.name()?);
    Ok(Link { time, parent, child, parent_from_child: fields.structure(place)? })
}

/// The members of a `geometry_msgs/Pose` or `geometry_msgs/Transform`.
fn pose(fields: &mut Fields) -> Decoded<Option<Transform>> {
    Ok(transform(fields.structure(Fields::f64s)?, fields.structure(Fields::f64s)?))
}

fn beams(fields: &mut Fields) -> Decoded<Vec<f32>> {
    match fields.u32()? as usize {
        count if count > MAX_BEAMS => Err(DecodeError::TooManyBeams(count)),
        count => (0..count).map(|_| fields.f32()).collect(),
    }
}

/// The first echo of each beam, and NaN for a beam with none.
fn first_echoes(fields: &mut Fields) -> Decoded<Vec<f32>> {
    let echoes = fields
        .structures(|beam| (0..beam.u32()?).try_fold(None, |first, _| Ok(first.or(Some(beam.f32()?)))))?;
    if echoes.len() > MAX_BEAMS {
        return Err(DecodeError::TooManyBeams(echoes.len()));
    }
    Ok(echoes.into_iter().map(|first| first.unwrap_or(f32::NAN)).collect())
}
