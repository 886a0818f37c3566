//! Reads the fields of a serialised message, in ROS 1's format or in ROS 2's CDR.
//!
//! The crates for CDR read neither version 2 of it nor ROS 1, which differ only in padding and in a few lengths.

use crate::sensing::{CloudError, MAX_BEAMS};

/// The longest name of a frame or a topic.
pub const MAX_NAME_BYTES: usize = 1024;

/// Why a message cannot be decoded.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(super) enum DecodeError {
    #[error("it is not in plain or delimited CDR")]
    Encoding,
    #[error("it ends too soon")]
    Short,
    #[error("it has {0} beams; the limit is {MAX_BEAMS}")]
    TooManyBeams(usize),
    #[error("a name in it has {0} bytes; the limit is {MAX_NAME_BYTES}")]
    LongName(usize),
    #[error(transparent)]
    Cloud(#[from] CloudError),
}

pub(super) type Decoded<T> = Result<T, DecodeError>;

/// How the messages of a topic are serialised.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) enum Serialization {
    Ros1,
    /// The first four bytes of each message say which kind of CDR follows.
    Cdr,
}

#[derive(Clone, Copy, PartialEq)]
enum Layout {
    /// Nothing is aligned.
    Ros1,
    /// Each number is aligned to its own size.
    Xcdr1,
    /// Nothing is aligned to more than four bytes, and a sequence of structs starts with its size in bytes.
    PlainXcdr2,
    /// The same, and each struct starts with its size too.
    DelimitedXcdr2,
}

/// A position in a message.
#[derive(Clone, Copy)]
pub(super) struct Fields<'a> {
    body: &'a [u8],
    position: usize,
    layout: Layout,
    is_big_endian: bool,
}

impl<'a> Fields<'a> {
    /// Decodes a whole message, whose fields `read` takes in order.
    pub fn decode<T>(
        serialization: Serialization,
        message: &'a [u8],
        read: impl FnOnce(&mut Self) -> Decoded<T>,
    ) -> Decoded<T> {
        let (layout, body) = match (serialization, message) {
            (Serialization::Ros1, body) => (Layout::Ros1, body),
            (_, [0, 0 | 1, _, _, body @ ..]) => (Layout::Xcdr1, body),
            (_, [0, 6 | 7, _, _, body @ ..]) => (Layout::PlainXcdr2, body),
            (_, [0, 8 | 9, _, _, body @ ..]) => (Layout::DelimitedXcdr2, body),
            _ => return Err(DecodeError::Encoding),
        };
        let is_big_endian = layout != Layout::Ros1 && message[1].is_multiple_of(2);
        Self { body, position: 0, layout, is_big_endian }.structure(read)
    }

    pub fn bytes(&mut self, length: usize) -> Decoded<&'a [u8]> {
        let bytes = self.body.get(self.position..).and_then(|rest| rest.get(..length));
        let bytes = bytes.ok_or(DecodeError::Short)?;
        self.position += length;
        Ok(bytes)
    }

    /// The bytes of a number, least significant first.
    fn number<const N: usize>(&mut self) -> Decoded<[u8; N]> {
        let alignment = match self.layout {
            Layout::Ros1 => 1,
            Layout::Xcdr1 => N,
            Layout::PlainXcdr2 | Layout::DelimitedXcdr2 => N.min(4),
        };
        self.position = self.position.next_multiple_of(alignment);
        let mut bytes: [u8; N] = self.bytes(N)?.try_into().or(Err(DecodeError::Short))?;
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    pub fn u8(&mut self) -> Decoded<u8> {
        self.number().map(u8::from_le_bytes)
    }

    pub fn u32(&mut self) -> Decoded<u32> {
        self.number().map(u32::from_le_bytes)
    }

    pub fn u64(&mut self) -> Decoded<u64> {
        self.number().map(u64::from_le_bytes)
    }

    pub fn f32(&mut self) -> Decoded<f32> {
        self.number().map(f32::from_le_bytes)
    }

    /// An array of fixed length, or the members of a vector or a quaternion.
    pub fn f64s<const N: usize>(&mut self) -> Decoded<[f64; N]> {
        let mut numbers = [0.0; N];
        for number in &mut numbers {
            *number = f64::from_le_bytes(self.number()?);
        }
        Ok(numbers)
    }

    /// A string that names something. Like tf2, this drops a leading slash.
    pub fn name(&mut self) -> Decoded<String> {
        let length = self.u32()? as usize;
        if length > MAX_NAME_BYTES {
            return Err(DecodeError::LongName(length));
        }
        Ok(String::from_utf8_lossy(self.bytes(length)?).trim_end_matches('\0').trim_start_matches('/').into())
    }

    /// The stamp, in seconds, and the frame of a `std_msgs/Header`.
    pub fn header(&mut self) -> Decoded<(f64, String)> {
        self.structure(|header| {
            let time = header.structure(|stamp| {
                let seconds = if stamp.layout == Layout::Ros1 {
                    let _sequence_number = stamp.u32()?;
                    f64::from(stamp.u32()?)
                } else {
                    f64::from(i32::from_le_bytes(stamp.number()?))
                };
                Ok(seconds + f64::from(stamp.u32()?) * 1e-9)
            })?;
            Ok((time, header.name()?))
        })
    }

    /// A nested message. If more fields follow it, `read` must take all of its own.
    pub fn structure<T>(&mut self, read: impl FnOnce(&mut Self) -> Decoded<T>) -> Decoded<T> {
        if self.layout != Layout::DelimitedXcdr2 {
            return read(self);
        }
        read(&mut self.delimited()?)
    }

    /// A sequence of nested messages.
    pub fn structures<T>(&mut self, read: impl Fn(&mut Self) -> Decoded<T>) -> Decoded<Vec<T>> {
        let counted = |fields: &mut Self| (0..fields.u32()?).map(|_| fields.structure(&read)).collect();
        if matches!(self.layout, Layout::Ros1 | Layout::Xcdr1) {
            return counted(self);
        }
        let start = *self;
        let with_size = self.delimited().and_then(|mut sequence| {
            let items = counted(&mut sequence)?;
            (sequence.position == self.position).then_some(items).ok_or(DecodeError::Short)
        });
        // Connext leaves the size out by default, and nothing in the message says so.
        with_size.or_else(|error| {
            *self = start;
            counted(self).or(Err(error))
        })
    }

    /// Steps over a size in bytes (a DHEADER) and over what it measures, and returns the latter.
    fn delimited(&mut self) -> Decoded<Self> {
        let (length, position) = (self.u32()? as usize, self.position);
        self.bytes(length)?;
        Ok(Self { body: &self.body[..self.position], position, ..*self })
    }
}
