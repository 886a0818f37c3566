//! Reads explore_lite's parameter files as they are. Its other keys are ours too.

use crate::config::{Entry, Setting};

/// The node that its files name. All of ours answer to it.
pub const NODE: &str = "explore_node";

/// Its keys, and ours of the same meaning.
const SYNONYMS: [(&str, &str); 4] = [
    ("return_to_init", "mission.return_home"),
    ("min_frontier_size", "frontier.min_size_m"),
    ("progress_timeout", "planning.progress_timeout_s"),
    ("transform_tolerance", "transform_tolerance_s"),
];
/// The weights of its cost for a frontier.
const UNUSED: [&str; 3] = ["potential_scale", "gain_scale", "orientation_scale"];

/// Gives its keys our names, and takes out those that mean nothing here. Returns a notice that names them.
pub fn translate(settings: &mut Vec<Setting>) -> Option<String> {
    for setting in settings.iter_mut() {
        if let Some((theirs, ours)) = SYNONYMS.iter().find(|(theirs, _)| *theirs == setting.key) {
            (setting.key, setting.source) = (ours.to_string(), format!("{} ({theirs})", setting.source));
        }
    }
    let given = UNUSED.into_iter().filter(|key| settings.iter().any(|setting| setting.key == *key));
    let names = Vec::from_iter(given).join(", ");
    settings.retain(|setting| !UNUSED.contains(&setting.key.as_str()));
    (!names.is_empty())
        .then(|| format!("ignoring explore_lite's {names}: `planner` and `sigma_max` choose goals"))
}

/// Our entries once more, under its names.
pub fn synonyms(entries: &[Entry]) -> Vec<Entry> {
    let rename = |(theirs, ours): &(&str, &str)| {
        let entry = entries.iter().find(|entry| entry.key == *ours)?;
        Some(Entry { key: theirs.to_string(), ..entry.clone() })
    };
    SYNONYMS.iter().filter_map(rename).collect()
}
