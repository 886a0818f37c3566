//! Whole runs, as a table of medians: what each planner achieves, and what it costs.
//!
//!     cargo bench --bench planners -- WORLD,... PLANNER,... SEEDS [--referee] [--each] [KEY=VALUE]...
//!
//! `--referee` scores the true path with the independent referee, and `--each` lists every run.

mod support;

use anyhow::{Result, bail};
use siren_slam::internals::formats::run_folder::Summary;
use siren_slam::internals::run::{median, short_name};
use siren_slam::internals::study::Site;
use support::timed;

/// Each column's name and its number of decimals.
const COLUMNS: [(&str, usize); 10] = [
    ("SiREn", 0),
    ("referee", 0),
    ("path m", 0),
    ("to 90% m", 0),
    ("coverage %", 1),
    ("pose error m", 2),
    ("wall error m", 2),
    ("CPU s", 2),
    ("referee CPU s", 2),
    ("decisions", 0),
];

struct Trial {
    summary: Summary,
    figures: [Option<f64>; COLUMNS.len()],
    slowest_step_s: f64,
}

fn trial(site: &Site, settings: &[String], has_referee: bool) -> Result<Trial> {
    let mut simulation = support::simulation(site, settings)?;
    let mut slowest_step_s: f64 = 0.0;
    let (run, cpu_s) = timed(|| {
        while let (None, seconds) = timed(|| simulation.step()) {
            slowest_step_s = slowest_step_s.max(seconds);
        }
        simulation.finish()
    });
    let (summary, trajectory) = (run.outcome.summary, run.outcome.trajectory);
    let referee = has_referee.then(|| support::referee(&site.name, &trajectory)).transpose()?;
    let figures = [
        Some(summary.siren_at_1m),
        referee.map(|(siren, _)| siren),
        Some(summary.path_m),
        Some(summary.path_to_90_percent_m.unwrap_or(f64::INFINITY)),
        summary.coverage.map(|coverage| 100.0 * coverage),
        summary.pose_rmse_m,
        summary.wall_error_m,
        Some(cpu_s),
        referee.map(|(_, seconds)| seconds),
        Some(simulation.pipeline().executive.status().decisions as f64),
    ];
    Ok(Trial { summary, figures, slowest_step_s })
}

fn print_row(label: &str, trials: &[Trial]) {
    print!("| {label} |");
    for (column, (_, decimals)) in COLUMNS.iter().enumerate() {
        let value = median(trials.iter().filter_map(|trial| trial.figures[column]));
        print!(
            " {} |",
            value.filter(|value| value.is_finite()).map_or("-".into(), |v| format!("{v:.decimals$}"))
        );
    }
    let least = trials.iter().filter_map(|trial| trial.summary.coverage).fold(1.0, f64::min);
    let slowest = trials.iter().map(|trial| trial.slowest_step_s).fold(0.0, f64::max);
    let collisions: usize = trials.iter().filter_map(|trial| trial.summary.collisions).sum();
    let mut reasons: Vec<_> = trials.iter().map(|trial| trial.summary.stop_reason.name()).collect();
    reasons.sort_unstable();
    let reasons: Vec<_> =
        reasons.chunk_by(PartialEq::eq).map(|run| format!("{} {}", run.len(), run[0])).collect();
    println!(" {:.1} | {:.0} | {collisions} | {} |", 100.0 * least, 1e3 * slowest, reasons.join(", "));
}

fn main() -> Result<()> {
    let (flags, mut arguments): (Vec<_>, Vec<_>) =
        support::arguments().into_iter().partition(|argument| argument.starts_with("--"));
    if arguments.is_empty() {
        arguments = ["warehouse-l3", "gain,pps4", "5"].map(String::from).into();
    }
    let [worlds, planners, seeds, settings @ ..] = &arguments[..] else {
        bail!("expected WORLD,... PLANNER,... SEEDS [--referee] [--each] [KEY=VALUE]...");
    };
    let has = |flag: &str| flags.iter().any(|given| given == flag);
    let names = COLUMNS.map(|(name, _)| name).join(" | ");
    println!("| run | {names} | least coverage % | slowest step ms | collisions | stops |");
    for planner in planners.split(',') {
        let mut all = vec![];
        for world in worlds.split(',') {
            let (site, label, first) =
                (Site::load(world)?, format!("{} {planner}", short_name(world)), all.len());
            for seed in 0..seeds.parse::<u64>()? {
                let own = [format!("planner={planner}"), format!("seed={seed}")];
                all.push(trial(&site, &[&own, settings].concat(), has("--referee"))?);
                if has("--each") {
                    print_row(&format!("{label} seed {seed}"), &all[all.len() - 1..]);
                }
            }
            print_row(&label, &all[first..]);
        }
        if worlds.contains(',') {
            print_row(&format!("all {planner}"), &all);
        }
    }
    Ok(())
}
