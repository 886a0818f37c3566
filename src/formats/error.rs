//! The error of every reader: which file, and what is wrong with it.

use std::fmt::Display;
use std::path::{Path, PathBuf};

/// A file that cannot be used. It is the user's input that is at fault, not the program.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{}{}: {cause}", path.display(), line.map(|line| format!(", line {line}")).unwrap_or_default())]
pub struct InputError {
    /// The file.
    pub path: PathBuf,
    /// The number of the faulty line, counted from 1.
    pub line: Option<usize>,
    /// What is wrong.
    pub cause: String,
}

impl InputError {
    /// A fault of the file as a whole.
    pub fn new(path: &Path, cause: impl Display) -> Self {
        Self { path: path.into(), line: None, cause: cause.to_string() }
    }

    /// The system would not open or read it.
    pub fn unreadable(path: &Path, error: impl Display) -> Self {
        Self::new(path, format!("cannot be read: {error}"))
    }

    /// A fault on one line.
    pub fn at(path: &Path, line: usize, cause: impl Display) -> Self {
        Self { line: Some(line), ..Self::new(path, cause) }
    }
}

/// The start of something from a file, short and printable enough for a message.
pub(super) fn excerpt(text: &str) -> String {
    let start = text.chars().take(60).map(|letter| if letter.is_control() { ' ' } else { letter });
    start.chain(text.chars().nth(60).map(|_| '…')).collect()
}
