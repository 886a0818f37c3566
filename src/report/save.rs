//! Draws a run, and saves it with its drawings.

use std::path::Path;

use super::{Scene, picture, run_page};
use crate::formats::atomic::FileError;
use crate::formats::run_folder::{self, Drawings};
use crate::run::Run;

/// The longer side of the map in uncertainty.png, in pixels.
const PICTURE_SIZE: usize = 900;

/// Writes a run folder.
pub fn save_run(folder: &Path, run: &Run) -> Result<(), FileError> {
    let (scene, summary) = (Scene::of_run(run), &run.outcome.summary);
    let title = format!("{}: SiREn {:.0} after {:.0} m", summary.title, summary.siren, summary.path_m);
    let drawings = Drawings { picture: picture(&scene, &title, PICTURE_SIZE).png(), report: run_page(run) };
    run_folder::write(folder, &run.setup, &run.outcome, run.graph.as_ref(), &drawings)
}
