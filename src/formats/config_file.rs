//! Config files: config.yaml as a run writes it, any part of it, or a ROS 2 parameter file.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::error::excerpt;
use super::yaml::{self, YamlError};
use super::{InputError, ros_parameters};
use crate::config::{Config, Setting, Setup};
use crate::geometry::Pose;
use crate::slam::Backend;

/// The version that is written, and the newest that is read.
const VERSION: u64 = 2;
/// The parameters that format 1 lacks.
const SINCE_FORMAT_1: [&str; 27] = [
    BACKEND,
    "scan.loses_beams",
    "sim.preset",
    "sim.imu_scale",
    "sim.odometry",
    "sim.stall_share",
    "sim.kidnap_s",
    "sim.skew",
    "sim.lost_beams",
    "sim.lost_runs",
    "sim.answered_share",
    "sim.least_grazing_rad",
    "sim.dark_share",
    "sim.glass_share",
    "sim.no_return_is_zero",
    "sim.people",
    "scan.min_height_m",
    "scan.max_height_m",
    "scan.sensor_ranges_m",
    "scan.sensor_sigmas_m",
    "scan.sensor_sigma_growths",
    "sim.range_noise_growth",
    "sim.second_lidar",
    "sim.second_range_m",
    "sim.second_field_of_view_rad",
    "sim.second_range_noise_m",
    "sim.second_periods",
];
/// The key that names the kind of SLAM.
pub const BACKEND: &str = "slam.backend";

/// What a config file says.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ConfigFile {
    /// Its parameters, not yet checked.
    pub settings: Vec<Setting>,
    /// A built-in name, or a path from the working folder.
    pub world: Option<String>,
    /// Where to start in that world.
    pub start: Option<Pose>,
    /// Keys of a ROS 2 parameter file that mean nothing on the command line.
    pub for_nodes: Vec<String>,
}

/// Reads a config file.
pub fn read(path: &Path) -> Result<ConfigFile, InputError> {
    from_tree(yaml::read(path)?, path)
}

/// Reads the tree of a config file that was kept at `path`.
pub fn from_tree(tree: Value, path: &Path) -> Result<ConfigFile, InputError> {
    let implied = implied_by_format(&tree, path);
    let mut file =
        interpret(versioned(tree, path, VERSION)?, path).map_err(|cause| InputError::new(path, cause))?;
    file.settings.splice(..0, implied);
    Ok(file)
}

/// The settings that format 1 implies. A config or a study of that format keeps the Kalman filter.
pub(super) fn implied_by_format(tree: &Value, path: &Path) -> Vec<Setting> {
    let is_first = tree.get("format_version").is_some_and(|version| plain(version).parse() == Ok(1.0));
    Vec::from_iter(
        is_first.then(|| Setting::new(BACKEND, Backend::Kalman.name(), &path.display().to_string())),
    )
}

/// A text that tells runs apart. It is what format 1 would have written, as long as the run could have been one
/// of its own, so that a study finds the runs that an earlier release has done.
pub fn identity(setup: &Setup) -> String {
    let mut tree = to_tree(setup);
    tree["format_version"] = 1.into();
    let unsaid = Config::preset_with(setup.config.profile, setup.config.planner, Backend::Kalman).to_value();
    for (group, name) in SINCE_FORMAT_1.iter().filter_map(|key| key.split_once('.')) {
        let is_unsaid = tree[group][name] == unsaid[group][name];
        tree[group].as_object_mut().filter(|_| is_unsaid).and_then(|group| group.shift_remove(name));
    }
    tree.to_string()
}

/// The keys of a tree but for `format_version`, which may be absent and may not be newer than `newest`.
pub(super) fn versioned(tree: Value, path: &Path, newest: u64) -> Result<Map<String, Value>, InputError> {
    let mut map = match tree {
        Value::Object(map) => map,
        Value::Null => Map::new(),
        _ => return Err(InputError::new(path, "expected lines of the form `key: value`")),
    };
    match map.shift_remove("format_version") {
        Some(version) => check_version(path, &version, newest).map(|()| map),
        None => Ok(map),
    }
}

/// Refuses a file of a format that this release does not know.
pub(super) fn check_version(path: &Path, version: &Value, newest: u64) -> Result<(), InputError> {
    if plain(version).parse::<f64>().is_ok_and(|number| (1..=newest).any(|known| known as f64 == number)) {
        return Ok(());
    }
    Err(InputError::new(
        path,
        format!("`format_version` is {}, but this release reads up to {newest}", excerpt(&plain(version))),
    ))
}

/// A value as a user would type it: text has no quotes.
pub fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), |text| text.trim().into())
}

fn interpret(map: Map<String, Value>, path: &Path) -> Result<ConfigFile, String> {
    let (source, mut leaves, mut file) = (path.display().to_string(), vec![], ConfigFile::default());
    flatten("", map, &mut leaves);
    let is_for_ros = ros_parameters::is_in(&leaves);
    let sections = if is_for_ros { ros_parameters::sections(leaves)?.into() } else { vec![leaves] };
    let entries = Config::default().entries();
    for section in sections {
        for setting in distinct(section, &source)? {
            let text = plain(&setting.value);
            match setting.key.as_str() {
                "world" | "start" if ["null", "", "[]"].contains(&text.as_str()) => {}
                // A group whose keys are all commented out.
                key if setting.value.is_null()
                    && entries.iter().any(|entry| entry.key.starts_with(&format!("{key}."))) => {}
                "world" => file.world = Some(locate_world(&text, path)),
                "start" => {
                    file.start = Some(parse_start(&text).map_err(|cause| format!("`start`: {cause}"))?)
                }
                key if is_for_ros && ros_parameters::is_for_nodes(key, &entries) => {
                    file.for_nodes.push(setting.key)
                }
                _ => file.settings.push(setting),
            }
        }
    }
    Ok(file)
}

/// A world that `file` names. A name with an extension is a path from that file's folder.
pub fn locate_world(name: &str, file: &Path) -> String {
    let folder = file.parent().filter(|_| Path::new(name).extension().is_some());
    folder.map_or(name.into(), |folder| folder.join(name).display().to_string())
}

/// Reads `X,Y` or `X,Y,YAW`, with or without brackets.
pub fn parse_start(text: &str) -> Result<Pose, String> {
    let parts = text.trim_matches(['[', ']', ' ']).split(',');
    let number =
        |part: &str| part.trim_matches([' ', '"']).parse().ok().filter(|value: &f64| value.is_finite());
    match parts.map(number).collect::<Option<Vec<f64>>>().as_deref() {
        Some(&[x, y]) => Ok(Pose::new(x, y, 0.0)),
        Some(&[x, y, yaw]) => Ok(Pose::new(x, y, yaw)),
        _ => Err(format!("expected X,Y or X,Y,YAW in metres and radians, not `{}`", excerpt(text))),
    }
}

/// Adds the leaves of nested maps under their dotted keys.
pub fn flatten(prefix: &str, map: Map<String, Value>, leaves: &mut Vec<(String, Value)>) {
    for (key, value) in map {
        match value {
            Value::Object(inner) => flatten(&format!("{prefix}{}.", key.trim()), inner, leaves),
            leaf => leaves.push((format!("{prefix}{}", key.trim()), leaf)),
        }
    }
}

/// Settings of which no two have the same key, as `a.b` and `b` under `a` would.
pub fn distinct(leaves: Vec<(String, Value)>, source: &str) -> Result<Vec<Setting>, String> {
    let mut seen = std::collections::HashSet::new();
    let setting = |(key, value): (String, Value)| match seen.insert(key.clone()) {
        true => Ok(Setting::new(&key, value, source)),
        false => Err(format!("`{key}` is given twice")),
    };
    leaves.into_iter().map(setting).collect()
}

/// The tree of config.yaml.
pub fn to_tree(setup: &Setup) -> Value {
    let mut map = Map::from_iter([("format_version".into(), VERSION.into())]);
    map.extend(setup.world.iter().map(|world| ("world".into(), json!(world))));
    map.extend(
        setup.start.map(|Pose { position, yaw }| ("start".into(), json!([position.x, position.y, yaw]))),
    );
    map.extend(setup.config.to_value().as_object().cloned().unwrap_or_default());
    map.into()
}

/// The text of config.yaml.
pub fn to_string(setup: &Setup) -> Result<String, YamlError> {
    yaml::to_string(&to_tree(setup))
}
