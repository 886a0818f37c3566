//! Writes ROS 1 bags of a drive, whole or as a recorder that was killed leaves them.

use std::collections::BTreeSet;
use std::io::Write;

use siren_slam::internals::geometry::Pose;
use siren_slam::internals::sensing::{Reading, Scan};

use crate::log_bag_writer::Message;

pub const COMPRESSIONS: [&str; 3] = ["none", "bz2", "lz4"];
const MESSAGES_PER_CHUNK: usize = 12;

/// A message, and the time at which it was logged.
pub type Logged = (f64, Message);

pub fn count(count: usize) -> Vec<u8> {
    (count as u32).to_le_bytes().into()
}

fn sized(bytes: impl AsRef<[u8]>) -> Vec<u8> {
    [&count(bytes.as_ref().len()), bytes.as_ref()].concat()
}

fn stamp(time: f64) -> Vec<u8> {
    [count(time as usize), count((time.fract() * 1e9).round() as usize)].concat()
}

fn header(time: f64, frame: &str) -> Vec<u8> {
    [count(7), stamp(time), sized(frame)].concat()
}

fn link(time: f64, (parent, child, pose): (&str, &str, Pose)) -> Vec<u8> {
    let ((sin, cos), at) = ((pose.yaw / 2.0).sin_cos(), pose.position);
    let numbers = [at.x, at.y, 0.0, 0.0, 0.0, sin, cos].map(f64::to_le_bytes).concat();
    [header(time, parent), sized(child), numbers].concat()
}

fn scan(scan: &Scan) -> Vec<u8> {
    let floats = |values: &[f32]| Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes()));
    let (first, step) = (scan.angle_min as f32, scan.angle_increment as f32);
    let settings = floats(&[first, 0.0, step, 0.0, 0.0, scan.range_min, scan.range_max]);
    [header(scan.time, "/laser"), settings, count(scan.ranges.len()), floats(&scan.ranges), count(0)].concat()
}

/// The message of Livox's first driver.
pub fn ros1_livox(time: f64, points: &[[f32; 3]]) -> Message {
    let mut data =
        [header(time, "laser"), vec![9; 8], count(points.len()), vec![1; 4], count(points.len())].concat();
    for point in points {
        data.extend([count(5000), point.map(f32::to_le_bytes).concat(), vec![80, 16, 3]].concat());
    }
    Message { topic: "/livox/lidar".into(), kind: "livox_ros_driver/CustomMsg", data }
}

/// The topics of an old robot: frames have a leading slash, and the mounting is repeated on `/tf`.
pub fn ros1_messages(readings: &[Reading], has_moving_tf: bool) -> Vec<Logged> {
    let of_reading = |reading: &Reading| {
        let (time, odom_from_base) = (reading.scan.time, reading.odometry.odom_from_base);
        let mounting = link(time + 0.1, ("/base_link", "/laser", reading.scan.base_from_sensor));
        let odometry = link(time, ("/odom", "/base_link", odom_from_base));
        let correction = link(time, ("/map", "/odom", reading.recorded * odom_from_base.inverse()));
        let links = if has_moving_tf { vec![mounting, odometry.clone(), correction] } else { vec![mounting] };
        [
            ("scan", "sensor_msgs/LaserScan", scan(&reading.scan)),
            ("/odom", "nav_msgs/Odometry", odometry),
            ("/tf", "tf/tfMessage", [count(links.len()), links.concat()].concat()),
            ("/rosout", "rosgraph_msgs/Log", vec![1; 50]),
        ]
        .map(|(topic, kind, data)| (time, Message { topic: topic.into(), kind, data }))
    };
    readings.iter().flat_map(of_reading).collect()
}

fn fields(fields: &[(&str, &[u8])]) -> Vec<u8> {
    fields.iter().flat_map(|(name, value)| sized([name.as_bytes(), b"=", value].concat())).collect()
}

pub fn record(op: u8, others: &[(&str, &[u8])], data: &[u8]) -> Vec<u8> {
    [sized([fields(others), fields(&[("op", &[op])])].concat()), sized(data)].concat()
}

pub fn connection(id: usize, topic: &str, kind: &str) -> Vec<u8> {
    record(7, &[("conn", &count(id)), ("topic", topic.as_bytes())], &fields(&[("type", kind.as_bytes())]))
}

/// The first line and the first record of a bag.
pub fn bag_start(index_position: usize, connections: usize, chunks: usize) -> Vec<u8> {
    let position = (index_position as u64).to_le_bytes();
    let counts = [count(connections), count(chunks)];
    let header = [("index_pos", &position[..]), ("conn_count", &counts[0]), ("chunk_count", &counts[1])];
    [b"#ROSBAG V2.0\n".into(), record(3, &header, b"    ")].concat()
}

fn compress(compression: &str, records: &[u8]) -> Vec<u8> {
    match compression {
        "bz2" => {
            let mut encoder = bzip2::write::BzEncoder::new(vec![], bzip2::Compression::fast());
            encoder.write_all(records).and_then(|()| encoder.finish()).unwrap()
        }
        "lz4" => {
            let mut encoder = lz4::EncoderBuilder::new().build(vec![]).unwrap();
            encoder.write_all(records).unwrap();
            encoder.finish().0
        }
        _ => records.into(),
    }
}

pub fn chunk(compression: &str, records: &[u8]) -> Vec<u8> {
    let header = [("compression", compression.as_bytes()), ("size", &count(records.len()))];
    record(5, &header, &compress(compression, records))
}

/// A chunk whose sizes the recorder has not filled in.
pub fn open_chunk(compression: &str, records: &[u8]) -> Vec<u8> {
    let header = [("compression", compression.as_bytes()), ("size", &count(0))];
    [record(5, &header, &[]), compress(compression, records)].concat()
}

/// A bag that was not closed has no index, and its last chunk is open.
pub fn ros1_bytes(messages: &[Logged], compression: &str, is_closed: bool) -> Vec<u8> {
    let topics = BTreeSet::from_iter(messages.iter().map(|(_, message)| (&message.topic, message.kind)));
    let (mut declared, mut body, mut infos) = (BTreeSet::new(), vec![], vec![]);
    let (start, chunks) = (bag_start(0, 0, 0).len(), messages.len().div_ceil(MESSAGES_PER_CHUNK));
    for (index, part) in messages.chunks(MESSAGES_PER_CHUNK).enumerate() {
        let (mut records, mut counts) = (vec![], vec![]);
        for (time, Message { topic, kind, data }) in part {
            let id = topics.iter().position(|known| known.0 == topic).unwrap();
            if declared.insert(id) {
                records.extend(connection(id, topic, kind));
            }
            records.extend(record(2, &[("conn", &count(id)), ("time", &stamp(*time))], data));
            counts.extend([count(id), count(1)].concat());
        }
        let earliest = stamp(part.iter().map(|(time, _)| *time).fold(f64::INFINITY, f64::min));
        let position = ((start + body.len()) as u64).to_le_bytes();
        infos.extend(record(6, &[("chunk_pos", &position), ("start_time", &earliest)], &counts));
        let write = if is_closed || index + 1 < chunks { chunk } else { open_chunk };
        body.extend(write(compression, &records));
    }
    if !is_closed {
        return [bag_start(0, 0, 0), body].concat();
    }
    let connections = topics.iter().enumerate().flat_map(|(id, (topic, kind))| connection(id, topic, kind));
    [bag_start(start + body.len(), topics.len(), chunks), body, connections.collect(), infos].concat()
}
