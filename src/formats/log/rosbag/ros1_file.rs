//! Reads a ROS 1 bag in the order of its times, or from its start if it has no index.
//!
//! The order in the file is not enough: a script that converts a data set often writes one topic after another.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::sync::atomic::{AtomicBool, Ordering};

use super::ros1_index::{ChunkInfo, Connections, Index};
use super::ros1_record::{Record, malformed, op};
use super::storage::{Kind, LogTime, MAX_MESSAGE_BYTES, Stop, Visit, check_expansion, stop_if};
use crate::formats::error::excerpt;

const MAGIC: &[u8; 13] = b"#ROSBAG V2.0\n";
/// The memory that a queued message takes beyond its data, roughly.
const QUEUE_ENTRY_BYTES: usize = 100;

/// Whether a file starts as a ROS 1 bag of any format does.
pub(super) fn is_ros1(head: &[u8]) -> bool {
    head.starts_with(b"#ROSBAG") || head.starts_with(b"#ROSRECORD")
}

pub(super) fn read(file: File, cancel: &AtomicBool, visit: Visit) -> Result<(), Stop> {
    let (file_bytes, mut file, mut magic) = (file.metadata()?.len(), BufReader::new(file), [0; MAGIC.len()]);
    file.rewind()?;
    file.read_exact(&mut magic)?;
    if magic != *MAGIC {
        return Err(Stop::Refused(
            "this ROS 1 bag is not of format 2.0; `rosbag fix` converts older ones".into(),
        ));
    }
    let header = Record::next(&mut file)?.ok_or_else(malformed)?;
    if header.fields.text("encryptor").is_ok_and(|name| !name.ends_with("NoEncryptor")) {
        return Err(Stop::Refused("it is encrypted; decrypt it first with `rosbag decrypt`".into()));
    }
    let mut reader = Reader {
        connections: Default::default(),
        queue: Default::default(),
        queued_bytes: 0,
        unpacked_bytes: 0,
        file_bytes,
        cancel,
        visit,
    };
    let ending = match Index::read(&header.fields, &mut file) {
        Ok(Index { connections, chunks }) => {
            reader.connections = connections;
            reader.read_indexed(&chunks, &mut file)
        }
        Err(Stop::Broken(_)) => {
            file.seek(SeekFrom::Start(MAGIC.len() as u64 + header.size()))?;
            reader.read_unindexed(&mut file).and(Err(Stop::Broken("it has no whole index".into())))
        }
        Err(stop) => Err(stop),
    };
    if matches!(ending, Ok(()) | Err(Stop::Broken(_))) {
        reader.release(LogTime::MAX)?;
        let mut others = reader.connections.0.values().filter(|topic| topic.kind == Kind::Other);
        others.try_for_each(|topic| (reader.visit)(topic, 0, &[]))?;
    }
    ending
}

struct Reader<'a> {
    connections: Connections,
    /// The connection and data of the messages that wait their turn, by time and then by `unpacked_bytes`.
    queue: BTreeMap<(LogTime, u64), (u32, Vec<u8>)>,
    queued_bytes: usize,
    unpacked_bytes: u64,
    file_bytes: u64,
    cancel: &'a AtomicBool,
    visit: Visit<'a>,
}

impl Reader<'_> {
    fn read_indexed(&mut self, chunks: &[ChunkInfo], file: &mut BufReader<File>) -> Result<(), Stop> {
        chunks.iter().try_for_each(|info| {
            self.release(info.start_time)?;
            file.seek(SeekFrom::Start(info.position))?;
            let chunk = Record::next(file)?.filter(|record| record.op == op::CHUNK);
            self.read_chunk(&chunk.ok_or_else(malformed)?, file)
        })
    }

    fn read_unindexed(&mut self, file: &mut BufReader<File>) -> Result<(), Stop> {
        while let Some(record) = Record::next(file)? {
            let end = file.stream_position()? + record.data_bytes;
            if record.op == op::CHUNK {
                self.read_chunk(&record, file)?;
                self.release(LogTime::MAX)?;
                if record.data_bytes == 0 {
                    break;
                }
            }
            file.seek(SeekFrom::Start(end))?;
        }
        Ok(())
    }

    fn read_chunk(&mut self, chunk: &Record, file: &mut BufReader<File>) -> Result<(), Stop> {
        // A recorder fills in both sizes when it closes a chunk. One that it left open runs to the end of the file.
        let (rest, is_open) =
            (self.file_bytes.saturating_sub(file.stream_position()?), chunk.data_bytes == 0);
        let stored = file.take(if is_open { rest } else { chunk.data_bytes });
        let size = u64::from(if is_open { u32::MAX } else { chunk.fields.u32("size")? });
        let records: Box<dyn Read> = match chunk.fields.text("compression")?.as_str() {
            "none" => return self.read_records(stored, size.min(rest)),
            "bz2" => Box::new(bzip2::bufread::BzDecoder::new(stored)),
            "lz4" => Box::new(lz4::Decoder::new(stored)?),
            other => {
                let other = excerpt(other);
                return Err(Stop::Refused(format!(
                    "a chunk's compression is `{other}`, not none, bz2 or lz4"
                )));
            }
        };
        let start = self.unpacked_bytes;
        let ending = self.read_records(BufReader::new(records), size);
        // A checksum comes after the data, so what a whole but damaged chunk gave cannot be trusted.
        if ending.is_err() && !is_open && chunk.data_bytes <= rest {
            self.queue.retain(|(_, offset), _| *offset <= start);
        }
        ending
    }

    /// Queues the messages of a chunk whose records take at most `size` bytes.
    fn read_records(&mut self, mut records: impl BufRead, mut size: u64) -> Result<(), Stop> {
        while let Some(record) = Record::next(&mut records)? {
            stop_if(self.cancel.load(Ordering::Relaxed))?;
            let overrun = || Stop::Broken("a record runs past the end of its chunk".into());
            size = size.checked_sub(record.size()).ok_or_else(overrun)?;
            self.unpacked_bytes += record.size();
            check_expansion(self.file_bytes, self.unpacked_bytes)?;
            match (record.op, record.fields.u32("conn")?) {
                (op::CONNECTION, _) => self.connections.declare(&record, &mut records)?,
                (op::MESSAGE, connection) if self.connections.is_wanted(connection) => {
                    let (time, data) = (record.fields.time("time")?, record.data(&mut records)?);
                    self.queued_bytes += data.len() + QUEUE_ENTRY_BYTES;
                    self.queue.insert((time, self.unpacked_bytes), (connection, data));
                    if self.queued_bytes > MAX_MESSAGE_BYTES {
                        self.release(LogTime::MAX)?;
                    }
                }
                _ => record.skip_data(&mut records)?,
            }
        }
        Ok(())
    }

    /// Visits the queued messages up to a time.
    fn release(&mut self, until: LogTime) -> Result<(), Stop> {
        while let Some(first) = self.queue.first_entry().filter(|first| first.key().0 <= until) {
            let ((time, _), (connection, data)) = first.remove_entry();
            self.queued_bytes -= data.len() + QUEUE_ENTRY_BYTES;
            let undeclared = || Stop::Broken(format!("connection {connection} is never declared"));
            (self.visit)(self.connections.0.get(&connection).ok_or_else(undeclared)?, time, &data)?;
        }
        Ok(())
    }
}
