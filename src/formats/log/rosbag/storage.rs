//! One file of a bag, whatever its storage and compression. Both are told from the content.

use std::fs::File;
use std::io::{self, BufReader, Cursor, Read, Seek};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use super::wire::{MAX_NAME_BYTES, Serialization};
use super::{mcap_file, ros1_file, sqlite_file};
use crate::formats::log::livox;

/// The largest message, or other record, of a bag.
pub const MAX_MESSAGE_BYTES: usize = 256 << 20;
/// The largest scan, odometry or TF message.
pub const MAX_DECODED_BYTES: usize = 4 << 20;
/// The largest cloud that is used.
const MAX_CLOUD_BYTES: usize = 128 << 20;
/// Compressed data may grow this many times, beyond the first 64 MiB.
pub const MAX_EXPANSION: u64 = 1000;
/// The most topics of a bag.
pub const MAX_TOPICS: usize = 65_536;

const SQLITE_MAGIC: &[u8] = b"SQLite format 3\0";
const ZSTD_MAGIC: &[u8] = &[0x28, 0xb5, 0x2f, 0xfd];

/// When a message was recorded, in nanoseconds. It need not be the stamp in its header.
pub(super) type LogTime = i64;
pub(super) const SECOND: LogTime = 1_000_000_000;

/// By preference. A driver of echoes or of clouds often publishes a plain scan too.
pub(super) const RANGE_SENSORS: [Kind; 4] = [Kind::Scan, Kind::MultiEchoScan, Kind::Cloud, Kind::LivoxCloud];

/// The types of message that a replay reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Kind {
    Scan,
    MultiEchoScan,
    Cloud,
    LivoxCloud,
    Odometry,
    Imu,
    Transforms,
    Other,
}

impl Kind {
    pub fn is_cloud(self) -> bool {
        matches!(self, Self::Cloud | Self::LivoxCloud)
    }

    pub fn is_range_sensor(self) -> bool {
        RANGE_SENSORS.contains(&self)
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(super) struct Topic {
    pub name: String,
    pub kind: Kind,
    pub serialization: Serialization,
}

impl Topic {
    pub fn new(name: &str, message_type: &str, serialization: Serialization) -> Self {
        let kind = match message_type.replace("/msg/", "/").as_str() {
            "sensor_msgs/LaserScan" => Kind::Scan,
            "sensor_msgs/MultiEchoLaserScan" => Kind::MultiEchoScan,
            "sensor_msgs/PointCloud2" => Kind::Cloud,
            "nav_msgs/Odometry" => Kind::Odometry,
            "sensor_msgs/Imu" => Kind::Imu,
            "tf2_msgs/TFMessage" | "tf/tfMessage" => Kind::Transforms,
            other if livox::is_custom_message(other) => Kind::LivoxCloud,
            _ => Kind::Other,
        };
        let name = name.trim_start_matches('/').chars().take(MAX_NAME_BYTES);
        Self { name: std::iter::once('/').chain(name).collect(), kind, serialization }
    }

    /// Whether its messages are read. Clouds are large, so only those of the topics in `clouds` are.
    pub fn is_read(&self, clouds: &[String]) -> bool {
        self.kind != Kind::Other && (!self.kind.is_cloud() || clouds.contains(&self.name))
    }

    /// The largest of its messages that is read.
    pub fn max_bytes(&self) -> usize {
        if self.kind.is_cloud() { MAX_CLOUD_BYTES } else { MAX_DECODED_BYTES }
    }
}

/// Why a file was not read to its end.
#[derive(Debug)]
pub(super) enum Stop {
    /// The reader has had enough.
    Asked,
    /// It is cut off or damaged. What came before is good.
    Broken(String),
    /// It passes a limit, or cannot be read at all.
    Refused(String),
}

impl From<io::Error> for Stop {
    fn from(error: io::Error) -> Self {
        Self::Broken(error.to_string())
    }
}

/// Takes a message. A topic that is not read comes at least once, with an empty one.
pub(super) type Visit<'a> = &'a mut dyn FnMut(&Topic, LogTime, &[u8]) -> Result<(), Stop>;

/// Whether the first bytes of a file are those of a bag's.
pub fn is_storage(head: &[u8]) -> bool {
    [SQLITE_MAGIC, mcap::MAGIC, ZSTD_MAGIC].iter().any(|magic| head.starts_with(magic))
        || ros1_file::is_ros1(head)
}

/// Refuses a decompression bomb as soon as it shows.
pub(super) fn check_expansion(packed: u64, unpacked: u64) -> Result<(), Stop> {
    if unpacked > (64 << 20) + packed.saturating_mul(MAX_EXPANSION) {
        return Err(Stop::Refused(format!(
            "it unpacks to more than the limit of {MAX_EXPANSION} times its size"
        )));
    }
    Ok(())
}

pub(super) fn stop_if(is_asked: bool) -> Result<(), Stop> {
    if is_asked { Err(Stop::Asked) } else { Ok(()) }
}

/// Visits each message of a file as it is stored, or as its index has it.
pub(super) fn read(path: &Path, clouds: &[String], cancel: &AtomicBool, visit: Visit) -> Result<(), Stop> {
    let unreadable = |error| Stop::Refused(format!("cannot be read: {error}"));
    let mut file = File::open(path).map_err(unreadable)?;
    let (size, mut unpacked) = (file.metadata().map_err(unreadable)?.len(), 0);
    let visit = &mut |topic: &Topic, time: LogTime, stored: &[u8]| {
        stop_if(cancel.load(Ordering::Relaxed))?;
        let stored = if topic.is_read(clouds) { stored } else { &[] };
        let is_packed = topic.serialization == Serialization::Cdr && stored.starts_with(ZSTD_MAGIC);
        let inflated = is_packed.then(|| inflate(stored, topic.max_bytes()));
        let message = inflated.as_deref().unwrap_or(stored);
        unpacked += message.len() as u64;
        check_expansion(size, unpacked)?;
        if message.len() > topic.max_bytes() {
            let limit = topic.max_bytes() >> 20;
            return Err(Stop::Refused(format!(
                "a message on {} is larger than the limit of {limit} MiB",
                topic.name
            )));
        }
        visit(topic, time, message)
    };
    match head(&mut file)? {
        head if head.starts_with(SQLITE_MAGIC) => sqlite_file::read(path, clouds, visit),
        head if head.starts_with(mcap::MAGIC) => {
            mcap_file::read(BufReader::new(Cursor::new(head).chain(file)), visit)
        }
        head if head.starts_with(ZSTD_MAGIC) => {
            read_packed(Cursor::new(head).chain(file), clouds, cancel, visit)
        }
        head if ros1_file::is_ros1(&head) => ros1_file::read(file, cancel, visit),
        _ => Err(Stop::Broken("it is neither sqlite3, MCAP nor a ROS 1 bag".into())),
    }
}

fn head(source: &mut impl Read) -> io::Result<Vec<u8>> {
    let mut head = vec![];
    source.take(SQLITE_MAGIC.len() as u64).read_to_end(&mut head).map(|_| head)
}

/// As much of a compressed message as unpacks, up to just over the limit.
fn inflate(stored: &[u8], limit: usize) -> Vec<u8> {
    let mut message = vec![];
    let unpacked = zstd::Decoder::with_buffer(stored)
        .and_then(|decoder| decoder.take(limit as u64 + 1).read_to_end(&mut message));
    unpacked.map(|_| message).unwrap_or_default()
}

/// A file that was compressed whole is unpacked to a temporary one, since SQLite cannot read a stream.
fn read_packed(packed: impl Read, clouds: &[String], cancel: &AtomicBool, visit: Visit) -> Result<(), Stop> {
    let no_room = |error| Stop::Refused(format!("cannot be unpacked to the temporary folder: {error}"));
    let mut temporary = tempfile::NamedTempFile::new().map_err(no_room)?;
    let (mut decoder, mut block) = (zstd::Decoder::new(packed.take(u64::MAX))?, vec![0; 1 << 17]);
    let ending = loop {
        stop_if(cancel.load(Ordering::Relaxed))?;
        match decoder.read(&mut block) {
            Ok(0) => break Ok(()),
            Ok(length) => io::Write::write_all(&mut temporary, &block[..length]).map_err(no_room)?,
            Err(error) => break Err(Stop::from(error)),
        }
        check_expansion(u64::MAX - decoder.get_ref().get_ref().limit(), temporary.stream_position()?)?;
    };
    if head(&mut temporary.reopen()?)?.starts_with(ZSTD_MAGIC) {
        return Err(Stop::Refused("it is compressed twice; the limit is once".into()));
    }
    read(temporary.path(), clouds, cancel, visit).and(ending)
}
