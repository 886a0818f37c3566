//! Whether the pose graph's covariance is honest: explorations of real floor plans, by the independent scorer.
//!
//! Arguments are `ideal`, `presets` or `sensors`, the number of seeds, and then any settings of the form `KEY=VALUE`.

mod support;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use rayon::prelude::*;
use siren_slam::internals::report::save_run;
use siren_slam::internals::run::{mean, short_name};
use siren_slam::internals::study::Site;
use support::{arguments, scored, shared, simulation};

/// A closure is false if it is further from the truth than this many metres, and four of its sigmas.
const FALSE_M: f64 = 0.1;

/// Each sees half of the way round, and the rear one scans half as often.
const TWO_LIDARS: &str = "sim.field_of_view_rad=3.14 sim.beams=360 sim.lidar_x_m=0.15 \
                          sim.second_lidar=-0.15,0,3.14 sim.second_periods=2";

const PRESET_WORLDS: [&str; 5] = [
    "maps/depot.yaml",
    "buildings/kth-50052749.yaml",
    "buildings/kth-50052751.yaml",
    "buildings/kth-50052748.yaml",
    "maps/willow-2010-02-18-0.10.yaml",
];

/// The scorer's figures of one run, and its numbers of closures and of false ones.
fn explore(world: &Path, settings: &[String]) -> Result<BTreeMap<String, f64>> {
    let mut simulation = simulation(&Site::load(&world.to_string_lossy())?, settings)?;
    let (mut truths, mut is_over) = (vec![], false);
    while !is_over {
        let truth = simulation.simulator().true_pose();
        is_over = simulation.step().is_some();
        truths.resize(simulation.pipeline().slam.map.graph().nodes().len(), truth);
    }
    let (run, folder) = (simulation.finish(), tempfile::tempdir()?);
    save_run(folder.path(), &run)?;
    let graph = simulation.pipeline().slam.map.graph().clone();
    let misses = graph.edges().iter().filter(|edge| edge.is_closure()).map(|edge| {
        let truth = truths[graph.number(edge.from)].inverse() * truths[graph.number(edge.to)];
        (truth.position - edge.measurement.pose.position).norm() - 4.0 * edge.measurement.largest_sigma()
    });
    // The area in reach is that of the scorer's own robot, which is no smaller than a preset's.
    let (sim, name) = (&simulation.setup().config.sim, world.file_stem().unwrap_or_default().display());
    let range = format!("--range={}", sim.range_m * sim.answered_share);
    let mut figures = scored("score_building.py", &[world, folder.path(), range.as_ref()])?;
    figures.insert("false".into(), misses.filter(|&miss| miss > FALSE_M).count() as f64);
    figures.insert("closures".into(), run.outcome.summary.loop_closures as f64);
    let summary = &run.outcome.summary;
    figures.insert("collisions".into(), summary.collisions.unwrap_or_default() as f64);
    figures.insert("invented".into(), figures["invented_m2"] / summary.explored_m2);
    eprintln!(
        "{name} {}: NEES {:.2}, {:.3} m off, {:.3} seen",
        settings.join(" "),
        figures["nees"],
        figures["pose_rmse_m"],
        figures["coverage"]
    );
    Ok(figures)
}

fn report(name: &str, runs: &[BTreeMap<String, f64>]) {
    let pooled = |key: &str| mean(runs.iter().map(|run| run[key])).unwrap_or(f64::NAN);
    let total = |key: &str| runs.iter().map(|run| run[key]).sum::<f64>();
    let (error, nees) = (pooled("pose_rmse_m"), pooled("nees"));
    let (within, walls) = (100.0 * pooled("within_99"), 100.0 * pooled("walls_honest"));
    let seen = runs.iter().map(|run| 100.0 * run["coverage"]).fold(100.0, f64::min);
    let invented = runs.iter().map(|run| 100.0 * run["invented"]).fold(0.0, f64::max);
    println!(
        "| {name} | {error:.3} m | {nees:.2} | {within:.1}% | {walls:.2}% | {} of {} | {seen:.1}% | {invented:.2}% | {} |",
        total("false"),
        total("closures"),
        total("collisions")
    );
}

/// Each row's name, its worlds and its settings.
fn rows(kind: &str) -> Result<Vec<(String, Vec<PathBuf>, String)>> {
    let mut buildings =
        Vec::from_iter(shared("data/buildings").read_dir()?.flatten().map(|entry| entry.path()));
    buildings.retain(|path| path.extension().is_some_and(|extension| extension == "yaml"));
    buildings.sort();
    let ideal = [(12.0, true), (12.0, false), (3.5, true), (3.5, false)].map(|(range, imu)| {
        let name = format!("{range} m, {}", if imu { "IMU" } else { "no IMU" });
        (name, buildings.clone(), format!("sim.range_m={range} sim.imu={imu}"))
    });
    let presets = ["hobby", "burger"].into_iter().flat_map(|preset| {
        PRESET_WORLDS.map(|world| {
            let name = format!("{preset}, {}", short_name(world));
            (name, vec![shared("data").join(world)], format!("sim.preset={preset}"))
        })
    });
    let camera = ["my_map", "depot"].map(|map| {
        let world = shared(&format!("data/maps/{map}.yaml"));
        (format!("depth camera, {map}"), vec![world], "sim.preset=depth_camera".into())
    });
    let two_lidars = ("two LiDARs, depot".into(), vec![shared("data/maps/depot.yaml")], TWO_LIDARS.into());
    match kind {
        "ideal" => Ok(ideal.into()),
        "presets" => Ok(presets.collect()),
        "sensors" => Ok(camera.into_iter().chain([two_lidars]).collect()),
        _ => anyhow::bail!("expected `ideal`, `presets` or `sensors`, not `{kind}`"),
    }
}

fn main() -> Result<()> {
    let arguments = arguments();
    let seeds: usize = arguments.get(1).map_or(Ok(3), |seeds| seeds.parse())?;
    println!(
        "| run | pose error | NEES | in the 99% ellipse | honest walls | false closures | least seen | most invented | collisions |\n{}|",
        "| --- ".repeat(9)
    );
    let mut all = vec![];
    for (name, worlds, settings) in rows(arguments.first().map_or("ideal", String::as_str))? {
        // The simulator draws its wheels' errors from the seed, so no two runs share one.
        let jobs = Vec::from_iter(worlds.iter().cycle().take(seeds * worlds.len()).zip(all.len()..));
        let run = |&(world, seed): &(&PathBuf, usize)| {
            let own = Vec::from_iter(format!("{settings} seed={seed}").split(' ').map(String::from));
            explore(world, &[&own, arguments.get(2..).unwrap_or_default()].concat())
        };
        let runs = jobs.par_iter().with_max_len(1).map(run).collect::<Result<Vec<_>>>()?;
        report(&name, &runs);
        all.extend(runs);
    }
    report("all", &all);
    Ok(())
}
