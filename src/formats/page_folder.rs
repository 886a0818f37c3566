//! The folder of a study or a comparison: a page and a table, under a marker that says whose they are.

use std::path::{Path, PathBuf};

use serde_json::{Value, json};

use super::atomic::{self, FileError};
use super::{run_folder, text};

const MARKER: &str = "study.json";
const TABLE: &str = "results.csv";
const VERSION: u64 = 1;

/// A folder that is ours to write in. Several processes may share it.
#[derive(Clone, Debug)]
pub struct PageFolder(PathBuf);

impl PageFolder {
    /// Takes a folder that is new, empty, or marked as holding the same `kind` of thing.
    pub fn open(folder: &Path, kind: &str) -> Result<Self, FileError> {
        run_folder::create(folder)?;
        let _lock = run_folder::lock(folder, true)?;
        let (path, marker) = (folder.join(MARKER), json!({"format_version": VERSION, "kind": kind}));
        let found = text::read(&path).ok().and_then(|text| serde_json::from_str::<Value>(&text).ok());
        if found.as_ref() != Some(&marker) {
            run_folder::refuse_if_it_holds(folder, &format!("{kind} folder"), |_| true)?;
        }
        atomic::write(&path, format!("{marker:#}\n"))?;
        Ok(Self(folder.into()))
    }

    /// Where a file or folder below it is.
    pub fn join(&self, name: &str) -> PathBuf {
        self.0.join(name)
    }

    /// Writes the page and results.csv. Returns where the page is.
    pub fn write(&self, page: &str, table: &[Vec<String>]) -> Result<PathBuf, FileError> {
        let _lock = run_folder::lock(&self.0, true)?;
        self.write_table(TABLE, table)?;
        atomic::write(&self.join(run_folder::REPORT), page)?;
        Ok(self.join(run_folder::REPORT))
    }

    /// Writes a table, whose first row is its heading.
    pub fn write_table(&self, name: &str, table: &[Vec<String>]) -> Result<(), FileError> {
        let (path, mut writer) = (self.join(name), csv::Writer::from_writer(vec![]));
        let written =
            table.iter().try_for_each(|row| writer.write_record(row.iter().map(|cell| as_csv_text(cell))));
        written.and_then(|()| Ok(writer.flush()?)).map_err(|error| FileError::invalid(&path, error))?;
        atomic::write(&path, writer.get_ref())
    }
}

/// A user's name for a CSV cell. What a spreadsheet would take for a formula gets an apostrophe in front.
fn as_csv_text(name: &str) -> String {
    let is_formula = name.trim_start().starts_with(['=', '+', '-', '@']) || name.starts_with(['\t', '\r']);
    if is_formula && name.parse::<f64>().is_err() { format!("'{name}") } else { name.into() }
}
