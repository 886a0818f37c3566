//! Reads an MCAP file from its start, so that one with no index or no end serves too.

use std::collections::HashMap;
use std::io::Read;

use mcap::McapError;
use mcap::records::op;
use mcap::sans_io::linear_reader::{LinearReadEvent, LinearReader, LinearReaderOptions};

use super::storage::{LogTime, MAX_MESSAGE_BYTES, Stop, Topic, Visit, check_expansion};
use super::wire::{MAX_NAME_BYTES, Serialization};

/// A message's channel, sequence number and two stamps come before its data.
const MESSAGE_HEADER_BYTES: usize = 22;
/// The first of those stamps is the time of logging.
const LOG_TIME_OFFSET: usize = 6;
const RECORD_HEADER_BYTES: u64 = 9;
const BLOCK_BYTES: usize = 1 << 16;

pub(super) fn read(mut source: impl Read, visit: Visit) -> Result<(), Stop> {
    let options = LinearReaderOptions::default().with_record_length_limit(MAX_MESSAGE_BYTES);
    let mut reader = LinearReader::new_with_options(options.with_validate_chunk_crcs(true));
    let (mut channels, mut packed, mut unpacked) = (Channels::default(), 0, 0);
    while let Some(event) = reader.next_event() {
        match event.map_err(stop)? {
            LinearReadEvent::ReadRequest(wanted) => {
                let length = source.read(reader.insert(wanted.min(BLOCK_BYTES)))?;
                reader.notify_read(length);
                packed += length as u64;
            }
            LinearReadEvent::Record { opcode, data } => {
                unpacked += RECORD_HEADER_BYTES + data.len() as u64;
                check_expansion(packed, unpacked)?;
                let malformed = || Stop::Broken(format!("a record of type {opcode} is malformed"));
                if let Some((topic, time, message)) = channels.take(opcode, data).ok_or_else(malformed)? {
                    visit(topic, time, message)?;
                }
            }
        }
    }
    Ok(())
}

fn stop(error: McapError) -> Stop {
    let too_large = || format!("a record is larger than the limit of {} MiB", MAX_MESSAGE_BYTES >> 20);
    match error {
        // No writer makes a record of 4 GiB. Such a length is the rubbish that a crash leaves.
        McapError::RecordTooLarge { len, .. } if len > u32::MAX.into() => Stop::Broken(too_large()),
        McapError::RecordTooLarge { .. } | McapError::ChunkTooLarge(_) => Stop::Refused(too_large()),
        error => Stop::Broken(error.to_string()),
    }
}

/// What the records so far have declared.
#[derive(Default)]
struct Channels {
    types: HashMap<u16, String>,
    topics: HashMap<u16, Topic>,
}

impl Channels {
    /// The message that a record holds, if any, or `None` if it is malformed. Only the leading fields are read.
    fn take<'a>(&mut self, opcode: u8, record: &'a [u8]) -> Option<Option<(&Topic, LogTime, &'a [u8])>> {
        let id = |at: usize| Some(u16::from_le_bytes(*record.get(at..)?.first_chunk()?));
        let string = |at: usize| {
            let (length, rest) = record.get(at..)?.split_first_chunk()?;
            rest.get(..u32::from_le_bytes(*length) as usize)
        };
        let name = |at: usize| {
            let bytes = string(at)?;
            Some(String::from_utf8_lossy(&bytes[..bytes.len().min(MAX_NAME_BYTES)]))
        };
        match opcode {
            0 => return None,
            op::SCHEMA => drop(self.types.insert(id(0)?, name(2)?.into())),
            op::CHANNEL => {
                let message_type = self.types.get(&id(2)?).map_or("", String::as_str);
                // The encoding follows two ids and the topic. A converted ROS 1 bag keeps its messages as they were.
                let is_ros1 = string(8 + string(4)?.len())? == b"ros1";
                let serialization = if is_ros1 { Serialization::Ros1 } else { Serialization::Cdr };
                self.topics.insert(id(0)?, Topic::new(&name(4)?, message_type, serialization));
            }
            op::MESSAGE => {
                let time = u64::from_le_bytes(*record.get(LOG_TIME_OFFSET..)?.first_chunk()?);
                let time = time.try_into().unwrap_or(LogTime::MAX);
                return Some(Some((self.topics.get(&id(0)?)?, time, record.get(MESSAGE_HEADER_BYTES..)?)));
            }
            _ => {}
        }
        Some(None)
    }
}
