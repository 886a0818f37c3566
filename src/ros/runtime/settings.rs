//! A node's parameters: the command line's tree, and a few keys that only nodes have.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use r2r::indexmap::IndexMap;
use r2r::{Parameter, ParameterValue};
use serde_json::Value;

use super::{Driver, NodeParams, SIMULATED_SCANS, explore_lite};
use crate::config::{Config, Entry, Profile, Setting};
use crate::formats::checkpoint::{self, Checkpoint};
use crate::formats::{BUILT_IN_WORLDS, config_file, has_posts};
use crate::slam::{Backend, SlamState};

/// Whether a setting says nothing: ROS's tools add keys of their own, and a launch file cannot leave one out.
fn is_idle(setting: &Setting) -> bool {
    setting.value == "default" || setting.key == "start_type_description_service"
}

/// Checks the settings and applies them to the defaults, or to those of the checkpoint that `resume` names.
pub fn resolve(program: &str, settings: Vec<Setting>) -> Result<(Config, NodeParams, Checkpoint)> {
    let mut params = NodeParams::default();
    let shared = Config::default().entries();
    let is_shared = |setting: &Setting| shared.iter().any(|entry| entry.key == setting.key);
    let all = [params.entries(), explore_lite::synonyms(&shared), shared.clone()].concat();
    let (given, own): (Vec<_>, Vec<_>) =
        settings.into_iter().filter(|one| !is_idle(one)).partition(is_shared);
    for mut setting in own {
        // A parameter file may give the topics as a list.
        if setting.key == "scan_topics" && setting.value.is_array() {
            setting.value = setting.value.to_string().into();
        }
        params = setting.apply(&params, &all)?;
    }
    params.check()?;

    let folder = Path::new(&params.resume);
    let mut resumed = match params.resume.is_empty() {
        true => Checkpoint::default(),
        false => checkpoint::load(folder).context("`resume`")?,
    };
    let saved = config_file::from_tree(resumed.config.take().unwrap_or_default(), folder)?.settings;
    let backend = |backend: Option<Backend>, source| {
        Vec::from_iter(backend.map(|backend| Setting::new(config_file::BACKEND, backend.name(), source)))
    };
    let stored = backend(resumed.slam.as_ref().map(SlamState::backend), "resume");
    let wired = backend(params.backend(program), "pose_source");
    let layers = [implied(&params), saved.into_iter().filter(is_shared).collect(), stored, given, wired];
    let is_built_in = BUILT_IN_WORLDS.iter().any(|(name, _)| name.eq_ignore_ascii_case(&params.world));
    let profile = if is_built_in && has_posts(&params.world) { Profile::Paper } else { Profile::Robot };
    let config = Config::resolve(profile, &layers.concat())?;

    if params.scan_topics.is_empty() && !params.world.is_empty() && !config.sim.second_lidar.is_empty() {
        params.scan_topics = SIMULATED_SCANS.join(",");
    }

    ensure!(params.resume.is_empty() || resumed.grids.is_some(), "`resume`: {} has no maps", params.resume);
    if let Some(maps) = &mut resumed.grids {
        let (cell, side) = (maps.occupancy.cell_size(), maps.dispersion.box_side);
        let fits = (config.mapping.cell_size_m, config.mapping.box_side_m) == (cell, side);
        ensure!(fits, "`resume`: its maps need mapping.cell_size_m:={cell} and mapping.box_side_m:={side}");
        maps.dispersion.sigma_max = config.sigma_max;
    }
    Ok((config, params, resumed))
}

/// The stages' defaults that follow from the wiring.
fn implied(params: &NodeParams) -> Vec<Setting> {
    // Another driver takes its own way between goals, and its own time: Nav2 has recoveries, and a person more.
    let leeway = |seconds: f64| {
        let limits = [("planning.progress_timeout_s", seconds), ("planning.max_deviation_m", 1.5)];
        limits.map(|(key, value)| Setting::new(key, value, "driver")).to_vec()
    };
    let mut settings = match params.driver {
        Driver::PathFollower => vec![],
        // Nav2 plans through a gap that is 0.1 m wider than the robot, and then wedges in it.
        Driver::Nav2 => [leeway(30.0), vec![Setting::new("planning.margin_m", 0.06, "driver")]].concat(),
        Driver::Advice => leeway(3600.0),
    };
    // A simulated LiDAR is never dead.
    if !params.world.is_empty() {
        settings.push(Setting::new("scan.trust_empty", true, "world"));
    }
    settings
}

/// Every parameter with its value, for `ros2 param`.
pub fn listing(config: &Config, params: &NodeParams) -> IndexMap<String, Parameter> {
    let describe =
        |entry: Entry| (entry.key, Parameter { value: to_ros(entry.value), description: entry.doc });
    let entries = [params.entries(), config.entries()].concat();
    let synonyms = explore_lite::synonyms(&entries);
    entries.into_iter().chain(synonyms).map(describe).collect()
}

fn to_ros(value: Value) -> ParameterValue {
    match value {
        Value::Bool(flag) => ParameterValue::Bool(flag),
        Value::Number(number) => match number.as_i64() {
            Some(whole) => ParameterValue::Integer(whole),
            None => ParameterValue::Double(number.as_f64().unwrap_or_default()),
        },
        Value::String(text) => ParameterValue::String(text),
        Value::Array(items) => ParameterValue::DoubleArray(items.iter().filter_map(Value::as_f64).collect()),
        Value::Null | Value::Object(_) => ParameterValue::NotSet,
    }
}

/// Has r2r's parameter services refuse every change, and answer questions from the node's own list.
pub struct ReadOnly;

fn refusal<T>(name: &str) -> r2r::Result<T> {
    Err(r2r::Error::ParameterValueConv { name: name.into(), msg: "it is read at start only".into() })
}

impl r2r::RosParams for ReadOnly {
    fn register_parameters(
        &mut self,
        _: &str,
        _: Option<Parameter>,
        _: &mut IndexMap<String, Parameter>,
    ) -> r2r::Result<()> {
        Ok(())
    }

    fn get_parameter(&mut self, name: &str) -> r2r::Result<ParameterValue> {
        refusal(name)
    }

    fn set_parameter(&mut self, name: &str, _: &ParameterValue) -> r2r::Result<()> {
        refusal(name)
    }

    fn check_parameter(&self, name: &str, _: &ParameterValue) -> r2r::Result<()> {
        refusal(name)
    }
}
