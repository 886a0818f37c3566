//! Writes ROS 2 bags of a drive.

use std::collections::BTreeMap;
use std::path::Path;

use siren_slam::internals::geometry::Pose;
use siren_slam::internals::sensing::{Reading, Scan};

pub const SCAN: &str = "sensor_msgs/msg/LaserScan";
pub const ODOMETRY: &str = "nav_msgs/msg/Odometry";
pub const TF: &str = "tf2_msgs/msg/TFMessage";

#[derive(Clone, Debug)]
pub struct Message {
    pub topic: String,
    pub kind: &'static str,
    pub data: Vec<u8>,
}

/// Little-endian CDR.
#[derive(Default)]
struct Cdr(Vec<u8>);

impl Cdr {
    fn put<const N: usize>(mut self, numbers: impl IntoIterator<Item = [u8; N]>) -> Self {
        self.0.resize(self.0.len().next_multiple_of(N), 0);
        self.0.extend(numbers.into_iter().flatten());
        self
    }

    fn count(self, count: usize) -> Self {
        self.put([(count as u32).to_le_bytes()])
    }

    fn text(self, text: &str) -> Self {
        self.count(text.len() + 1).put(text.bytes().chain([0]).map(|byte| [byte]))
    }

    fn floats(self, values: &[f32]) -> Self {
        self.put(values.iter().map(|value| value.to_le_bytes()))
    }

    fn header(self, time: f64, frame: &str) -> Self {
        self.count(time as usize).count((time.fract() * 1e9).round() as usize).text(frame)
    }

    fn link(self, time: f64, (parent, child, pose): (&str, &str, Pose)) -> Self {
        let ((sin, cos), at) = ((pose.yaw / 2.0).sin_cos(), pose.position);
        self.header(time, parent).text(child).put([at.x, at.y, 0.0, 0.0, 0.0, sin, cos].map(f64::to_le_bytes))
    }

    fn message(self, topic: &str, kind: &'static str) -> Message {
        Message { topic: topic.into(), kind, data: [&[0, 1, 0, 0], &self.0[..]].concat() }
    }
}

/// Its `angle_max` is one beam too far, as some drivers have it.
pub fn scan(topic: &str, frame: &str, scan: &Scan) -> Message {
    let angles =
        [scan.angle_min, scan.angle(scan.ranges.len()), scan.angle_increment].map(|angle| angle as f32);
    let cdr = Cdr::default().header(scan.time, frame).floats(&angles).floats(&[
        0.,
        0.,
        scan.range_min,
        scan.range_max,
    ]);
    let list = |cdr: Cdr, values: &[f32]| cdr.count(values.len()).floats(values);
    list(list(cdr, &scan.ranges), &scan.intensities).message(topic, SCAN)
}

/// One row of points, which claims to have some width.
pub fn cloud(topic: &str, frame: &str, time: f64, width: u32, points: &[[f32; 3]]) -> Message {
    let cdr = Cdr::default().header(time, frame).count(1).count(width as usize).count(3);
    let field = |cdr: Cdr, (index, name)| cdr.text(name).count(4 * index).put([[7]]).count(1);
    let cdr = ["x", "y", "z"].into_iter().enumerate().fold(cdr, field).put([[0]]).count(12).count(0);
    cdr.count(12 * points.len())
        .floats(points.as_flattened())
        .put([[1]])
        .message(topic, "sensor_msgs/msg/PointCloud2")
}

/// The message of Livox's driver.
pub fn livox(topic: &str, frame: &str, time: f64, points: &[[f32; 3]]) -> Message {
    let timebase = ((time * 1e9) as u64).to_le_bytes();
    let cdr =
        Cdr::default().header(time, frame).put([timebase]).count(points.len()).put([[192], [0], [0], [0]]);
    let point = |cdr: Cdr, position: &[f32; 3]| cdr.count(5000).floats(position).put([[80], [16], [3]]);
    points.iter().fold(cdr.count(points.len()), point).message(topic, "livox_ros_driver2/msg/CustomMsg")
}

/// An IMU that gives its orientation alone.
pub fn imu(time: f64, yaw: f64) -> Message {
    let mut numbers = [0.0; 37];
    (numbers[2], numbers[3], numbers[16]) = ((yaw / 2.0).sin(), (yaw / 2.0).cos(), -1.0);
    Cdr::default()
        .header(time, "imu")
        .put(numbers.map(f64::to_le_bytes))
        .message("/imu", "sensor_msgs/msg/Imu")
}

pub fn tf(topic: &str, time: f64, links: &[(&str, &str, Pose)]) -> Message {
    links.iter().fold(Cdr::default().count(links.len()), |cdr, link| cdr.link(time, *link)).message(topic, TF)
}

/// Scans, odometry as a topic and as TF, and an outside SLAM's correction. Each pose follows its scan.
pub fn messages(readings: &[Reading]) -> Vec<Message> {
    let mut messages =
        vec![tf("/tf_static", 0.0, &[("base_link", "laser", readings[0].scan.base_from_sensor)])];
    for reading in readings {
        let (time, odometry) = (reading.scan.time, ("odom", "base_link", reading.odometry.odom_from_base));
        messages.extend([
            scan("/scan", "laser", &reading.scan),
            Cdr::default().link(time, odometry).message("/odom", ODOMETRY),
            tf(
                "/tf",
                time,
                &[odometry, ("map", "odom", reading.recorded * reading.odometry.odom_from_base.inverse())],
            ),
        ]);
    }
    messages
}

pub fn write_sqlite(path: &Path, messages: &[Message]) {
    write_logged_sqlite(path, (0..).zip(messages));
}

/// Each message comes with its time of logging, in nanoseconds.
pub fn write_logged_sqlite<'a>(path: &Path, messages: impl Iterator<Item = (i64, &'a Message)>) {
    let database = rusqlite::Connection::open(path).unwrap();
    let schema = "PRAGMA synchronous = OFF; BEGIN;
        CREATE TABLE topics (id INTEGER PRIMARY KEY, name TEXT UNIQUE, type TEXT);
        CREATE TABLE messages (id INTEGER PRIMARY KEY, topic_id INTEGER, timestamp INTEGER, data BLOB);
        CREATE INDEX timestamp_idx ON messages (timestamp ASC);";
    database.execute_batch(schema).unwrap();
    for (time, Message { topic, kind, data }) in messages {
        database.execute("INSERT OR IGNORE INTO topics (name, type) VALUES (?, ?)", (topic, kind)).unwrap();
        let insert =
            "INSERT INTO messages (topic_id, timestamp, data) SELECT id, ?, ? FROM topics WHERE name = ?";
        database.execute(insert, (time, data, topic)).unwrap();
    }
    database.execute_batch("COMMIT").unwrap();
}

pub fn sqlite_bytes(messages: &[Message]) -> Vec<u8> {
    let file = tempfile::NamedTempFile::new().unwrap();
    write_sqlite(file.path(), messages);
    std::fs::read(file).unwrap()
}

/// The times of logging bear no relation to the headers' stamps.
pub fn mcap_bytes(messages: &[Message], options: mcap::WriteOptions) -> Vec<u8> {
    logged_mcap_bytes((1_700_000_000_000_000_000..).zip(messages), options)
}

/// Each message comes with its time of logging, in nanoseconds.
pub fn logged_mcap_bytes<'a>(
    messages: impl Iterator<Item = (u64, &'a Message)>,
    options: mcap::WriteOptions,
) -> Vec<u8> {
    let mut writer = options.chunk_size(Some(8192)).create(std::io::Cursor::new(vec![])).unwrap();
    for (log_time, Message { topic, kind, data }) in messages {
        let schema = writer.add_schema(kind, "ros2msg", b"").unwrap();
        let channel_id = writer.add_channel(schema, topic, "cdr", &BTreeMap::new()).unwrap();
        let header =
            mcap::records::MessageHeader { channel_id, sequence: 0, log_time, publish_time: log_time };
        writer.write_to_known_channel(&header, data).unwrap();
    }
    writer.finish().unwrap();
    writer.into_inner().into_inner()
}

pub fn chunks(compression: Option<mcap::Compression>) -> mcap::WriteOptions {
    mcap::WriteOptions::new().compression(compression).compression_threads(0)
}

pub fn packed(bytes: &[u8]) -> Vec<u8> {
    zstd::encode_all(bytes, 1).unwrap()
}

/// Every storage and compression of the same messages.
pub fn every_form(messages: &[Message]) -> [Vec<u8>; 8] {
    let each_packed: Vec<_> =
        messages.iter().map(|one| Message { data: packed(&one.data), ..one.clone() }).collect();
    let (sqlite, mcap) = (sqlite_bytes(messages), mcap_bytes(messages, chunks(None)));
    [
        packed(&sqlite),
        packed(&mcap),
        sqlite,
        mcap,
        sqlite_bytes(&each_packed),
        mcap_bytes(messages, chunks(None).use_chunks(false)),
        mcap_bytes(messages, chunks(Some(mcap::Compression::Zstd))),
        mcap_bytes(messages, chunks(Some(mcap::Compression::Lz4))),
    ]
}
