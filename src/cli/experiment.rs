//! `siren experiment`: the paper's two experiments, and users' own studies.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use anyhow::{Result, bail};
use rayon::prelude::*;

use super::options::{output_folder, parse_setting};
use super::terminal::{self, Progress};
use super::{Blame, corridor, refuse};
use crate::config::Setting;
use crate::formats::page_folder::PageFolder;
use crate::formats::run_folder;
use crate::formats::run_folder::Summary;
use crate::formats::study_file::{self, MAX_RUNS, StudyFile};
use crate::report::save_run;
use crate::run::short_name;
use crate::study::{
    Job, Results, Study, claims, medians_beside_published, ranking, study_page, warehouse_study,
};

#[derive(clap::Args)]
pub struct Arguments {
    /// One of the paper's experiments, or a study file
    #[arg(value_name = "warehouse|corridor|FILE")]
    experiment: String,
    /// Run seeds 0 to N-1 [default: 5 for warehouse, 1 for corridor, or as the file says]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..=MAX_RUNS as u64))]
    seeds: Option<u64>,
    /// The planners to run [default: pps1,pps2,pps3,pps4, or as the file says]
    #[arg(long, value_name = "A,B,...", value_delimiter = ',')]
    planners: Vec<String>,
    /// Set a parameter for every run; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_setting)]
    set: Vec<Setting>,
    /// Do only part I of N, counted from 0 or from 1. The last part to finish writes the page
    #[arg(long, value_name = "I/N", value_parser = parse_shard, requires = "out")]
    shard: Option<(usize, usize)>,
    /// The study's folder; runs that it already holds are kept [default: a fresh one under runs/]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

fn parse_shard(text: &str) -> Result<(usize, usize), String> {
    let numbers = text.split_once('/').and_then(|(part, parts)| part.parse().ok().zip(parts.parse().ok()));
    numbers
        .filter(|&(part, parts)| parts > 0 && part <= parts)
        .ok_or("expected I/N with I no more than N, such as 2/8".into())
}

pub fn run(arguments: Arguments) -> Result<()> {
    let file = match arguments.experiment.as_str() {
        "corridor" if arguments.shard.is_some() || !arguments.planners.is_empty() => {
            return refuse("the corridor is a scripted drive, which takes no --planners or --shard");
        }
        "corridor" => return corridor::run(arguments.seeds.unwrap_or(1), &arguments.set, arguments.out),
        "warehouse" => warehouse_study(),
        path if !Path::new(path).exists() => {
            return refuse(format!("{path}: no such file, and neither `warehouse` nor `corridor`"));
        }
        path => study_file::read(Path::new(path)),
    };
    let study = Study::new(&arguments.experiment, with_flags(file.bad_input()?, &arguments)).bad_input()?;
    let notices: std::collections::BTreeSet<_> =
        study.cases.iter().flat_map(|case| case.site.world.notices()).collect();
    notices.iter().for_each(|notice| terminal::complain(&format!("warning: {notice}")));
    let name = short_name(&arguments.experiment);
    let path = output_folder(arguments.out, &format!("{name}-study"))?;
    let folder = PageFolder::open(&path, "study").bad_input()?;
    let interrupted = terminal::catch_interrupts()?;
    run_jobs(&study, &folder, arguments.shard.unwrap_or((0, 1)), &interrupted)?;
    if interrupted.load(Ordering::Relaxed) {
        bail!("interrupted; to go on, repeat the command with --out {}", path.display());
    }
    report(&format!("Study: {name}"), &study, &folder)
}

fn with_flags(mut file: StudyFile, arguments: &Arguments) -> StudyFile {
    file.seeds = arguments.seeds.map_or(file.seeds, |count| (0..count).collect());
    if !arguments.planners.is_empty() {
        file.planners = arguments
            .planners
            .iter()
            .map(|name| Setting::new("planner", name.trim(), "--planners"))
            .collect();
    }
    for setting in &arguments.set {
        file.parameters.retain(|values| values.iter().all(|value| value.key != setting.key));
        file.parameters.push(vec![setting.clone()]);
    }
    file
}

fn finished(folder: &PageFolder, job: &Job) -> Option<Summary> {
    run_folder::read_summary(&folder.join(&job.folder)).ok()
}

/// Runs this shard's jobs that have no folder yet, on all cores. An interrupted job leaves nothing.
fn run_jobs(
    study: &Study,
    folder: &PageFolder,
    (part, parts): (usize, usize),
    interrupted: &AtomicBool,
) -> Result<()> {
    let ours = study.jobs.iter().skip(part % parts).step_by(parts);
    let (kept, due): (Vec<&Job>, Vec<&Job>) = ours.partition(|job| finished(folder, job).is_some());
    let (progress, done) = (Progress::bar(due.len()), AtomicUsize::new(0));
    let show = |done| {
        progress.show(done, || format!("{done} of {} runs done, {} kept from before", due.len(), kept.len()))
    };
    show(0);
    due.iter().par_bridge().try_for_each(|job| {
        if interrupted.load(Ordering::Relaxed) {
            return Ok(());
        }
        let mut simulation = study.simulation(job);
        while simulation.step().is_none() {
            if interrupted.load(Ordering::Relaxed) {
                return Ok(());
            }
        }
        let path = folder.join(&job.folder);
        run_folder::create(&path)?;
        let _lock = run_folder::lock(&path, true)?;
        save_run(&path, &simulation.finish())?;
        show(done.fetch_add(1, Ordering::Relaxed) + 1);
        Ok(())
    })
}

fn report(title: &str, study: &Study, folder: &PageFolder) -> Result<()> {
    let summaries: Vec<Summary> = study.jobs.iter().filter_map(|job| finished(folder, job)).collect();
    if summaries.len() < study.jobs.len() {
        let left = study.jobs.len() - summaries.len();
        terminal::say(&format!("this shard is done; the page waits for {left} runs of other shards"));
        return Ok(());
    }
    let results = Results { study, summaries: &summaries };
    let page = study_page(title, &results, |job| run_folder::read(&folder.join(&job.folder)))?;
    let page = folder.write(&page, &results.runs().rows)?;
    let verdicts = results.paper_sample().map(|sample| claims(&sample));
    let tables =
        [Some(results.medians()), medians_beside_published(&results), Some(ranking(&results)), verdicts];
    for table in tables.into_iter().flatten().filter(|table| !table.is_empty()) {
        terminal::say(&table.markdown());
    }
    terminal::say(&format!("report: {}", page.display()));
    Ok(())
}
