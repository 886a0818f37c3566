//! Config files: config.yaml as a run writes it, any part of it, or a ROS 2 parameter file.

use std::path::Path;

use serde_json::{Map, Value, json};

use super::yaml::{self, YamlError};
use super::{InputError, text};
use crate::config::Setting;
use crate::geometry::Pose;
use crate::run::Setup;

/// The version that is written, and the newest that is read.
const VERSION: u64 = 1;
/// The nodes whose sections of a ROS parameter file count.
const NODES: [&str; 6] =
    ["kf_slam", "uncertainty_mapper", "frontier_extractor", "planner", "path_follower", "simulator"];
const ROS_SECTION: &str = "ros__parameters";

/// What a config file says.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct ConfigFile {
    /// Its parameters, not yet checked.
    pub settings: Vec<Setting>,
    /// A built-in name, or a path from the working folder.
    pub world: Option<String>,
    /// Where to start in that world.
    pub start: Option<Pose>,
}

/// Reads a config file.
pub fn read(path: &Path) -> Result<ConfigFile, InputError> {
    from_tree(read_tree(path)?, path)
}

/// Reads the tree of a config file that was kept at `path`.
pub fn from_tree(tree: Value, path: &Path) -> Result<ConfigFile, InputError> {
    interpret(versioned(tree, path, VERSION)?, path).map_err(|cause| InputError::new(path, cause))
}

pub(super) fn read_tree(path: &Path) -> Result<Value, InputError> {
    yaml::parse(&text::read(path)?).map_err(|error| InputError::new(path, error))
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
        format!("`format_version` is {version}, but this release reads up to {newest}"),
    ))
}

/// A value as a user would type it: text has no quotes.
pub fn plain(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), |text| text.trim().into())
}

fn interpret(mut map: Map<String, Value>, path: &Path) -> Result<ConfigFile, String> {
    let mut take = |key| map.shift_remove(key).filter(|value| !value.is_null()).as_ref().map(plain);
    let world = take("world").map(|name| locate_world(&name, path));
    let start = take("start").map(|text| parse_start(&text).map_err(|cause| format!("`start`: {cause}")));
    let source = path.display().to_string();
    let (mut all, mut sections) = (vec![], vec![]);
    flatten("", map, &mut all);
    if all.iter().any(|(key, _)| key.contains(ROS_SECTION)) {
        ros_sections(all, &mut sections)?;
    } else {
        sections.push(all);
    }
    let mut settings = vec![];
    for section in sections {
        settings.extend(distinct(section, &source)?);
    }
    Ok(ConfigFile { settings, world, start: start.transpose()? })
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
        _ => Err(format!("expected X,Y or X,Y,YAW in metres and radians, not `{text}`")),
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

/// Sorts a ROS file's keys into those for every node and those for one of ours. Other nodes' are left out.
fn ros_sections(
    leaves: Vec<(String, Value)>,
    sections: &mut Vec<Vec<(String, Value)>>,
) -> Result<(), String> {
    let (mut for_all, mut for_one) = (vec![], Vec::<(String, Value)>::new());
    for (path, value) in leaves {
        let (node, key) = path
            .split_once(&format!(".{ROS_SECTION}."))
            .ok_or_else(|| format!("`{path}` is outside every node's `{ROS_SECTION}`"))?;
        let node = node.rsplit(['/', '.']).next().unwrap_or(node);
        let leaf = (key.to_string(), value);
        if is_for_nodes_only(key) {
            continue;
        } else if node.starts_with('*') {
            for_all.push(leaf);
        } else if NODES.contains(&node) && !for_one.contains(&leaf) {
            for_one.push(leaf);
        }
    }
    if for_all.is_empty() && for_one.is_empty() {
        return Err(format!("no parameter is set for `/**` or for any of {}", NODES.join(", ")));
    }
    sections.extend([for_all, for_one]);
    Ok(())
}

/// Whether a key means something to a ROS node, but nothing on the command line.
fn is_for_nodes_only(key: &str) -> bool {
    key == "use_sim_time" || key.starts_with("qos_overrides.")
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
