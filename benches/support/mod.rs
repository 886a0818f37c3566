//! What the benchmarks share.
#![allow(dead_code)]

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use rustix::time::{ClockId, clock_gettime};
use siren_slam::internals::config::Setting;
use siren_slam::internals::formats::run_folder::Row;
use siren_slam::internals::run::Simulation;
use siren_slam::internals::study::Site;

#[path = "../../tests/core/posed_mapper.rs"]
pub mod posed_mapper;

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

/// A file of the reference data beside the checkout.
pub fn shared(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../shared").join(name)
}

/// What the Python that `SIREN_PYTHON` names prints, on one thread.
pub fn python(arguments: &[&OsStr]) -> Result<String> {
    let mut command = Command::new(std::env::var_os("SIREN_PYTHON").unwrap_or("python3".into()));
    let output = command.env("OPENBLAS_NUM_THREADS", "1").args(arguments).output()?;
    ensure!(output.status.success(), "Python failed: {}", String::from_utf8_lossy(&output.stderr));
    Ok(String::from_utf8(output.stdout)?)
}

/// The figures that one of the independent scorers gives for some paths.
pub fn scored(tool: &str, paths: &[&Path]) -> Result<BTreeMap<String, f64>> {
    let tool = shared("tools").join(tool);
    let text = python(&Vec::from_iter(
        [tool.as_os_str()].into_iter().chain(paths.iter().map(|path| path.as_os_str())),
    ))?;
    // Python writes a share that was never reached as Infinity, which is no JSON.
    Ok(serde_json::from_str(&text.replace("Infinity", "1e308"))?)
}

/// The referee's SiREn of a true path in one of the warehouse's layouts, and the CPU time that it took.
pub fn referee(world: &str, trajectory: &[Row]) -> Result<(f64, f64)> {
    let layout = world.strip_prefix("warehouse-").context("the referee knows only the warehouse")?;
    let csv = tempfile::NamedTempFile::new()?;
    let rows = trajectory.iter().map(|row| format!("{},{}\n", row.x, row.y));
    std::fs::write(&csv, String::from("x,y\n") + &rows.collect::<String>())?;
    let timer = "import runpy, sys, time; del sys.argv[0]; runpy.run_path(sys.argv[0], run_name='__main__'); \
                 print(time.process_time())";
    let (tool, layouts, layout) =
        (shared("tools/referee.py"), shared("paper/warehouse.yaml"), layout.to_uppercase());
    let text = python(&[
        "-c".as_ref(),
        timer.as_ref(),
        tool.as_ref(),
        layouts.as_ref(),
        layout.as_ref(),
        csv.path().as_ref(),
    ])?;
    let (score, seconds) = text.trim().split_once('\n').context("the referee said too little")?;
    let score: serde_json::Value = serde_json::from_str(score)?;
    Ok((score["siren"].as_f64().context("the referee gave no score")?, seconds.parse()?))
}
