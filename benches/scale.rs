//! The cost of a scan, and the memory, against the area that has been mapped.

mod support;

use anyhow::{Context, Result};
use siren_slam::internals::config::Config;
use siren_slam::internals::frontier::FrontierExtractor;
use siren_slam::internals::geometry::{Point, Pose, PoseEstimate};
use siren_slam::internals::run::mean;
use siren_slam::internals::sensing::ScanFilter;
use siren_slam::internals::sim::{Simulator, Solid, World};
use siren_slam::internals::uncertainty::Scorekeeper;
use support::posed_mapper::PosedMapper;
use support::timed;

/// The building is a square of aisles, each this wide, that the robot drives one after another.
const AISLE_M: f64 = 5.6;

fn resident_mb() -> Result<f64> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("RssAnon:")).context("no RssAnon")?;
    Ok(line.trim_end_matches("kB").trim().parse::<f64>()? / 1e3)
}

fn measure(area_m2: f64) -> Result<()> {
    let aisles = (area_m2.sqrt() / AISLE_M).round() as i32;
    let (side, config) = (f64::from(aisles) * AISLE_M, Config::default());
    let ends = [0.0, side].map(|x| Solid::wall([x - 0.1, 0.0, x + 0.1, side]));
    let shelves = (0..=aisles).map(|aisle| f64::from(aisle) * AISLE_M);
    let shelves = shelves.map(|y| Solid::wall([0.0, y - 0.1, side, y + 0.1]));
    let world = std::sync::Arc::new(World::new(shelves.chain(ends).collect(), None));

    let (before, mut filter) = (resident_mb()?, ScanFilter::new(&config.scan));
    let mut mapper = PosedMapper::new(&config.mapping, config.sigma_max);
    let (mut extractor, mut keeper) = (FrontierExtractor::new(&config.frontier), Scorekeeper::new(1.0));
    let mut times = vec![];
    for aisle in 0..aisles {
        for step in 0..((side - 2.0) / 0.21) as i32 {
            let position = Point::new(1.0 + 0.21 * f64::from(step), (f64::from(aisle) + 0.5) * AISLE_M);
            let pose = Pose { position, yaw: 0.0 };
            let scan =
                filter.clean(Simulator::new(world.clone(), &config.for_simulator(), pose).sense().0)?;
            let (result, seconds) = timed(|| {
                let result = mapper.observe(&scan, &PoseEstimate::isotropic(pose, 0.04));
                (result, extractor.extract(mapper.grids()), keeper.update(&mapper.grids().dispersion))
            });
            times.push(result.0.map(|_| seconds)?);
        }
    }
    let last_quarter = mean(times.split_off(times.len() * 3 / 4)).unwrap_or_default();
    let (area, memory) = (side * side, resident_mb()? - before);
    println!("{area:.0} m2: {:.0} us per scan in the last quarter, {memory:.1} MB", 1e6 * last_quarter);
    Ok(())
}

fn main() -> Result<()> {
    [500.0, 5_000.0, 50_000.0].into_iter().try_for_each(measure)
}
