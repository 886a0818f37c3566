//! The index at the end of a ROS 1 bag, which lists its connections and says when each chunk starts.

use std::collections::BTreeMap;
use std::io::{BufRead, Seek, SeekFrom};

use super::ros1_record::{FieldList, Record, malformed, op};
use super::storage::{Kind, LogTime, MAX_TOPICS, Stop, Topic};
use super::wire::Serialization;

/// The topic of each connection. A topic has one connection for each of its publishers.
#[derive(Default)]
pub(super) struct Connections(pub BTreeMap<u32, Topic>);

impl Connections {
    /// Takes a connection record and its data.
    pub fn declare(&mut self, record: &Record, source: &mut impl BufRead) -> Result<(), Stop> {
        let message_type = FieldList(record.data(source)?).text("type")?;
        let topic = Topic::new(&record.fields.text("topic")?, &message_type, Serialization::Ros1);
        self.0.entry(record.fields.u32("conn")?).or_insert(topic);
        if self.0.len() > MAX_TOPICS {
            return Err(Stop::Refused(format!("it has more connections than the limit of {MAX_TOPICS}")));
        }
        Ok(())
    }

    /// Whether a replay may need the messages of a connection.
    pub fn is_wanted(&self, connection: u32) -> bool {
        self.0.get(&connection).is_none_or(|topic| topic.kind != Kind::Other)
    }
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct ChunkInfo {
    pub start_time: LogTime,
    pub position: u64,
}

pub(super) struct Index {
    pub connections: Connections,
    /// The chunks that hold a message which a replay may need, earliest first.
    pub chunks: Vec<ChunkInfo>,
}

impl Index {
    /// Reads the index that the bag's first record points to. A recorder that was killed leaves none.
    pub fn read(bag_header: &FieldList, file: &mut (impl BufRead + Seek)) -> Result<Self, Stop> {
        let position = Some(bag_header.u64("index_pos")?).filter(|&position| position > 0);
        file.seek(SeekFrom::Start(position.ok_or_else(malformed)?))?;
        let next =
            |op, file: &mut _| Record::next(file)?.filter(|found| found.op == op).ok_or_else(malformed);
        let (mut connections, mut chunks) = (Connections::default(), vec![]);
        for _ in 0..bag_header.u32("conn_count")? {
            connections.declare(&next(op::CONNECTION, file)?, file)?;
        }
        for _ in 0..bag_header.u32("chunk_count")? {
            let info = next(op::CHUNK_INFO, file)?;
            // The data holds pairs of a connection and its number of messages.
            let counts = info.data(file)?;
            let mut ids = counts.chunks_exact(8).filter_map(|pair| pair.first_chunk().copied());
            if ids.any(|id| connections.is_wanted(u32::from_le_bytes(id))) {
                let (start_time, position) = (info.fields.time("start_time")?, info.fields.u64("chunk_pos")?);
                chunks.push(ChunkInfo { start_time, position });
            }
        }
        chunks.sort();
        chunks.dedup();
        Ok(Self { connections, chunks })
    }
}
