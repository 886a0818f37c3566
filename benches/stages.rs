//! Each stage's work in the paper's warehouse, on the scans and maps of a real run, in CPU time.
//!
//! With `--ompl` it also builds benches/ompl/rrt_star.cc, and races its RRT*. That needs libompl-dev, and
//! the dev packages of libboost-serialization, libboost-filesystem and libboost-system.

mod support;

use std::io::Write;
use std::process::{Command, Stdio};

use anyhow::{Context, Result, ensure};
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use siren_slam::internals::config::Config;
use siren_slam::internals::frontier::FrontierExtractor;
use siren_slam::internals::geometry::{Bounds, Point, PoseEstimate, Raster, distance_field};
use siren_slam::internals::planning::planners::{Cost, Length, Tree, UncertaintyAware};
use siren_slam::internals::planning::{self, Costmap, Memory, Situation};
use siren_slam::internals::run::{Simulation, mean};
use siren_slam::internals::sensing::{Scan, ScanFilter};
use siren_slam::internals::study::Site;
use siren_slam::internals::uncertainty::Scorekeeper;
use support::posed_mapper::PosedMapper;
use support::timed;

const TRIALS: u64 = 100;

/// Runs to the end, and keeps a scan for each update of the maps.
fn record(simulation: &mut Simulation) -> Result<Vec<(Scan, PoseEstimate)>> {
    let config = Simulation::pipeline_params(&simulation.setup().config);
    let (mut filter, mut scans) = (ScanFilter::new(&config.slam.scan), vec![]);
    let mut last: Option<Point> = None;
    loop {
        let mut twin = simulation.simulator().clone();
        if simulation.step().is_some() {
            return Ok(scans);
        }
        let estimate = simulation.pipeline().slam.location().known().context("the robot is lost")?;
        let position = estimate.pose.position;
        if last.is_none_or(|last| (last - position).norm() >= config.mapping.update_distance_m) {
            last = Some(position);
            scans.push((filter.clean(twin.sense().0)?, estimate));
        }
    }
}

fn maps_and_frontiers(config: &Config, scans: &[(Scan, PoseEstimate)]) -> Result<()> {
    let (mut mapping, mut scoring) = (vec![], vec![]);
    for _ in 0..10 {
        let mut mapper = PosedMapper::new(&config.mapping, config.sigma_max);
        let (mut extractor, mut keeper) = (FrontierExtractor::new(&config.frontier), Scorekeeper::new(1.0));
        for (scan, estimate) in scans {
            let (was_written, seconds) = timed(|| mapper.observe(scan, estimate));
            ensure!(was_written?, "a scan was not mapped");
            mapping.push(seconds);
            scoring.push(
                timed(|| (extractor.extract(mapper.grids()), keeper.update(&mapper.grids().dispersion))).1,
            );
        }
    }
    println!("one scan into both maps: {:.0} us", 1e6 * mean(mapping).unwrap_or_default());
    println!("frontiers and SiREn after a scan: {:.0} us", 1e6 * mean(scoring).unwrap_or_default());
    Ok(())
}

/// One query in the finished map.
struct Query<'a> {
    config: &'a Config,
    costmap: &'a Costmap,
    passable: Raster<bool>,
    start: Point,
    goal: Point,
}

impl Query<'_> {
    /// The mean milliseconds and path length of our RRT*. As in OMPL, samples fall anywhere in the bounds.
    fn ours<C: Cost>(&self, cost: impl Fn() -> C, only_free: bool) -> (f64, f64) {
        let (bounds, size) = (self.passable.bounds(), self.costmap.cell_size);
        let (low, span) = (bounds.min.centre(size), bounds.max.centre(size) - bounds.min.centre(size));
        let area = self.passable.values().iter().filter(|&&free| free).count() as f64 * size * size;
        let trial = |seed| {
            let mut rng = Pcg64Mcg::seed_from_u64(seed);
            let mut tree = Tree::new(self.costmap, &self.config.rrt, cost(), self.start, area, true);
            let samples = std::iter::repeat_with(|| low + span.map(|side| side * rng.random::<f64>()));
            let samples =
                samples.filter(|&at| !only_free || self.costmap.is_passable(self.costmap.cell_of(at)));
            for sample in samples.take(self.config.rrt.samples) {
                tree.grow(sample);
            }
            tree.connect(self.goal).map(|node| f64::from(tree.cost(node)))
        };
        let trials: Vec<_> = (0..TRIALS).map(|seed| timed(|| trial(seed))).collect();
        let seconds = mean(trials.iter().map(|trial| trial.1)).unwrap_or_default();
        (1e3 * seconds, mean(trials.iter().filter_map(|trial| trial.0)).unwrap_or(f64::NAN))
    }

    /// Prints the figures of OMPL's RRT* for each of its two ways to choose neighbours.
    fn ompl(&self) -> Result<()> {
        let folder = tempfile::tempdir()?;
        let (source, program) = (
            concat!(env!("CARGO_MANIFEST_DIR"), "/benches/ompl/rrt_star.cc"),
            folder.path().join("rrt_star"),
        );
        let flags =
            Command::new("pkg-config").args(["--cflags", "--libs", "ompl", "eigen3"]).output()?.stdout;
        let mut compiler = Command::new("c++");
        compiler.args(["-std=c++17", "-O3", "-DNDEBUG", source, "-o"]).arg(&program);
        ensure!(compiler.args(String::from_utf8(flags)?.split_whitespace()).status()?.success(), "no OMPL");

        let (bounds, size, rrt) = (self.passable.bounds(), self.costmap.cell_size, &self.config.rrt);
        let (corner, Self { start, goal, .. }) = (bounds.min.centre(size).add_scalar(-size / 2.0), self);
        let room = distance_field(&self.passable, |passable| !passable, 8);
        let grid = [bounds.width() as f64, bounds.height() as f64, size, corner.x, corner.y];
        let task = [start.x, start.y, goal.x, goal.y, rrt.step_m, rrt.samples as f64, TRIALS as f64];
        let numbers = grid.into_iter().chain(task).chain(room.values().iter().map(|&room| room.into()));
        let input: String = numbers.map(|number| format!("{number}\n")).collect();
        for neighbours in ["k-nearest", "radius"] {
            let mut child = Command::new(&program).arg(neighbours).stdin(Stdio::piped()).spawn()?;
            child.stdin.take().context("no pipe")?.write_all(input.as_bytes())?;
            ensure!(child.wait()?.success(), "OMPL failed");
        }
        Ok(())
    }
}

fn trees(simulation: &mut Simulation, config: &Config, start: Point) -> Result<()> {
    let pipeline = simulation.pipeline();
    let (grids, landmarks) = (pipeline.grids(), pipeline.slam.landmarks());
    let situation = Situation {
        estimate: pipeline.slam.location().known().context("the robot is lost")?,
        grids,
        frontiers: &[],
        landmarks: landmarks.as_ref(),
        graph: pipeline.slam.map.graph(),
        sensor_range: 5.0,
        sees_all_round: true,
    };
    let (mut params, memory) = (config.for_planner(), Memory::default());
    params.rrt.landmark_weight = 1.0;
    let mut context = planning::Context::new(&params, &situation, &memory);
    context.costmap = Costmap::new(&params, &grids.occupancy, start, &memory);
    let costmap = &context.costmap;
    let bounds: Bounds = grids.occupancy.bounds_where(|cell| !cell.is_unknown());
    let mut passable = Raster::filled(bounds, false);
    bounds.cells().for_each(|cell| passable[cell] = costmap.is_passable(cell));
    let open = bounds.cells().filter(|&cell| passable[cell]).map(|cell| cell.centre(costmap.cell_size));
    let near = open.filter(|point| (point - start).norm() < 15.0);
    let goal = near.max_by(|a, b| (a - start).norm().total_cmp(&(b - start).norm())).context("no room")?;
    let query = Query { config, costmap, passable, start, goal };

    let (milliseconds, _) = query.ours(|| UncertaintyAware::new(&context), true);
    println!("uncertainty-aware RRT*, {} samples: {milliseconds:.2} ms", config.rrt.samples);
    let (milliseconds, length) = query.ours(|| Length, false);
    println!("RRT* by length: {milliseconds:.2} ms, mean path {length:.3} m");
    if support::arguments().contains(&"--ompl".into()) { query.ompl() } else { Ok(()) }
}

fn main() -> Result<()> {
    let (site, settings) = (Site::load("warehouse-l3")?, ["planner=pps4".into()]);
    let mut simulation = support::simulation(&site, &settings)?;
    let (config, scans) = (simulation.setup().config.clone(), record(&mut simulation)?);
    maps_and_frontiers(&config, &scans)?;
    trees(&mut simulation, &config, scans[0].1.pose.position)?;
    let (run, seconds) = timed(|| support::simulation(&site, &settings).map(|mut fresh| fresh.run()));
    println!(
        "a whole pps4 run: {seconds:.3} s, {:.0} times real time",
        run?.outcome.summary.duration_s / seconds
    );
    Ok(())
}
