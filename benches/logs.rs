//! The real logs through `siren replay`: their errors by the independent scorer, and the time and memory taken.
//!
//! Then the time against the area, on a simulated drive through ever larger buildings.

mod support;

use std::process::Command;

use anyhow::{Context, Result, ensure};
use siren_slam::internals::config::{Config, Profile, Setting};
use siren_slam::internals::control::Velocity;
use siren_slam::internals::formats::run_folder;
use siren_slam::internals::geometry::{Point, Pose};
use siren_slam::internals::planning::StopReason;
use siren_slam::internals::run::{Poses, Replay};
use siren_slam::internals::sensing::Reading;
use siren_slam::internals::sim::{Simulator, Solid, World};
use support::{scored, shared, timed};

/// The building is a square of blocks, each this far from the next, with aisles between them.
const BLOCK_M: f64 = 8.0;

fn replay(name: &str) -> Result<()> {
    let (stem, folder) = (shared("data/raw-logs").join(name), tempfile::tempdir()?);
    let mut command = Command::new("/usr/bin/time");
    command.args(["-f", "%U %S %M", env!("CARGO_BIN_EXE_siren"), "replay", "--poses", "slam", "--out"]);
    let output =
        command.arg(folder.path()).arg(stem.with_extension("log.gz")).output().context("/usr/bin/time")?;
    let said = String::from_utf8(output.stderr)?;
    ensure!(output.status.success(), "{said}");
    let cost: Vec<f64> = said.lines().last().unwrap_or_default().split(' ').flat_map(str::parse).collect();
    let [user, system, kilobytes] = cost[..] else { anyhow::bail!("no times in: {said}") };

    let (summary, score) =
        (run_folder::read_summary(folder.path())?, scored("score_log.py", &[&stem, folder.path()])?);
    let nodes = std::fs::read_to_string(folder.path().join("graph.g2o"))?.matches("VERTEX").count();
    let figure = |key: &str| score.get(key).map_or(String::new(), |value| format!("{value:.3}"));
    let figures = ["ate_m", "relation_m", "relation_deg", "median_sigma_m", "honest"].map(figure).join(" | ");
    let seconds = user + system;
    let (speed, per_node, megabytes) =
        (summary.duration_s / seconds, 1e3 * seconds / nodes as f64, kilobytes / 1e3);
    println!("| {name} | {figures} | {seconds:.1} s | {speed:.0} | {per_node:.1} ms | {megabytes:.0} MB |");
    Ok(())
}

/// Drives up and down every aisle of both directions, so that each crossing closes a loop.
fn drive_through(blocks: i32) -> Result<()> {
    let (side, at) = (f64::from(blocks) * BLOCK_M, |index: i32| f64::from(index) * BLOCK_M);
    let block = |(x, y): (i32, i32)| {
        let vary = |salt: i32| 1.0 + f64::from((x * 7 + y * 13 + salt * (x * y + 3)) % 5) * 0.2;
        Solid::wall([at(x) + vary(1), at(y) + vary(2), at(x + 1) - vary(3), at(y + 1) - vary(4)])
    };
    let squares = (-1..=blocks).flat_map(|x| (-1..=blocks).map(move |y| (x, y)));
    let settings = [("sim.range_m", 12.0), ("sim.period_s", 0.2), ("robot.max_speed_m_s", 0.5)];
    let config =
        Config::resolve(Profile::Robot, &settings.map(|(key, value)| Setting::new(key, value, "benchmark")))?;
    let mut simulator = Simulator::new(
        World::new(squares.map(block).collect(), None),
        &config.for_simulator(),
        Pose::default(),
    );
    let ends = |index: i32| if index % 2 == 0 { [0.0, side] } else { [side, 0.0] };
    let rows = (0..=blocks).flat_map(|row| ends(row).map(|x| Point::new(x, at(row))));
    let columns =
        (0..=blocks).rev().flat_map(|column| ends(blocks - column + 1).map(|y| Point::new(at(column), y)));

    let (mut replay, mut seconds) = (Replay::new(&config, Poses::Slam), 0.0);
    for goal in rows.chain(columns) {
        while let ahead = simulator.true_pose().inverse() * goal
            && ahead.norm() > 0.15
        {
            let bearing = ahead.y.atan2(ahead.x);
            simulator.drive(Velocity {
                linear: if bearing.abs() < 0.2 { ahead.norm() } else { 0.0 },
                angular: 2.0 * bearing,
            });
            ensure!(simulator.collisions() == 0, "the drive is blocked");
            let ((scan, odometry), recorded) = (simulator.sense(), simulator.true_pose());
            let (result, spent) = timed(|| replay.step(Reading { scan, recorded, odometry }));
            seconds += result.map(|()| spent)?;
        }
    }
    let (run, spent) = timed(|| replay.finish("aisles", StopReason::EndOfLog));
    let (summary, seconds) = (run?.outcome.summary, seconds + spent);
    let (area, error) = (summary.explored_m2, summary.pose_rmse_m.unwrap_or(f64::NAN));
    println!("{area:.0} m2 seen in {seconds:.1} s: {:.2} ms per m2, {error:.3} m off", 1e3 * seconds / area);
    Ok(())
}

fn main() -> Result<()> {
    println!(
        "| log | error | relations | in degrees | median sigma | honest | CPU | times real time | per node | memory |"
    );
    println!("{}|", "| --- ".repeat(10));
    ["fr079", "intel", "aces", "killian", "fr-campus"].into_iter().try_for_each(replay)?;
    [4, 16].into_iter().try_for_each(drive_through)
}
