//! Writes that a crash or a full disk cannot leave half done.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

/// A file or folder that could not be read or written.
#[derive(Debug, thiserror::Error)]
#[error("{}: {cause}", path.display())]
pub struct FileError {
    /// The path of the file or folder.
    pub path: PathBuf,
    /// The error that the system gave.
    pub cause: io::Error,
}

impl FileError {
    /// Names the path in an I/O error.
    pub fn at(path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self { path: path.into(), cause }
    }

    /// The error for a file whose content is wrong.
    pub fn invalid(path: &Path, cause: impl ToString) -> Self {
        Self::at(path)(io::Error::new(io::ErrorKind::InvalidData, cause.to_string()))
    }
}

/// The hidden name under which a file is written. It is fixed, so that crashes leave one leftover at most.
pub fn partial_path(path: &Path) -> PathBuf {
    path.with_file_name(format!(".{}.partial", path.file_name().unwrap_or_default().to_string_lossy()))
}

/// A file that is complete on the disk, but not yet under its name. Dropping it removes it.
#[derive(Debug)]
pub struct Staged(PathBuf);

impl Staged {
    /// Writes the bytes beside `path`.
    pub fn new(path: &Path, bytes: &[u8]) -> Result<Self, FileError> {
        let partial = partial_path(path);
        let _ = fs::remove_file(&partial);
        let mut file = File::create_new(partial).map_err(FileError::at(path))?;
        let staged = Self(path.into());
        file.write_all(bytes).and_then(|()| file.sync_data()).map_err(FileError::at(path))?;
        Ok(staged)
    }

    /// Renames the file to its final name, and replaces any file of that name.
    pub fn commit(self) -> Result<(), FileError> {
        fs::rename(partial_path(&self.0), &self.0).map_err(FileError::at(&self.0))
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        let _ = fs::remove_file(partial_path(&self.0));
    }
}

/// Replaces a file with all of the bytes, or leaves it as it was. A path has one writer at a time.
pub fn write(path: &Path, bytes: impl AsRef<[u8]>) -> Result<(), FileError> {
    Staged::new(path, bytes.as_ref())?.commit()
}
