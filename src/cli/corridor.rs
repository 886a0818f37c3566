//! `siren experiment corridor`: the paper's frontiers test.

use std::path::PathBuf;

use anyhow::Result;
use rayon::prelude::*;

use super::explore::load_site;
use super::options::output_folder;
use super::{Blame, terminal};
use crate::config::Setting;
use crate::formats::page_folder::PageFolder;
use crate::report::save_run;
use crate::study::Corridor;

/// Drives the route once per seed. The first drive's maps are kept and shown.
pub fn run(seeds: u64, settings: &[Setting], out: Option<PathBuf>) -> Result<()> {
    let site = load_site("corridor")?;
    let setup = site.setup(None, settings).bad_input()?;
    let drive = |offset: u64| {
        let mut setup = setup.clone();
        setup.config.seed = setup.config.seed.wrapping_add(offset);
        Corridor::drive(&site, setup).bad_input()
    };
    let first = drive(0)?;
    let path = output_folder(out, "corridor-experiment")?;
    let folder = PageFolder::open(&path, "corridor experiment").bad_input()?;
    let others = (1..seeds).into_par_iter().map(|offset| Ok(drive(offset)?.regions()));
    let mut regions = first.regions();
    for table in others.collect::<Result<Vec<_>>>()? {
        regions.rows.extend(table.rows.into_iter().skip(1));
    }
    for (stage, snapshot) in first.stages() {
        save_run(&folder.join(stage), &snapshot.run)?;
    }
    folder.write_table("sweep.csv", &first.sweep().rows)?;
    let page = folder.write(&first.page(regions.clone()), &regions.rows)?;
    terminal::say(&format!("{}report: {}", regions.markdown(), page.display()));
    Ok(())
}
