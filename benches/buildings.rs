//! `gain` against the nearest frontier in real floor plans, by the independent scorer.
//!
//!     cargo bench --bench buildings -- WORLD,... PLANNER,... SEEDS [KEY=VALUE]...
//!
//! A world is part of the name of a map of the reference data. Each row has the medians over the seeds.

mod support;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail};
use rayon::prelude::*;
use siren_slam::internals::config::Config;
use siren_slam::internals::grids::Grids;
use siren_slam::internals::pipeline::Pipeline;
use siren_slam::internals::planning::{Executive, Situation};
use siren_slam::internals::report::save_run;
use siren_slam::internals::run::{mean, median};
use siren_slam::internals::study::Site;
use siren_slam::internals::uncertainty::{Score, probability};
use support::{arguments, scored, shared, simulation, timed};

/// A closure's real gain is measured after this much more travel, by when the graph has been solved.
const SETTLING_M: f64 = 3.0;
/// Each column's name, its figure and its number of decimals.
const COLUMNS: [(&str, &str, usize); 8] = [
    ("to 95% (m)", "path_to_95_m", 0),
    ("whole path (m)", "path_m", 0),
    ("seen", "coverage", 3),
    ("pose error (m)", "pose_rmse_m", 3),
    ("sigma (m)", "sigma_m", 3),
    ("SiREn", "siren", 0),
    ("beyond sigma_max", "beyond", 3),
    ("of its best SiREn", "of_best", 3),
];

struct Trial {
    figures: BTreeMap<String, f64>,
    /// For each planned closure that happened, its real gain over the predicted one.
    ratios: Vec<f64>,
    planned: usize,
    decisions: Vec<Decision>,
}

struct Decision {
    explored_m2: f64,
    /// The CPU time of the decision alone, and of its whole step, with SLAM and redrawing.
    seconds: f64,
    step_seconds: f64,
}

/// The CPU time that a fresh executive with the same memory takes to decide.
fn decision_seconds(pipeline: &mut Pipeline, config: &Config) -> f64 {
    let Some(estimate) = pipeline.slam.location().known() else { return 0.0 };
    let mut executive = Executive::new(&config.for_planner(), pipeline.executive.memory().clone());
    let frontiers = pipeline.extractor.extract(pipeline.mapper.grids());
    let decide = || {
        executive.decide(&Situation {
            estimate,
            grids: pipeline.grids(),
            frontiers: &frontiers,
            landmarks: pipeline.slam.landmarks().as_ref(),
            graph: pipeline.slam.map.graph(),
            sensor_range: config.sim.range_m,
            sees_all_round: true,
        });
    };
    timed(decide).1
}

/// A copy of the grids with all redrawing done. The run goes on as if nobody had asked.
fn redrawn(pipeline: &Pipeline) -> Grids {
    let mut mapper = pipeline.mapper.clone();
    mapper.redraw(usize::MAX);
    mapper.grids().clone()
}

/// What the cells that were seen before have gained.
fn gain(before: &Grids, after: &Grids) -> f64 {
    let (old, new, scale) =
        (&before.dispersion.log_odds, &after.dispersion.log_odds, after.dispersion.scale());
    let density = |log_odds: f32| scale.siren_density(probability(log_odds.into()));
    let gains = old.bounds().cells().map(|cell| density(new.get(cell)) - density(old.get(cell)));
    gains.filter(|gain| gain.is_finite()).sum::<f64>() * old.cell_size().powi(2)
}

fn explore(world: &Path, settings: &[String]) -> Result<Trial> {
    let mut simulation = simulation(&Site::load(&world.to_string_lossy())?, settings)?;
    let config = simulation.setup().config.clone();
    let (mut decisions, mut ratios, mut is_over) = (vec![], vec![], false);
    // For each closure, the maps when it was planned, and the travel until which it had not matched.
    let mut pending: Vec<Option<(Grids, f64)>> = vec![];
    while !is_over {
        let (reason, step_seconds) = timed(|| simulation.step());
        is_over = reason.is_some();
        let pipeline = simulation.pipeline();
        if is_over {
            pipeline.settle();
        }
        if pipeline.executive.status().decisions > decisions.len() {
            let explored_m2 = Score::of(&pipeline.grids().dispersion, config.sigma_max).explored_m2;
            let seconds = decision_seconds(pipeline, &config);
            decisions.push(Decision { explored_m2, seconds, step_seconds });
        }
        let status = pipeline.executive.status();
        pending.resize_with(status.closures.len(), || Some((pipeline.grids().clone(), status.distance_m)));
        for (closure, slot) in status.closures.iter().zip(&mut pending) {
            slot.iter_mut()
                .filter(|_| !closure.has_matched)
                .for_each(|(_, since)| *since = status.distance_m);
            let is_due = |(_, since): &mut (Grids, f64)| {
                closure.has_matched && (is_over || status.distance_m > *since + SETTLING_M)
            };
            ratios.extend(
                slot.take_if(is_due)
                    .map(|(before, _)| gain(&before, &redrawn(pipeline)) / closure.predicted_gain),
            );
        }
    }
    let (run, folder) = (simulation.finish(), tempfile::tempdir()?);
    save_run(folder.path(), &run)?;
    let flags = [format!("--range={}", config.sim.range_m), format!("--radius={}", config.robot.radius_m)];
    let mut figures =
        scored("score_building.py", &[world, folder.path(), flags[0].as_ref(), flags[1].as_ref()])?;
    let (summary, rows) = (&run.outcome.summary, &run.outcome.trajectory);
    figures.insert("siren".into(), summary.siren);
    let variance = mean(rows.iter().map(|row| row.sigma.powi(2))).unwrap_or(f64::NAN);
    figures.insert("sigma_m".into(), variance.sqrt());
    figures.insert("beyond".into(), summary.beyond_sigma_max_m2 / summary.explored_m2);
    figures.insert(
        "of_best".into(),
        summary.siren / rows.iter().map(|row| row.siren).fold(summary.siren, f64::max),
    );
    figures.insert("collisions".into(), summary.collisions.unwrap_or_default() as f64);
    Ok(Trial { figures, ratios, planned: pending.len(), decisions })
}

fn find(name: &str) -> Result<PathBuf> {
    let folders =
        ["data/buildings", "data/maps"].into_iter().filter_map(|folder| shared(folder).read_dir().ok());
    let is_named = |path: &PathBuf| {
        path.file_name().is_some_and(|file| file.to_string_lossy().contains(name))
            && path.extension().is_some_and(|extension| extension == "yaml")
    };
    folders
        .flatten()
        .flatten()
        .map(|entry| entry.path())
        .find(is_named)
        .with_context(|| format!("no map is named {name}"))
}

/// What holds for all of a planner's runs. `rows` has each world's medians.
fn sum_up(trials: &[Trial], rows: &[Vec<f64>]) {
    let means = (0..5).map(|column| mean(rows.iter().map(|row| row[column].ln())).unwrap_or(f64::NAN).exp());
    let means = Vec::from_iter(means.map(|mean| if mean < 1e6 { format!("{mean:.4}") } else { "-".into() }));
    println!("geometric means of the first five columns: {}", means.join(", "));
    let all = |key: &'static str| trials.iter().map(move |trial| trial.figures[key]);
    let [seen, of_best] = ["coverage", "of_best"].map(|key| all(key).fold(1.0, f64::min));
    let (beyond, collisions) = (all("beyond").fold(0.0, f64::max), all("collisions").sum::<f64>());
    println!(
        "at worst {seen:.3} seen, {of_best:.3} of the best SiREn and {beyond:.3} beyond; {collisions} collisions"
    );
    let ratios = Vec::from_iter(trials.iter().flat_map(|trial| trial.ratios.iter().copied()));
    let planned: usize = trials.iter().map(|trial| trial.planned).sum();
    println!(
        "{} of {planned} planned closures; median of real over predicted gain {:.2?}",
        ratios.len(),
        median(ratios.iter().copied())
    );
    for areas in [300.0..600.0, 3000.0..6000.0] {
        let all = trials.iter().flat_map(|trial| &trial.decisions);
        let within = Vec::from_iter(all.filter(|decision| areas.contains(&decision.explored_m2)));
        let slowest =
            |time: fn(&Decision) -> f64| within.iter().map(|one| 1e3 * time(one)).fold(0.0, f64::max);
        if let Some(usual) = median(within.iter().map(|decision| 1e3 * decision.seconds)) {
            let (alone, step) =
                (slowest(|decision| decision.seconds), slowest(|decision| decision.step_seconds));
            println!(
                "a decision at {areas:?} m^2: {usual:.0} ms, at most {alone:.0} ms, and {step:.0} ms with its step"
            );
        }
    }
}

fn main() -> Result<()> {
    let arguments = arguments();
    let [worlds, planners, seeds, settings @ ..] = &arguments[..] else {
        bail!("expected WORLD,... PLANNER,... SEEDS [KEY=VALUE]...");
    };
    let (worlds, seeds) = (Vec::from_iter(worlds.split(',')), seeds.parse::<usize>()?);
    for planner in planners.split(',') {
        // The simulator draws its wheels' errors from the seed, so no two worlds share one.
        let run = |seed: usize| {
            explore(
                &find(worlds[seed / seeds])?,
                &[&[format!("planner={planner}"), format!("seed={seed}")], settings].concat(),
            )
        };
        let trials =
            (0..seeds * worlds.len()).into_par_iter().with_max_len(1).map(run).collect::<Result<Vec<_>>>()?;
        println!("| {planner} | {} |", COLUMNS.map(|(name, ..)| name).join(" | "));
        let mut rows = vec![];
        for (world, own) in worlds.iter().zip(trials.chunks(seeds)) {
            let row = COLUMNS
                .map(|(_, key, _)| median(own.iter().map(|trial| trial.figures[key])).unwrap_or(f64::NAN));
            let cell = |(value, (.., decimals)): (&f64, (_, _, usize))| {
                if *value < 1e300 { format!("{value:.decimals$}") } else { "never".into() }
            };
            println!("| {world} | {} |", Vec::from_iter(row.iter().zip(COLUMNS).map(cell)).join(" | "));
            rows.push(row.to_vec());
        }
        sum_up(&trials, &rows);
    }
    Ok(())
}
