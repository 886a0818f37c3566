//! `siren explore`: one simulated run.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use anyhow::{Context, Result};

use super::options::{Output, Parameters};
use super::terminal::{self, Progress};
use super::{Blame, resume};
use crate::formats::checkpoint::{Part, Writer};
use crate::formats::config_file::{ConfigFile, parse_start};
use crate::geometry::Pose;
use crate::run::Simulation;
use crate::study::Site;

const DEFAULT_WORLD: &str = "warehouse-l3";
/// The progress line is updated, and a checkpoint is considered, once in this many steps.
const STEPS_PER_UPDATE: usize = 20;

#[derive(clap::Args)]
pub struct Arguments {
    /// An SDF file, a map_server YAML, warehouse-l1 to warehouse-l4, corridor, open-field or generated-N [default: warehouse-l3]
    world: Option<String>,
    /// How to choose goals and paths
    #[arg(long, value_name = "gain|pps1|pps2|pps3|pps4")]
    planner: Option<String>,
    /// Where the robot starts, in metres and radians [default: the world's own start, or its roomiest spot indoors]
    #[arg(long, value_name = "X,Y[,YAW]", value_parser = parse_start, allow_hyphen_values = true)]
    start: Option<Pose>,
    /// The source of all randomness [default: 0]
    #[arg(long, value_name = "N", allow_hyphen_values = true)]
    seed: Option<String>,
    #[command(flatten)]
    parameters: Parameters,
    /// Go on from the checkpoint in a run folder; --start then says where the robot is now
    #[arg(long, value_name = "DIR")]
    resume: Option<PathBuf>,
    /// The run folder [default: a fresh one under runs/, or the one that is resumed]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
}

pub fn run(arguments: Arguments) -> Result<()> {
    let Arguments { world, planner, start, seed, parameters, resume, out } = arguments;
    let interrupted = terminal::catch_interrupts()?;
    let file = parameters.read(&[("planner", &planner), ("seed", &seed)])?;
    let mut simulation = match &resume {
        Some(folder) => resume::restore(folder, world.or(file.world), start, file.settings)?,
        None => begin(world, start, file)?,
    };
    let world = PathBuf::from(simulation.setup().world.clone().unwrap_or_default());
    let name = format!("{}-{}", simulation.world_name(), simulation.setup().config.planner.name());
    let output = Output::claim(out.or(resume), &name, &world)?;
    let mut writer = Writer::new(&output.folder, Part::Whole);
    drive(&mut simulation, &mut writer, &interrupted)?;
    // The summary comes last, since it marks a finished run. The results are written even if the checkpoint is not.
    let run = simulation.finish();
    let saved = resume::save(&mut writer, &simulation.checkpoint());
    let written = output.write(&run);
    saved?;
    if interrupted.load(Ordering::Relaxed) {
        terminal::say(&format!("to go on: siren explore --resume {}", output.folder.display()));
    }
    written
}

/// Loads a world, and prints its reader's warnings.
pub(super) fn load_site(name: &str) -> Result<Site> {
    let site = Site::load(name).bad_input()?;
    site.world.notices().iter().for_each(|warning| terminal::complain(&format!("warning: {warning}")));
    Ok(site)
}

fn begin(world: Option<String>, start: Option<Pose>, file: ConfigFile) -> Result<Simulation> {
    let site = load_site(world.as_deref().or(file.world.as_deref()).unwrap_or(DEFAULT_WORLD))?;
    // A config file's start applies only in the world that the file names.
    let start = start.or(file.start.filter(|_| file.world.as_deref().is_none_or(|name| site.is_named(name))));
    let setup = site.setup(start, &file.settings).bad_input()?;
    if let (None, false, Some(Pose { position, .. })) = (start, site.world.has_start(), setup.start) {
        terminal::complain(&format!(
            "the robot starts at {:.2},{:.2}; choose another place with --start X,Y[,YAW]",
            position.x, position.y
        ));
    }
    Ok(Simulation::new(site.world, setup))
}

/// Steps until the run ends or is interrupted, with a checkpoint now and then.
fn drive(simulation: &mut Simulation, writer: &mut Writer, interrupted: &AtomicBool) -> Result<()> {
    let (progress, mut last_save) = (Progress::line(), Instant::now());
    for step in 0_usize.. {
        if simulation.step().is_some() || interrupted.load(Ordering::Relaxed) {
            break;
        }
        if step % STEPS_PER_UPDATE == 0 {
            simulation.take_notices().iter().for_each(|notice| progress.warn(notice));
            progress.show(step, || {
                terminal::describe_moment(&simulation.recorder().latest().unwrap_or_default())
            });
            if last_save.elapsed().as_secs_f64() >= simulation.setup().config.checkpoint.period_s {
                resume::save(writer, &simulation.checkpoint()).context("the run has stopped")?;
                last_save = Instant::now();
            }
        }
    }
    simulation.take_notices().iter().for_each(|notice| progress.warn(notice));
    Ok(())
}
