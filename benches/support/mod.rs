//! What the benchmarks share.
#![allow(dead_code)]

use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};
use rustix::time::{ClockId, clock_gettime};
use siren_slam::internals::config::Setting;
use siren_slam::internals::formats::run_folder::Row;
use siren_slam::internals::run::Simulation;
use siren_slam::internals::study::Site;

/// Does some work, and also gives the CPU time that this thread spent on it, in seconds.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let now = || {
        let time = clock_gettime(ClockId::ThreadCPUTime);
        time.tv_sec as f64 + time.tv_nsec as f64 * 1e-9
    };
    let (start, result) = (now(), work());
    (result, now() - start)
}

/// The command's arguments, without the one that cargo adds.
pub fn arguments() -> Vec<String> {
    std::env::args().skip(1).filter(|argument| argument != "--bench").collect()
}

/// A run that is about to begin, with settings of the form `KEY=VALUE`.
pub fn simulation(site: &Site, settings: &[String]) -> Result<Simulation> {
    let setting =
        |text: &String| text.split_once('=').map(|(key, value)| Setting::new(key, value, "argument"));
    let settings: Option<Vec<_>> = settings.iter().map(setting).collect();
    Ok(Simulation::new(site.world.clone(), site.setup(None, &settings.context("expected KEY=VALUE")?)?))
}

/// The referee's SiREn of a true path in one of the warehouse's layouts, and the CPU time that it took.
pub fn referee(world: &str, trajectory: &[Row]) -> Result<(f64, f64)> {
    let layout = world.strip_prefix("warehouse-").context("the referee knows only the warehouse")?;
    let (shared, csv) =
        (Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared"), tempfile::NamedTempFile::new()?);
    let rows = trajectory.iter().map(|row| format!("{},{}\n", row.x, row.y));
    std::fs::write(&csv, String::from("x,y\n") + &rows.collect::<String>())?;
    let timer = "import runpy, sys, time; del sys.argv[0]; runpy.run_path(sys.argv[0], run_name='__main__'); \
                 print(time.process_time())";
    let output = Command::new(std::env::var_os("SIREN_PYTHON").unwrap_or("python3".into()))
        .env("OPENBLAS_NUM_THREADS", "1")
        .args(["-c", timer])
        .args([&shared.join("tools/referee.py"), &shared.join("paper/warehouse.yaml")])
        .args([layout.to_uppercase().as_ref(), csv.path().as_os_str()])
        .output()?;
    ensure!(output.status.success(), "the referee failed: {}", String::from_utf8_lossy(&output.stderr));
    let text = String::from_utf8(output.stdout)?;
    let (score, seconds) = text.trim().split_once('\n').context("the referee said too little")?;
    let score: serde_json::Value = serde_json::from_str(score)?;
    Ok((score["siren"].as_f64().context("the referee gave no score")?, seconds.parse()?))
}
