//! Saves a run as a checkpoint, and restores a simulated one.

use std::path::Path;

use anyhow::{Context, Result};

use super::explore::load_site;
use super::options::warn_of_kept_defaults;
use super::{Blame, refuse, terminal};
use crate::config::{Config, Setting, Setup};
use crate::formats::checkpoint::{self, Checkpoint, Writer};
use crate::formats::config_file;
use crate::geometry::Pose;
use crate::pipeline::Pipeline;
use crate::run::Simulation;
use crate::slam::Slam;

pub fn save(writer: &mut Writer, checkpoint: &Checkpoint) -> Result<()> {
    writer.save(checkpoint).context("no checkpoint was saved, and any earlier one is kept")
}

/// The run in `folder`, with the robot at `pose` or else where it was, and `changes` on top of its parameters.
pub fn restore(
    folder: &Path,
    world: Option<String>,
    pose: Option<Pose>,
    changes: Vec<Setting>,
) -> Result<Simulation> {
    let place = folder.display();
    let Checkpoint { config, slam, grids, planner, trajectory, collisions } =
        checkpoint::load(folder).bad_input()?;
    let (Some(slam), Some(mut maps)) = (slam, grids) else {
        return refuse(format!("{place}: the checkpoint lacks SLAM's state or the maps"));
    };
    let saved = config_file::from_tree(config.unwrap_or_default(), &folder.join("checkpoint")).bad_input()?;
    let Some(world) = world.or(saved.world) else {
        return refuse(format!("{place}: the checkpoint names no world; give one"));
    };
    let (site, rows) = (load_site(&world)?, trajectory.unwrap_or_default());
    let truth = pose.or(rows.last().map(|row| Pose::new(row.x, row.y, row.yaw))).unwrap_or(slam.pose);
    let mut settings = still_known(saved.settings);
    settings.push(Setting::new(config_file::BACKEND, slam.backend().name(), "the checkpoint"));
    let own = settings.len();
    settings.extend(changes);
    warn_of_kept_defaults(&settings, own);
    let setup = site.setup(Some(truth), &settings).bad_input()?;

    let config = &setup.config;
    let lattice = (maps.occupancy.cell_size(), maps.dispersion.box_side);
    if (config.mapping.cell_size_m, config.mapping.box_side_m) != lattice {
        let (cell, side) = lattice;
        return refuse(format!(
            "{place}: its maps need mapping.cell_size_m={cell} and mapping.box_side_m={side}"
        ));
    }
    maps.dispersion.sigma_max = config.sigma_max;
    let params = Simulation::pipeline_params(config);
    let slam = Slam::resume(&params.slam, slam, pose).with_context(|| place.to_string()).bad_input()?;
    let pipeline = Pipeline::resume(&params, slam, maps, planner.unwrap_or_default());
    let setup = Setup { start: saved.start.or(setup.start), ..setup };
    Ok(Simulation::resume(site.world, setup, truth, pipeline, rows, collisions))
}

/// Leaves out parameters that an earlier release had, so that its checkpoints still open.
fn still_known(mut settings: Vec<Setting>) -> Vec<Setting> {
    let entries = Config::default().entries();
    for gone in settings.extract_if(.., |setting| entries.iter().all(|entry| entry.key != setting.key)) {
        terminal::complain(&format!(
            "warning: the checkpoint's `{}` is no parameter of this release",
            gone.key
        ));
    }
    settings
}
