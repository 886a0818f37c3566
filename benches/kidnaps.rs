//! What becomes of a robot that is carried off while it explores a real floor plan.
//!
//! Arguments are settings of the form `KEY=VALUE`.

mod support;

use anyhow::Result;
use rayon::prelude::*;
use siren_slam::internals::geometry::Location;
use siren_slam::internals::study::Site;
use support::{arguments, shared, simulation};

const WORLDS: [&str; 6] = [
    "maps/depot.yaml",
    "buildings/kth-50052748.yaml",
    "buildings/kth-50052749.yaml",
    "buildings/kth-50052751.yaml",
    "buildings/kth-50037765-plan3.yaml",
    "buildings/bai-map4.yaml",
];
const KIDNAP_TIMES_S: [f64; 4] = [30.0, 55.0, 80.0, 105.0];
/// A run goes on for this long after the kidnap, by when a robot that stays lost has given up.
const AFTERWARDS_S: f64 = 200.0;
/// A robot that ends further than this from where it believes itself has gone on from a wrong place.
const WRONG_M: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fate {
    Found,
    Lost,
    Wrong,
}

fn kidnap(world: &str, time: f64, range_m: f64) -> Result<Fate> {
    let settings = format!(
        "sim.kidnap_s={time} mission.max_duration_s={} sim.range_m={range_m} sim.beams=360 sim.period_s=0.2 seed={time}",
        time + AFTERWARDS_S
    );
    let settings = Vec::from_iter(settings.split(' ').map(String::from).chain(arguments()));
    let mut simulation = simulation(&Site::load(&shared("data").join(world).to_string_lossy())?, &settings)?;
    while simulation.step().is_none() {}
    let truth = simulation.simulator().true_pose().position;
    let fate = match simulation.pipeline().slam.location() {
        Location::Lost(_) => Fate::Lost,
        Location::Known(estimate) if (estimate.pose.position - truth).norm() > WRONG_M => Fate::Wrong,
        Location::Known(_) => Fate::Found,
    };
    eprintln!("{world} with {range_m} m, at {time} s: {fate:?}");
    Ok(fate)
}

fn main() -> Result<()> {
    println!("| range | found | lost, and says so | in a wrong place |\n| --- | --- | --- | --- |");
    let runs = Vec::from_iter(WORLDS.into_iter().flat_map(|world| KIDNAP_TIMES_S.map(|time| (world, time))));
    for range_m in [12.0, 5.0] {
        let each = runs.par_iter().with_max_len(1).map(|&(world, time)| kidnap(world, time, range_m));
        let fates = each.collect::<Result<Vec<_>>>()?;
        let [found, lost, wrong] = [Fate::Found, Fate::Lost, Fate::Wrong]
            .map(|wanted| fates.iter().filter(|&&fate| fate == wanted).count());
        println!("| {range_m} m | {found} | {lost} | {wrong} |");
    }
    Ok(())
}
