//! Text files as people save them: UTF-8, UTF-16 or Windows-1252, with or without a BOM, any line ending.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::InputError;

/// The largest text file that is read whole.
pub const MAX_TEXT_BYTES: u64 = 16 << 20;

/// The whole of a file, with `\n` for every line ending.
pub fn read(path: &Path) -> Result<String, InputError> {
    decode(&read_bytes(path, MAX_TEXT_BYTES)?).ok_or_else(|| InputError::new(path, "it is not a text file"))
}

/// The bytes of a file that holds no more than `limit` of them.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, InputError> {
    let unreadable = |error| InputError::new(path, format!("cannot be read: {error}"));
    let (file, mut bytes) = (File::open(path).map_err(unreadable)?, vec![]);
    let stated = file.metadata().map_err(unreadable)?.len();
    if stated > limit || file.take(limit + 1).read_to_end(&mut bytes).map_err(unreadable)? as u64 > limit {
        return Err(InputError::new(
            path,
            format!("the file is larger than the limit of {} MiB", limit >> 20),
        ));
    }
    Ok(bytes)
}

/// The encoding that the first bytes point to, and the length of their BOM.
pub(super) fn sniff(bytes: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=255, 0, 1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, 0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

/// The text that some bytes hold, unless they are binary.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let (encoding, bom) = sniff(bytes);
    let strictly = |encoding: &'static Encoding| {
        encoding.decode_without_bom_handling_and_without_replacement(&bytes[bom..])
    };
    let text = strictly(encoding).or_else(|| strictly(WINDOWS_1252).filter(|_| encoding == UTF_8))?;
    (!text.contains('\0')).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}
