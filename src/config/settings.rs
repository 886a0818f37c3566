//! Applies what the user set to the defaults, and checks it.

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::{Value, json};

use super::tree::pointer;
use super::{Config, Entry, Profile};
use crate::planning::Boundary;
use crate::sensing::ScanParams;

/// The most numbers in a parameter's list.
const MAX_LIST_LENGTH: usize = 2000;
/// The keys of the bottom and the top of the band that is cut from a cloud.
const HEIGHTS: [&str; 2] = ["scan.min_height_m", "scan.max_height_m"];

/// One key that the user set.
#[derive(Clone, Debug, PartialEq)]
pub struct Setting {
    /// Such as `mapping.kappa`.
    pub key: String,
    /// Text is read as whatever the key holds, so `"2"` serves for a number.
    pub value: Value,
    /// Where it was set, for messages: a flag or a file.
    pub source: String,
}

impl Setting {
    /// Sets `key` to `value` on behalf of `source`.
    pub fn new(key: &str, value: impl Into<Value>, source: &str) -> Self {
        Self { key: key.trim().into(), value: value.into(), source: source.into() }
    }

    /// A copy of a tree of parameters with this one set. `entries` lists the tree's keys.
    pub fn apply<T: Serialize + DeserializeOwned>(
        &self,
        to: &T,
        entries: &[Entry],
    ) -> Result<T, ConfigError> {
        let entry = entries.iter().find(|entry| entry.key == self.key).ok_or_else(|| {
            let nearest = nearest_key(&self.key, entries.iter().map(|entry| entry.key.as_str()));
            ConfigError::UnknownKey { setting: Box::new(self.clone()), nearest }
        })?;
        let mut tree = json!(to);
        if let Some(slot) = tree.pointer_mut(&pointer(&entry.key)) {
            *slot = convert(&self.value, entry).map_err(|expected| self.refuse(expected))?;
        }
        serde_json::from_value(tree).map_err(|error| {
            let error = error.to_string();
            self.refuse(error.split_once("expected ").map_or(error.as_str(), |(_, tail)| tail).into())
        })
    }

    /// The start of the value, for a message.
    fn shown(&self) -> String {
        let text = self.value.to_string();
        text.chars().take(60).chain(text.chars().nth(60).map(|_| '…')).collect()
    }

    fn refuse(&self, expected: String) -> ConfigError {
        ConfigError::BadValue { setting: Box::new(self.clone()), expected }
    }
}

/// Why a setting was refused.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum ConfigError {
    /// There is no such parameter.
    #[error("{}: unknown parameter `{}`; the nearest is `{nearest}`", setting.source, setting.key)]
    UnknownKey {
        /// As given.
        setting: Box<Setting>,
        /// The known key that is most like it.
        nearest: String,
    },
    /// The parameter cannot take that value.
    #[error("{}: `{}` cannot be {}: expected {expected}", setting.source, setting.key, setting.shown())]
    BadValue {
        /// As given.
        setting: Box<Setting>,
        /// What it can take.
        expected: String,
    },
}

/// The known key that is most like a misspelt one, which may lack its group.
pub fn nearest_key<'a>(key: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let distance = |candidate: &&str| {
        let leaf = candidate.rsplit('.').next().unwrap_or(candidate);
        let likeness = strsim::jaro_winkler(key, candidate).max(strsim::jaro_winkler(key, leaf) - 0.01);
        (-1e6 * likeness) as i64
    };
    known.into_iter().min_by_key(distance).unwrap_or_default().into()
}

impl Config {
    /// The defaults of the chosen profile, planner, SLAM and simulated robot, with the settings applied in order.
    pub fn resolve(default_profile: Profile, settings: &[Setting]) -> Result<Self, ConfigError> {
        let chosen = Self { profile: default_profile, ..Self::default() }.with(settings)?;
        let backend = Self::preset(chosen.profile, chosen.planner).with(settings)?.slam.backend;
        let defaults =
            Self::preset_with(chosen.profile, chosen.planner, backend).simulating(chosen.sim.preset);
        let config = defaults.with(settings)?.with_derived_defaults().with(settings)?;
        let ScanParams { min_height_m: low, max_height_m: high, .. } = config.scan;
        let last_height = settings.iter().rfind(|setting| HEIGHTS.contains(&setting.key.as_str()));
        match last_height.filter(|_| low >= high) {
            Some(setting) => {
                Err(setting.refuse(format!("{} ({low}) below {} ({high})", HEIGHTS[0], HEIGHTS[1])))
            }
            None => Ok(config),
        }
    }

    fn with(mut self, settings: &[Setting]) -> Result<Self, ConfigError> {
        let entries = self.entries();
        for setting in settings {
            self = setting.apply(&self, &entries)?;
            if Boundary::from_numbers(&self.mission.boundary_m).is_none() {
                return Err(setting.refuse("xmin, ymin, xmax, ymax, or three or more x, y pairs".into()));
            }
            if ![0, 3].contains(&self.sim.second_lidar.len()) {
                return Err(setting.refuse("x, y, yaw".into()));
            }
        }
        Ok(self)
    }
}

fn number(value: &Value) -> Option<f64> {
    value.as_f64().or_else(|| value.as_str()?.trim().parse().ok()).filter(|number| number.is_finite())
}

/// The value in the type of the entry, or else a description of that type.
fn convert(value: &Value, entry: &Entry) -> Result<Value, String> {
    let text = value.as_str().map_or_else(|| value.to_string(), |text| text.trim().into());
    let in_range = |number: &f64| entry.range.as_ref().is_none_or(|range| range.contains(number));
    let range = entry.range.as_ref().map(|range| format!(" from {} to {}", range.start(), range.end()));
    let range = range.unwrap_or_default();
    match &entry.value {
        Value::Bool(_) => {
            text.to_lowercase().parse::<bool>().map(Value::from).or(Err("true or false".into()))
        }
        Value::Number(default) if default.is_f64() => {
            number(value).filter(in_range).map(Value::from).ok_or(format!("a number{range}"))
        }
        Value::Number(_) => {
            let whole =
                || number(value).filter(|n| n.fract() == 0.0 && (0.0..1e15).contains(n)).map(|n| n as u64);
            let count = text.parse::<u64>().ok().or_else(whole).filter(|&count| in_range(&(count as f64)));
            count.map(Value::from).ok_or(format!("a whole number{range}, not negative"))
        }
        Value::Array(_) => {
            let items = text.trim_matches(['[', ']']).split(',').filter(|item| !item.trim().is_empty());
            let numbers: Option<Vec<f64>> =
                items.map(|item| number(&json!(item.trim_matches('"'))).filter(in_range)).collect();
            let numbers = numbers.filter(|numbers| numbers.len() <= MAX_LIST_LENGTH);
            numbers
                .map(Value::from)
                .ok_or(format!("a list of numbers{range}, within the limit of {MAX_LIST_LENGTH}"))
        }
        _ if value.is_string() => Ok(text.into()),
        _ => Err("a text".into()),
    }
}
