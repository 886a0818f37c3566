//! Saves a run again and again, at the cost of what has changed.

use std::fs::{self, OpenOptions};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use super::frames::{self, FrameError, MAX_BYTES};
use super::record::Saved;
use super::{Checkpoint, PARTS, file};
use crate::formats::atomic::{self, FileError};

/// A file is written anew once it is this many times as large as it then was, plus [`SLACK_BYTES`].
const GROWTH: u64 = 3;
const SLACK_BYTES: u64 = 1 << 20;

/// Which file of a folder's checkpoint a process writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Part {
    /// That of a run in one process.
    Whole,
    /// That of the SLAM node.
    Slam,
    /// That of the planner node, which has all the rest.
    Planner,
}

/// The file as it was last written.
struct Written {
    saved: Saved,
    bytes: u64,
    /// The size of its records once unpacked, and that of the first.
    unpacked: u64,
    first_unpacked: u64,
}

/// Writes one file. It must always be given later states of one run.
pub struct Writer {
    folder: PathBuf,
    part: Part,
    written: Option<Written>,
}

impl Writer {
    /// One whose first save replaces any file that is there.
    pub fn new(folder: &Path, part: Part) -> Self {
        Self { folder: folder.into(), part, written: None }
    }

    /// Appends what has changed, or else replaces the file in one step. After an error it holds its last whole state.
    pub fn save(&mut self, checkpoint: &Checkpoint) -> Result<(), FileError> {
        let infix = match self.part {
            Part::Whole => "",
            Part::Slam => ".filter",
            Part::Planner => ".planner",
        };
        let path = file(&self.folder, infix);
        // Someone else may have removed or replaced the file.
        let is_intact =
            |written: &Written| fs::metadata(&path).is_ok_and(|found| found.len() == written.bytes);
        let is_compact =
            |written: &Written| written.unpacked <= GROWTH * written.first_unpacked + SLACK_BYTES;
        if let Some(mut written) =
            self.written.take().filter(|written| is_intact(written) && is_compact(written))
        {
            let line = next_line(&mut written.saved, checkpoint).map_err(FileError::at(&path))?;
            if written.unpacked + (line.len() as u64) < MAX_BYTES {
                append(&path, &line, &mut written).map_err(FileError::at(&path))?;
                self.written = Some(written);
                return Ok(());
            }
        }
        self.replace(&path, checkpoint)
    }

    fn replace(&mut self, path: &Path, checkpoint: &Checkpoint) -> Result<(), FileError> {
        let mut saved = Saved::default();
        let line = next_line(&mut saved, checkpoint).map_err(FileError::at(path))?;
        let unpacked = line.len() as u64;
        if unpacked >= MAX_BYTES {
            return Err(FileError::invalid(path, FrameError::TooLarge));
        }
        let record = frames::record(&line).map_err(FileError::at(path))?;
        fs::create_dir_all(&self.folder).map_err(FileError::at(&self.folder))?;
        atomic::write(path, &record)?;
        self.written =
            Some(Written { saved, bytes: record.len() as u64, unpacked, first_unpacked: unpacked });
        if self.part == Part::Whole {
            for infix in PARTS {
                // A part that stays does no harm, since the whole checkpoint is read in its place.
                let _ = fs::remove_file(file(&self.folder, infix));
            }
        }
        Ok(())
    }
}

/// The next record as a line of JSON. It is empty if nothing has changed.
fn next_line(saved: &mut Saved, checkpoint: &Checkpoint) -> io::Result<Vec<u8>> {
    let Some(record) = saved.advance(checkpoint).map_err(io::Error::other)? else { return Ok(vec![]) };
    let mut line = serde_json::to_vec(&record)?;
    line.push(b'\n');
    Ok(line)
}

fn append(path: &Path, line: &[u8], written: &mut Written) -> io::Result<()> {
    if line.is_empty() {
        return Ok(());
    }
    let (mut file, record) = (OpenOptions::new().append(true).open(path)?, frames::record(line)?);
    if let Err(error) = file.write_all(&record).and_then(|()| file.sync_data()) {
        // Readers skip a record that is cut short, so this only gives its room back.
        let _ = file.set_len(written.bytes);
        return Err(error);
    }
    written.bytes += record.len() as u64;
    written.unpacked += line.len() as u64;
    Ok(())
}
