//! The folder that a run is saved in.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::Result;

use crate::formats::run_folder::{self, Claim};

/// A folder that held nothing when this run took it, so that no saved map is ever replaced by another run's.
pub struct Folder {
    /// Absolute.
    pub path: PathBuf,
    _claim: Claim,
}

impl Folder {
    /// Takes `out`, or else `out` with a number.
    pub fn take(out: &str) -> Result<Self> {
        let claim = |path: PathBuf| run_folder::claim(&path).map(|claim| Self { path, _claim: claim });
        let out = std::path::absolute(out)?;
        let is_unused = fs::read_dir(&out).map_or(!out.exists(), |mut entries| entries.next().is_none());
        if let Some(Ok(folder)) = is_unused.then(|| claim(out.clone())) {
            return Ok(folder);
        }
        let name = out.file_name().unwrap_or_default().to_string_lossy();
        Ok(claim(run_folder::fresh(out.parent().unwrap_or(Path::new("/")), &name)?)?)
    }
}

/// It goes away if nothing was saved in it.
impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir(&self.path);
    }
}
