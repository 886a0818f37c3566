//! Text files as people save them: UTF-8, UTF-16 or Windows-1252, with or without a BOM, any line ending.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};

use super::InputError;

/// The largest text file that is read whole.
pub const MAX_TEXT_BYTES: u64 = 16 << 20;
/// The longest line of a file that is streamed.
pub const MAX_LINE_BYTES: usize = 4 << 20;

const BLOCK_BYTES: u64 = 64 << 10;

/// The whole of a file, with `\n` for every line ending.
pub fn read(path: &Path) -> Result<String, InputError> {
    read_within(path, MAX_TEXT_BYTES)
}

/// [`read`] for a file that holds no more than `limit` bytes.
pub fn read_within(path: &Path, limit: u64) -> Result<String, InputError> {
    decode(&read_bytes(path, limit)?).ok_or_else(|| InputError::new(path, "it is not a text file"))
}

/// The bytes of a file that holds no more than `limit` of them.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, InputError> {
    let unreadable = |error| InputError::unreadable(path, error);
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
fn sniff(bytes: &[u8]) -> (&'static Encoding, usize) {
    Encoding::for_bom(bytes).unwrap_or(match bytes {
        [1..=255, 0, 1..=255, 0, ..] => (UTF_16LE, 0),
        [0, 1..=255, 0, 1..=255, ..] => (UTF_16BE, 0),
        _ => (UTF_8, 0),
    })
}

/// The text that some bytes hold, unless they are binary.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let (encoding, bom) = sniff(bytes);
    let bytes = &bytes[bom..];
    let text = encoding.decode_without_bom_handling_and_without_replacement(bytes).map(String::from);
    let text = text.or_else(|| (encoding == UTF_8).then(|| decode_leniently(bytes)))?;
    (!text.contains('\0')).then(|| text.replace("\r\n", "\n").replace('\r', "\n"))
}

/// UTF-8 with a stray byte, or else Windows-1252. Another code page comes out garbled, which harms no comment.
fn decode_leniently(bytes: &[u8]) -> String {
    let accents: usize =
        bytes.utf8_chunks().map(|chunk| chunk.valid().matches(|letter| letter > '\x7f').count()).sum();
    if accents >= bytes.utf8_chunks().count() {
        return String::from_utf8_lossy(bytes).into();
    }
    WINDOWS_1252
        .decode_without_bom_handling(bytes)
        .0
        .replace(|letter| ('\u{80}'..'\u{a0}').contains(&letter), "\u{fffd}")
}

/// The lines of a text of any length, one at a time. Bytes that are not text read as U+FFFD.
pub struct Lines<'a, R> {
    source: R,
    path: &'a Path,
    decoder: Option<Decoder>,
    /// Decoded text, and how much of it has been handed out.
    text: String,
    used: usize,
    has_ended: bool,
    number: usize,
}

impl<'a, R: Read> Lines<'a, R> {
    /// The lines of `source`, which `path` names in errors.
    pub fn new(source: R, path: &'a Path) -> Self {
        Self { source, path, decoder: None, text: String::new(), used: 0, has_ended: false, number: 0 }
    }

    /// The next line's number and its text, without the line ending.
    pub fn next_line(&mut self) -> Result<Option<(usize, &str)>, InputError> {
        let mut searched = 0;
        let length = loop {
            let rest = &self.text.as_bytes()[self.used..];
            let end = rest[searched..].iter().position(|byte| matches!(byte, b'\n' | b'\r'));
            searched += end.unwrap_or(rest.len() - searched);
            if searched > MAX_LINE_BYTES {
                let cause = format!("the line is longer than the limit of {} MiB", MAX_LINE_BYTES >> 20);
                return Err(InputError::at(self.path, self.number + 1, cause));
            }
            // A `\r` at the very end may be the first half of `\r\n`.
            match (searched + 1 < rest.len(), self.has_ended) {
                (false, false) => self.refill()?,
                _ if rest.is_empty() => return Ok(None),
                _ => break searched,
            }
        };
        let (line, rest) = self.text[self.used..].split_at(length);
        self.used += length + if rest.starts_with("\r\n") { 2 } else { rest.len().min(1) };
        self.number += 1;
        Ok(Some((self.number, line)))
    }

    fn refill(&mut self) -> Result<(), InputError> {
        let mut block = vec![];
        let length = self.source.by_ref().take(BLOCK_BYTES).read_to_end(&mut block);
        self.has_ended = length.map_err(|error| InputError::unreadable(self.path, error))? == 0;
        self.text.drain(..std::mem::take(&mut self.used));
        let decoder = self.decoder.get_or_insert_with(|| sniff(&block).0.new_decoder_with_bom_removal());
        self.text.reserve(decoder.max_utf8_buffer_length(block.len()).unwrap_or_default());
        let _ = decoder.decode_to_string(&block, &mut self.text, self.has_ended);
        Ok(())
    }
}
