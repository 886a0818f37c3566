//! Times, poses, transforms, scans and clouds.

use std::time::{SystemTime, UNIX_EPOCH};

use anyhow::{Context, Result, ensure};
use nalgebra::Matrix3;
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg as geometry;
use r2r::sensor_msgs::msg::{LaserScan, PointCloud2};
use r2r::std_msgs::msg::Header;

use crate::control::Velocity;
use crate::geometry::{Point, Pose, PoseEstimate};
use crate::sensing::{Cloud, CloudLayout, MAX_BEAMS, PointField, Scan, ScanError, Transform, transform};

/// No coordinate is further from its origin than this, in metres. UTM coordinates fit.
const MAX_COORDINATE: f64 = 1e8;
/// Where x, y and yaw stand among the six axes of a ROS covariance.
const PLANAR_AXES: [usize; 3] = [0, 1, 5];

/// A stamp in seconds.
pub fn seconds(stamp: &Time) -> f64 {
    f64::from(stamp.sec) + f64::from(stamp.nanosec) * 1e-9
}

/// Seconds as a stamp.
pub fn stamp(seconds: f64) -> Time {
    let nanoseconds = ((seconds - seconds.floor()) * 1e9).round() as u32;
    let (carry, nanosec) = (nanoseconds / 1_000_000_000, nanoseconds % 1_000_000_000);
    Time { sec: (seconds.floor() + f64::from(carry)) as i32, nanosec }
}

/// Seconds since 1970.
pub fn wall_time() -> f64 {
    SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().as_secs_f64()
}

/// A header.
pub fn header(time: f64, frame: &str) -> Header {
    Header { stamp: stamp(time), frame_id: frame.into() }
}

/// The time of a header, which must name the map's frame.
pub fn time_in(header: &Header, map_frame: &str) -> Result<f64> {
    let frame = &header.frame_id;
    let is_same = frame.trim_start_matches('/') == map_frame.trim_start_matches('/');
    ensure!(is_same, "its frame is `{frame:.100}`, but `map_frame` is `{map_frame}`");
    Ok(seconds(&header.stamp))
}

/// The frame of a name, with the prefix of another frame. Robots that share a TF tree prefix their frames.
pub fn sibling_frame(other: &str, name: &str) -> String {
    format!("{}{name}", &other[..other.rfind('/').map_or(0, |slash| slash + 1)])
}

/// A point on the floor.
pub fn point_message(point: Point) -> geometry::Point {
    geometry::Point { x: point.x, y: point.y, z: 0.0 }
}

/// A point as seen from above.
pub fn read_point(point: &geometry::Point) -> Result<Point> {
    let is_sound = point.x.abs() <= MAX_COORDINATE && point.y.abs() <= MAX_COORDINATE;
    ensure!(is_sound, "a position is NaN, or beyond the limit of {MAX_COORDINATE:e} m");
    Ok(Point::new(point.x, point.y))
}

/// A turn about the vertical.
pub fn quaternion(yaw: f64) -> geometry::Quaternion {
    let (z, w) = (yaw / 2.0).sin_cos();
    geometry::Quaternion { x: 0.0, y: 0.0, z, w }
}

fn read_motion(translation: [f64; 3], turn: &geometry::Quaternion) -> Result<Transform> {
    transform(translation, [turn.x, turn.y, turn.z, turn.w]).context("it holds NaN, or a quaternion of zero")
}

/// The heading of an orientation.
pub fn read_yaw(orientation: &geometry::Quaternion) -> Result<f64> {
    Ok(Pose::from_transform(&read_motion([0.0; 3], orientation)?).yaw)
}

/// A pose on the floor.
pub fn pose_message(pose: Pose) -> geometry::Pose {
    geometry::Pose { position: point_message(pose.position), orientation: quaternion(pose.yaw) }
}

/// A pose as seen from above.
pub fn read_pose(pose: &geometry::Pose) -> Result<Pose> {
    Ok(Pose { position: read_point(&pose.position)?, yaw: read_yaw(&pose.orientation)? })
}

/// An estimate, with no variance on the axes that leave the plane.
pub fn estimate_message(estimate: &PoseEstimate) -> geometry::PoseWithCovariance {
    let mut covariance = vec![0.0; 36];
    for (index, value) in estimate.covariance.iter().enumerate() {
        covariance[6 * PLANAR_AXES[index % 3] + PLANAR_AXES[index / 3]] = *value;
    }
    geometry::PoseWithCovariance { pose: pose_message(estimate.pose), covariance }
}

/// The planar part of an estimate.
pub fn read_estimate(message: &geometry::PoseWithCovariance) -> Result<PoseEstimate> {
    let covariance =
        Matrix3::from_fn(|row, column| message.covariance[6 * PLANAR_AXES[row] + PLANAR_AXES[column]]);
    let estimate = PoseEstimate { pose: read_pose(&message.pose)?, covariance };
    let is_sound = estimate.is_finite() && covariance.diagonal().min() > -1e-9;
    ensure!(is_sound, "its covariance holds NaN, infinity or a negative variance");
    Ok(estimate)
}

/// The link from the header's frame to a child.
pub fn link_message(header: Header, child: &str, parent_from_child: Pose) -> geometry::TransformStamped {
    let translation =
        geometry::Vector3 { x: parent_from_child.position.x, y: parent_from_child.position.y, z: 0.0 };
    let transform = geometry::Transform { translation, rotation: quaternion(parent_from_child.yaw) };
    geometry::TransformStamped { header, child_frame_id: child.into(), transform }
}

/// A link's transform.
pub fn read_transform(message: &geometry::Transform) -> Result<Transform> {
    let geometry::Vector3 { x, y, z } = message.translation;
    read_motion([x, y, z], &message.rotation)
}

/// A command.
pub fn twist_message(velocity: Velocity) -> geometry::Twist {
    let mut twist = geometry::Twist::default();
    (twist.linear.x, twist.angular.z) = (velocity.linear, velocity.angular);
    twist
}

/// The part of a command that a differential drive can follow.
pub fn read_twist(twist: &geometry::Twist) -> Result<Velocity> {
    ensure!(twist.linear.x.is_finite() && twist.angular.z.is_finite(), "it holds NaN or infinity");
    Ok(Velocity { linear: twist.linear.x, angular: twist.angular.z })
}

/// A scan in the header's frame.
pub fn scan_message(header: Header, scan: Scan, period: f64) -> LaserScan {
    LaserScan {
        header,
        angle_min: scan.angle_min as f32,
        angle_max: scan.angle(scan.ranges.len().saturating_sub(1)) as f32,
        angle_increment: scan.angle_increment as f32,
        time_increment: scan.time_increment as f32,
        scan_time: period as f32,
        range_min: scan.range_min,
        range_max: scan.range_max,
        ranges: scan.ranges,
        intensities: scan.intensities,
    }
}

/// A raw scan that is not mounted yet, and its header.
pub fn read_scan(message: LaserScan) -> Result<(Header, Scan)> {
    let beams = message.ranges.len().max(message.intensities.len());
    ensure!(beams <= MAX_BEAMS, ScanError::TooManyBeams(beams));
    let scan = Scan {
        time: seconds(&message.header.stamp),
        time_increment: message.time_increment.into(),
        angle_min: message.angle_min.into(),
        angle_increment: message.angle_increment.into(),
        range_min: message.range_min,
        range_max: message.range_max,
        ranges: message.ranges,
        intensities: message.intensities,
        ..Scan::default()
    };
    Ok((message.header, scan))
}

/// The points of a cloud, and its header.
pub fn read_cloud(message: PointCloud2) -> Result<(Header, Cloud)> {
    let PointCloud2 { header, height, width, fields, is_bigendian, point_step, row_step, data, .. } = message;
    let fields = fields.into_iter();
    let fields =
        fields.map(|field| PointField { name: field.name, offset: field.offset, datatype: field.datatype });
    let layout = CloudLayout { height, width, fields: fields.collect(), is_bigendian, point_step, row_step };
    let cloud = Cloud::decode(seconds(&header.stamp), &layout, &data)?;
    Ok((header, cloud))
}
