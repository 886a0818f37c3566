//! Whether the pose graph's covariance is honest: explorations of real floor plans, by the independent scorer.
//!
//! Arguments are the number of seeds, and then any settings of the form `KEY=VALUE`.

mod support;

use std::collections::BTreeMap;
use std::path::Path;

use anyhow::Result;
use rayon::prelude::*;
use siren_slam::internals::report::save_run;
use siren_slam::internals::run::mean;
use siren_slam::internals::study::Site;
use support::{arguments, scored, shared, simulation};

/// A closure is false if it is further from the truth than this many metres, and four of its sigmas.
const FALSE_M: f64 = 0.1;

/// The scorer's figures of one run, and its numbers of closures and of false ones.
fn explore(world: &Path, settings: &[String]) -> Result<BTreeMap<String, f64>> {
    let mut simulation = simulation(&Site::load(&world.to_string_lossy())?, settings)?;
    let (mut truths, mut is_over) = (vec![], false);
    while !is_over {
        let truth = simulation.simulator().true_pose();
        is_over = simulation.step().is_some();
        truths.resize(simulation.explorer().slam().graph().map_or(0, |graph| graph.nodes().len()), truth);
    }
    let (run, folder) = (simulation.finish(), tempfile::tempdir()?);
    save_run(folder.path(), &run)?;
    let closures = run.graph.iter().flat_map(|graph| graph.edges()).filter(|edge| edge.is_closure());
    let misses = closures.map(|edge| {
        let truth = truths[edge.from].inverse() * truths[edge.to];
        (truth.position - edge.measurement.pose.position).norm() - 4.0 * edge.measurement.largest_sigma()
    });
    let mut figures = scored("score_building.py", &[world, folder.path()])?;
    figures.insert("false".into(), misses.filter(|&miss| miss > FALSE_M).count() as f64);
    figures.insert("closures".into(), run.outcome.summary.loop_closures as f64);
    let name = world.file_stem().unwrap_or_default().display();
    eprintln!(
        "{name} {}: NEES {:.2}, {:.3} m off",
        settings.join(" "),
        figures["nees"],
        figures["pose_rmse_m"]
    );
    Ok(figures)
}

fn report(name: &str, runs: &[BTreeMap<String, f64>]) {
    let pooled = |key: &str| mean(runs.iter().map(|run| run[key])).unwrap_or(f64::NAN);
    let total = |key: &str| runs.iter().map(|run| run[key]).sum::<f64>();
    let (error, nees) = (pooled("pose_rmse_m"), pooled("nees"));
    let (within, walls) = (100.0 * pooled("within_99"), 100.0 * pooled("walls_honest"));
    println!(
        "| {name} | {error:.3} m | {nees:.2} | {within:.1}% | {walls:.2}% | {} of {} |",
        total("false"),
        total("closures")
    );
}

fn main() -> Result<()> {
    let arguments = arguments();
    let seeds: usize = arguments.first().map_or(Ok(3), |seeds| seeds.parse())?;
    let mut worlds: Vec<_> =
        shared("data/buildings").read_dir()?.flatten().map(|entry| entry.path()).collect();
    worlds.retain(|path| path.extension().is_some_and(|extension| extension == "yaml"));
    worlds.sort();
    println!(
        "| sensors | pose error | NEES | in the 99% ellipse | honest walls | false closures |\n{}|",
        "| --- ".repeat(6)
    );
    let mut all = vec![];
    for (range, imu) in [(12.0, true), (12.0, false), (3.5, true), (3.5, false)] {
        // The simulator draws its wheels' errors from the seed, so no two runs share one.
        let jobs = Vec::from_iter(worlds.iter().cycle().take(seeds * worlds.len()).zip(all.len()..));
        let run = |&(world, seed): &(&std::path::PathBuf, usize)| {
            let own = [format!("sim.range_m={range}"), format!("sim.imu={imu}"), format!("seed={seed}")];
            explore(world, &[&own, arguments.get(1..).unwrap_or_default()].concat())
        };
        let runs = jobs.par_iter().map(run).collect::<Result<Vec<_>>>()?;
        report(&format!("{range} m, {}", if imu { "IMU" } else { "no IMU" }), &runs);
        all.extend(runs);
    }
    report("all", &all);
    Ok(())
}
