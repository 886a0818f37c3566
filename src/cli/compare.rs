//! `siren compare`: finished runs side by side.

use std::path::PathBuf;

use anyhow::Result;

use super::options::output_folder;
use super::{Blame, terminal};
use crate::config::{Config, Profile, Setting};
use crate::formats::page_folder::PageFolder;
use crate::formats::run_folder;
use crate::study::Comparison;

#[derive(clap::Args)]
pub struct Arguments {
    /// Run folders, from `siren explore`, `siren replay` or the nodes
    #[arg(required = true, value_name = "DIR")]
    runs: Vec<PathBuf>,
    /// The sigma_max at which all are scored, in metres
    #[arg(long, value_name = "M", default_value = "1", allow_hyphen_values = true)]
    sigma_max: String,
    /// The folder for the page and the table [default: a fresh one under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let setting = Setting::new("sigma_max", arguments.sigma_max, "--sigma-max");
    let sigma_max = Config::resolve(Profile::Paper, &[setting]).bad_input()?.sigma_max;
    let read = |folder: &PathBuf| Ok((folder.display().to_string(), run_folder::read(folder).bad_input()?));
    let comparison = Comparison { runs: arguments.runs.iter().map(read).collect::<Result<_>>()?, sigma_max };
    let folder = PageFolder::open(&output_folder(arguments.out, "comparison")?, "comparison").bad_input()?;
    let page = folder.write(&comparison.page(), &comparison.csv().rows)?;
    if let Some(caveat) = comparison.caveat() {
        terminal::complain(&format!("warning: {caveat}"));
    }
    terminal::say(&format!("{}report: {}", comparison.table().markdown(), page.display()));
    Ok(())
}
