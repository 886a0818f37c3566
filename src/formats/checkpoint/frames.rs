//! A file of records that is only ever appended to. Each record is a header and a Zstandard frame with a checksum.
//!
//! The header is a skippable frame, so `zstdcat` reads the whole file. It holds the length of the record and a checksum
//! of that length, which tells a record that a kill has cut short from one that was damaged.

use std::io::{self, Read, Write};

/// The most bytes that a file may have, and that its records may unpack to.
pub const MAX_BYTES: u64 = 1 << 29;
/// A skippable frame's magic number, and the length of its content.
const MARK: [u8; 8] = [0x53, 0x2a, 0x4d, 0x18, 8, 0, 0, 0];
const HEADER_BYTES: usize = 16;
/// A frame ends with its checksum.
const CHECKSUM_BYTES: usize = 4;

/// Why a record cannot be used.
#[derive(Debug, thiserror::Error)]
pub enum FrameError {
    /// Its bytes are not as they were written.
    #[error("{0}")]
    Damaged(String),
    /// It passes [`MAX_BYTES`].
    #[error("unpacked, it is larger than the limit of {} MiB", MAX_BYTES >> 20)]
    TooLarge,
}

/// Compresses some bytes into one frame with a checksum.
pub fn pack(content: &[u8]) -> io::Result<Vec<u8>> {
    let mut encoder = zstd::Encoder::new(vec![], 1)?;
    encoder.include_checksum(true)?;
    encoder.write_all(content)?;
    encoder.finish()
}

/// The content of a frame, if it has fewer than `limit` bytes.
pub fn unpack(frame: &[u8], limit: u64) -> Result<Vec<u8>, FrameError> {
    let copy = |into: &mut dyn Write| {
        let size = zstd::Decoder::with_buffer(frame).and_then(|from| io::copy(&mut from.take(limit), into));
        size.map_err(|error| FrameError::Damaged(error.to_string()))
    };
    // The size is measured before anything is kept, so that a refusal takes no memory.
    let size = copy(&mut io::sink())?;
    if size >= limit {
        return Err(FrameError::TooLarge);
    }
    let mut content = Vec::with_capacity(size as usize);
    copy(&mut content)?;
    Ok(content)
}

fn header(length: [u8; 4]) -> Vec<u8> {
    [&MARK[..], &length, &crc32fast::hash(&length).to_le_bytes()].concat()
}

/// The bytes to append for some content.
pub fn record(content: &[u8]) -> io::Result<Vec<u8>> {
    let frame = pack(content)?;
    Ok([header((frame.len() as u32).to_le_bytes()), frame].concat())
}

/// The frames of a file, but for a last one that was cut short. A file of formats 1 and 2 is one bare frame.
pub fn split(mut bytes: &[u8]) -> Result<Vec<&[u8]>, FrameError> {
    if !bytes.starts_with(&MARK) {
        return Ok(vec![bytes]);
    }
    // A power cut can leave zeros in place of the last bytes that were appended.
    let zeros = bytes.iter().rev().take_while(|&&byte| byte == 0).count();
    let (size, mut frames) = (bytes.len(), vec![]);
    while let Some((head, rest)) = bytes.split_first_chunk::<HEADER_BYTES>() {
        let length = [head[8], head[9], head[10], head[11]];
        if header(length) != head {
            if rest.len() < zeros {
                break;
            }
            return Err(FrameError::Damaged(format!(
                "the record at byte {} has no header",
                size - bytes.len()
            )));
        }
        let Some((frame, rest)) = rest.split_at_checked(u32::from_le_bytes(length) as usize) else { break };
        if rest.len() + CHECKSUM_BYTES <= zeros {
            break;
        }
        frames.push(frame);
        bytes = rest;
    }
    // The first record is written whole or not at all.
    if frames.is_empty() { Err(FrameError::Damaged("it ends too early".into())) } else { Ok(frames) }
}
