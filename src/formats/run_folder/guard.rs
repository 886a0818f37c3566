//! Keeps runs out of folders that hold something else, and out of each other's way.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use rustix::fs::{FlockOperation, flock};

use super::{SUMMARY, read_summary};
use crate::formats::atomic::{FileError, Staged, partial_path};
use crate::formats::checkpoint;

/// The sole use of a folder, until it is dropped or the process ends.
#[derive(Debug)]
pub struct Claim {
    _locked: File,
}

/// Makes sure, before a run starts, that its results can go to a folder and that no other run is using it.
pub fn claim(folder: &Path) -> Result<Claim, FileError> {
    prepare(folder)?;
    let claim = lock(folder, false)?;
    Staged::new(&folder.join("probe"), b"").map_err(|error| FileError { path: folder.into(), ..error })?;
    Ok(claim)
}

/// Takes a folder's lock, waiting for it or not. On a file system with no locks, it succeeds.
pub fn lock(folder: &Path, waits: bool) -> Result<Claim, FileError> {
    let handle = File::open(folder).map_err(FileError::at(folder))?;
    let operation =
        if waits { FlockOperation::LockExclusive } else { FlockOperation::NonBlockingLockExclusive };
    match flock(&handle, operation) {
        Err(rustix::io::Errno::WOULDBLOCK) => Err(refusal(folder, "another run is writing to this folder")),
        _ => Ok(Claim { _locked: handle }),
    }
}

/// Makes `parent/name-N`, with the first N that is free.
pub fn fresh(parent: &Path, name: &str) -> Result<PathBuf, FileError> {
    fs::create_dir_all(parent).map_err(FileError::at(parent))?;
    let mut number = 0;
    loop {
        number += 1;
        let folder = parent.join(format!("{name}-{number}"));
        match fs::create_dir(&folder) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            result => return result.map_err(FileError::at(&folder)).map(|()| folder.clone()),
        }
    }
}

/// Makes a folder, if it is not there yet.
pub fn create(folder: &Path) -> Result<(), FileError> {
    if folder.is_file() {
        return Err(refusal(folder, "this is a file, not a folder"));
    }
    fs::create_dir_all(folder).map_err(FileError::at(folder))
}

/// Makes the folder if need be, and refuses it unless it is empty or a run's.
pub(super) fn prepare(folder: &Path) -> Result<(), FileError> {
    create(folder)?;
    let was_cut_short = !folder.join(SUMMARY).exists() && partial_path(&folder.join(SUMMARY)).exists();
    if read_summary(folder).is_ok() || was_cut_short {
        return Ok(());
    }
    // A run that was killed has left only a checkpoint. Files beside that are safe unless they bear our names.
    let has_checkpoint = checkpoint::is_in(folder);
    refuse_if_it_holds(folder, "run folder", |name| !has_checkpoint || super::FILES.contains(&name))
}

/// Refuses a folder as not being a `kind` if it holds a file for which `matters` is true. Our own unfinished
/// files are ignored.
pub fn refuse_if_it_holds(
    folder: &Path,
    kind: &str,
    matters: impl Fn(&str) -> bool,
) -> Result<(), FileError> {
    for entry in fs::read_dir(folder).map_err(FileError::at(folder))? {
        let name = entry.map_err(FileError::at(folder))?.file_name().to_string_lossy().into_owned();
        if matters(&name) && !(name.starts_with('.') && name.ends_with(".partial")) {
            let advice = "so it is left alone; choose a new or empty folder";
            return Err(refusal(
                folder,
                &format!("holds `{name}` but is not recognised as a {kind}, {advice}"),
            ));
        }
    }
    Ok(())
}

fn refusal(folder: &Path, cause: &str) -> FileError {
    FileError::at(folder)(io::Error::new(ErrorKind::AlreadyExists, cause))
}
