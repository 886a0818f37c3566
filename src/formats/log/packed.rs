//! A CARMEN log that gzip or bzip2 has packed.

use std::cell::Cell;
use std::io::{self, Cursor, Read};
use std::path::Path;
use std::rc::Rc;

use super::rosbag::{MAX_EXPANSION, is_storage};
use super::{Sink, carmen};
use crate::formats::InputError;

/// Any file may unpack to this many bytes, however small it is.
const ALLOWANCE: u64 = 16 << 20;
/// A tar archive names itself within this many bytes.
const HEAD_BYTES: u64 = 512;

/// Counts the bytes that are read.
pub(super) struct Counted<R>(R, Rc<Cell<u64>>);

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.0.read(buffer)?;
        self.1.set(self.1.get() + count as u64);
        Ok(count)
    }
}

/// Ends where the packed stream is cut off or damaged, and fails where it expands beyond reason.
struct Unpacked<R> {
    decoder: R,
    packed: Rc<Cell<u64>>,
    unpacked: u64,
    damage: Option<io::Error>,
}

impl<R: Read> Read for Unpacked<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.unpacked > ALLOWANCE.max(MAX_EXPANSION * self.packed.get()) {
            return Err(io::Error::other(format!(
                "it unpacks to more than the limit of {MAX_EXPANSION} times its size"
            )));
        }
        let count = if self.damage.is_some() { Ok(0) } else { self.decoder.read(buffer) };
        let count = count.map_err(|error| self.damage = Some(error)).unwrap_or(0);
        self.unpacked += count as u64;
        Ok(count)
    }
}

/// Hands each scan of the log to `sink`. `decoder` unpacks it, and `path` names it in errors.
pub(super) fn read<R: Read, D: Read>(
    source: R,
    decoder: fn(Counted<R>) -> D,
    path: &Path,
    sink: Sink,
) -> Result<Vec<String>, InputError> {
    let (packed, mut head) = (Rc::new(Cell::new(0)), vec![]);
    let mut text =
        Unpacked { decoder: decoder(Counted(source, packed.clone())), packed, unpacked: 0, damage: None };
    text.by_ref()
        .take(HEAD_BYTES)
        .read_to_end(&mut head)
        .map_err(|error| InputError::unreadable(path, error))?;
    if is_storage(&head) || head.get(257..262) == Some(b"ustar") {
        return Err(InputError::new(
            path,
            "this is a packed bag or archive, and no CARMEN log; unpack it first",
        ));
    }
    let notices = carmen::read(Cursor::new(head).chain(&mut text), path, sink);
    let Some(damage) = text.damage else { return notices };
    let damage = format!("the packed file is cut off or damaged ({damage})");
    let mut notices =
        notices.map_err(|error| InputError { cause: format!("{}; {damage}", error.cause), ..error })?;
    notices.push(format!("{}: {damage}; what comes before is used", path.display()));
    Ok(notices)
}
