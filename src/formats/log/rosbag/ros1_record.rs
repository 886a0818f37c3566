//! The records of a ROS 1 bag of format 2.0. Each is a list of `name=value` fields, and then its data.

use std::io::{self, BufRead, Read};

use super::storage::{LogTime, MAX_MESSAGE_BYTES, SECOND, Stop};

/// The values of the field `op`, which says what a record is.
pub(super) mod op {
    pub const MESSAGE: u8 = 2;
    pub const CHUNK: u8 = 5;
    pub const CHUNK_INFO: u8 = 6;
    pub const CONNECTION: u8 = 7;
}

/// A record's own fields take well under a kilobyte, so a larger length than this is damage.
const MAX_FIELDS_BYTES: u64 = 1 << 20;

pub(super) fn malformed() -> Stop {
    Stop::Broken("a record is malformed".into())
}

fn cut_off() -> Stop {
    Stop::Broken("it ends within a record".into())
}

/// A list of `name=value` fields, each of which starts with its length.
pub(super) struct FieldList(pub Vec<u8>);

impl FieldList {
    pub fn bytes(&self, name: &str) -> Result<&[u8], Stop> {
        let mut rest = &self.0[..];
        let mut fields = std::iter::from_fn(|| {
            let (length, after) = rest.split_first_chunk()?;
            let field;
            (field, rest) = after.split_at_checked(u32::from_le_bytes(*length) as usize)?;
            Some(field)
        });
        let value = fields.find_map(|field| field.strip_prefix(name.as_bytes())?.strip_prefix(b"="));
        value.ok_or_else(malformed)
    }

    fn array<const N: usize>(&self, name: &str) -> Result<[u8; N], Stop> {
        self.bytes(name)?.try_into().map_err(|_| malformed())
    }

    pub fn text(&self, name: &str) -> Result<String, Stop> {
        Ok(String::from_utf8_lossy(self.bytes(name)?).into())
    }

    pub fn u32(&self, name: &str) -> Result<u32, Stop> {
        self.array(name).map(u32::from_le_bytes)
    }

    pub fn u64(&self, name: &str) -> Result<u64, Stop> {
        self.array(name).map(u64::from_le_bytes)
    }

    /// The seconds are stored before the nanoseconds.
    pub fn time(&self, name: &str) -> Result<LogTime, Stop> {
        let both = self.u64(name)?;
        Ok(LogTime::from(both as u32) * SECOND + (both >> 32) as LogTime)
    }
}

/// A record whose data comes next in its source.
pub(super) struct Record {
    pub op: u8,
    pub fields: FieldList,
    pub data_bytes: u64,
}

impl Record {
    /// The next record, or `None` at the end of the source.
    pub fn next(source: &mut impl BufRead) -> Result<Option<Self>, Stop> {
        if source.fill_buf()?.is_empty() {
            return Ok(None);
        }
        let fields_bytes = Some(length(source)?).filter(|&bytes| bytes <= MAX_FIELDS_BYTES);
        let fields = FieldList(exactly(fields_bytes.ok_or_else(malformed)?, source)?);
        let [op] = fields.array("op")?;
        Ok(Some(Self { op, fields, data_bytes: length(source)? }))
    }

    /// Its whole size, with the two lengths.
    pub fn size(&self) -> u64 {
        8 + self.fields.0.len() as u64 + self.data_bytes
    }

    pub fn data(&self, source: &mut impl Read) -> Result<Vec<u8>, Stop> {
        if self.data_bytes > MAX_MESSAGE_BYTES as u64 {
            let limit = MAX_MESSAGE_BYTES >> 20;
            return Err(Stop::Refused(format!("a record is larger than the limit of {limit} MiB")));
        }
        exactly(self.data_bytes, source)
    }

    pub fn skip_data(&self, source: &mut impl Read) -> Result<(), Stop> {
        let skipped = io::copy(&mut source.take(self.data_bytes), &mut io::sink())?;
        (skipped == self.data_bytes).then_some(()).ok_or_else(cut_off)
    }
}

fn length(source: &mut impl Read) -> Result<u64, Stop> {
    let bytes = exactly(4, source)?.try_into().map_err(|_| cut_off())?;
    Ok(u32::from_le_bytes(bytes).into())
}

/// The buffer grows with what arrives, so a false length takes no memory.
fn exactly(length: u64, source: &mut impl Read) -> Result<Vec<u8>, Stop> {
    let mut bytes = Vec::with_capacity(length.min(1 << 16) as usize);
    source.take(length).read_to_end(&mut bytes)?;
    (bytes.len() as u64 == length).then_some(bytes).ok_or_else(cut_off)
}
