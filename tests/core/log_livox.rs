//! Bags of the message that Livox's drivers publish in place of a PointCloud2.

use siren_slam::internals::formats::log::cloud_advice;
use siren_slam::internals::sensing::Reading;

use crate::log_bag_writer::{Message, cloud, every_form, livox, messages, sqlite_bytes};
use crate::log_bags::bag_drive;
use crate::log_drive::{assert_same_drive, read_bytes};
use crate::log_ros1_writer::{ros1_bytes, ros1_livox, ros1_messages};

/// A scan's returns, and two beams that have none.
fn points(reading: &Reading) -> Vec<[f32; 3]> {
    let hits = reading.scan.hits(reading.scan.base_from_sensor.inverse());
    hits.map(|(_, hit)| [hit.x as f32, hit.y as f32, 0.5]).chain([[0.0; 3], [f32::NAN; 3]]).collect()
}

/// The start of the drive, with each scan as some kind of cloud.
fn bag(write: impl Fn(f64, &[[f32; 3]]) -> Message) -> Vec<Message> {
    let readings = &bag_drive()[..3];
    let others = messages(readings).into_iter().filter(|message| message.topic != "/scan");
    others.chain(readings.iter().map(|reading| write(reading.scan.time, &points(reading)))).collect()
}

#[test]
fn it_gives_the_scans_that_the_same_points_give_as_a_point_cloud() {
    let usual = bag(|time, points| cloud("/points", "laser", time, points.len() as u32, points));
    let expected = read_bytes(sqlite_bytes(&usual)).unwrap().0;
    assert_eq!(expected.len(), 3);
    // Frames of two lengths put the timebase on both sides of its alignment.
    for frame in ["laser", "////laser"] {
        for bytes in every_form(&bag(|time, points| livox("/livox/lidar", frame, time, points))) {
            assert_eq!(read_bytes(bytes).unwrap(), (expected.clone(), vec![]));
        }
    }
    let readings = &bag_drive()[..3];
    let mut old = ros1_messages(readings, true);
    for ((time, message), reading) in old.iter_mut().filter(|(_, one)| one.topic == "scan").zip(readings) {
        *message = ros1_livox(*time, &points(reading));
    }
    assert_same_drive(&read_bytes(ros1_bytes(&old, "none", true)).unwrap().0, &expected);
}

#[test]
fn one_that_cannot_be_decoded_is_refused_with_the_way_to_a_point_cloud() {
    let all = bag(|time, points| {
        let mut message = livox("/livox/lidar", "laser", time, points);
        message.data.truncate(500);
        message
    });
    let error = read_bytes(sqlite_bytes(&all)).unwrap_err();
    assert!(error.cause.contains("ends too soon") && error.cause.contains("`xfer_format` to 0"), "{error}");
}

#[test]
fn only_livoxs_types_get_the_advice() {
    for name in
        ["livox_ros_driver2/msg/CustomMsg", "livox_ros_driver/CustomMsg", "livox_interfaces/msg/CustomMsg"]
    {
        assert!(cloud_advice(name).unwrap().contains("xfer_format"));
    }
    for name in ["sensor_msgs/msg/PointCloud2", "my_robot/msg/CustomMsg", "livox_ros_driver2/msg/CustomPoint"]
    {
        assert_eq!(cloud_advice(name), None);
    }
}
