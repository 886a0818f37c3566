//! Study files: the worlds, starts, planners, parameter values and seeds to combine.

use std::path::Path;

use serde_json::{Map, Value};

use super::config_file::{distinct, flatten, implied_by_format, locate_world, parse_start, plain, versioned};
use super::error::excerpt;
use super::{InputError, yaml};
use crate::config::{Config, Setting, nearest_key};
use crate::geometry::Pose;

/// The version that is documented, and the newest that is read.
const VERSION: u64 = 2;
/// The most runs in one study.
pub const MAX_RUNS: usize = 100_000;
/// The paper uses five runs of each kind.
const DEFAULT_SEEDS: u64 = 5;

/// What a study combines. Every list has at least one entry.
#[derive(Clone, Debug, PartialEq)]
pub struct StudyFile {
    /// Each world, by a built-in name or a path, with its starts. `None` is the world's own start.
    pub worlds: Vec<(String, Vec<Option<Pose>>)>,
    /// A setting of `planner` for each planner to run.
    pub planners: Vec<Setting>,
    /// For each key, the values to try.
    pub parameters: Vec<Vec<Setting>>,
    /// The seeds with which each combination is run.
    pub seeds: Vec<u64>,
}

/// Reads a study file.
pub fn read(path: &Path) -> Result<StudyFile, InputError> {
    from_tree(yaml::read(path)?, path)
}

/// Reads the tree of a study file that was kept at `path`.
pub fn from_tree(tree: Value, path: &Path) -> Result<StudyFile, InputError> {
    let mut implied = implied_by_format(&tree, path);
    let mut file =
        interpret(versioned(tree, path, VERSION)?, path).map_err(|cause| InputError::new(path, cause))?;
    implied.retain(|setting| file.parameters.iter().flatten().all(|own| own.key != setting.key));
    file.parameters.extend(implied.into_iter().map(|setting| vec![setting]));
    Ok(file)
}

fn interpret(map: Map<String, Value>, path: &Path) -> Result<StudyFile, String> {
    let source = path.display().to_string();
    let [worlds, starts, planners, parameters, seeds] =
        fields(map, ["worlds", "starts", "planners", "parameters", "seeds"])?;
    let starts = read_starts(starts)?.unwrap_or(vec![None]);
    let worlds = list("worlds", worlds)?.ok_or("`worlds` is missing")?;
    if worlds.len() * starts.len() > MAX_RUNS {
        return Err(format!("the study has more runs than the limit of {MAX_RUNS}"));
    }
    let planners = list("planners", planners)?.unwrap_or(vec![Config::default().planner.name().into()]);
    Ok(StudyFile {
        worlds: worlds.into_iter().map(|world| read_world(world, &starts, path)).collect::<Result<_, _>>()?,
        planners: planners.into_iter().map(|name| Setting::new("planner", name, &source)).collect(),
        parameters: read_parameters(parameters, &source)?,
        seeds: read_seeds(seeds)?,
    })
}

/// The values of some keys, which are all that the map may have.
fn fields<const N: usize>(mut map: Map<String, Value>, keys: [&str; N]) -> Result<[Value; N], String> {
    let values = keys.map(|key| map.shift_remove(key).unwrap_or_default());
    match map.keys().next() {
        Some(key) => Err(format!("unknown key `{key}`; the nearest is `{}`", nearest_key(key, keys))),
        None => Ok(values),
    }
}

/// A list, for which one value may stand alone.
fn list(key: &str, value: Value) -> Result<Option<Vec<Value>>, String> {
    match value {
        Value::Null => Ok(None),
        Value::Array(items) if items.is_empty() => Err(format!("`{key}` is an empty list")),
        Value::Array(items) => Ok(Some(items)),
        single => Ok(Some(vec![single])),
    }
}

fn read_world(
    world: Value,
    starts: &[Option<Pose>],
    path: &Path,
) -> Result<(String, Vec<Option<Pose>>), String> {
    let [name, own_starts] = match world {
        Value::Object(map) => fields(map, ["world", "starts"])?,
        name => [name, Value::Null],
    };
    let name = name
        .as_str()
        .ok_or(format!("a world must be a name or a path, not {}", excerpt(&name.to_string())))?;
    Ok((locate_world(name.trim(), path), read_starts(own_starts)?.unwrap_or(starts.into())))
}

fn read_starts(starts: Value) -> Result<Option<Vec<Option<Pose>>>, String> {
    if let Ok(single) = parse_start(&plain(&starts)) {
        return Ok(Some(vec![Some(single)]));
    }
    let start =
        |start: &Value| parse_start(&plain(start)).map(Some).map_err(|cause| format!("`starts`: {cause}"));
    list("starts", starts)?.map(|starts| starts.iter().map(start).collect()).transpose()
}

fn read_seeds(seeds: Value) -> Result<Vec<u64>, String> {
    let whole = |value: &Value| plain(value).trim_end_matches(".0").parse::<u64>().ok();
    let read = match &seeds {
        Value::Null => Some((0..DEFAULT_SEEDS).collect()),
        Value::Array(items) => items.iter().map(whole).collect(),
        count => whole(count).filter(|&count| count <= MAX_RUNS as u64).map(|count| (0..count).collect()),
    };
    read.filter(|seeds: &Vec<u64>| !seeds.is_empty()).ok_or(format!(
        "`seeds` cannot be {}: expected a count from 1 to the limit of {MAX_RUNS}, or a list of whole numbers",
        excerpt(&seeds.to_string())
    ))
}

fn read_parameters(parameters: Value, source: &str) -> Result<Vec<Vec<Setting>>, String> {
    let mut leaves = vec![];
    match parameters {
        Value::Object(map) => flatten("", map, &mut leaves),
        Value::Null => {}
        _ => return Err("`parameters` takes lines of the form `key: value` or `key: [value, value]`".into()),
    }
    let entries = Config::default().entries();
    let choices = |Setting { key, value, .. }| {
        let holds_a_list = entries.iter().any(|entry| entry.key == key && entry.value.is_array());
        let values = match holds_a_list && !value[0].is_array() {
            true => vec![value],
            false => list(&key, value)?.ok_or(format!("`{key}` has no value"))?,
        };
        Ok(values.into_iter().map(|value| Setting::new(&key, value, source)).collect())
    };
    distinct(leaves, source)?.into_iter().map(choices).collect()
}
