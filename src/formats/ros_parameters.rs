//! A ROS 2 parameter file, as the command line reads it.

use std::collections::HashSet;

use serde_json::Value;

use crate::config::Entry;

/// The nodes whose sections count.
const NODES: [&str; 7] = [
    "kf_slam",
    "graph_slam",
    "uncertainty_mapper",
    "frontier_extractor",
    "planner",
    "path_follower",
    "simulator",
];
const SECTION: &str = "ros__parameters";

/// Values under their dotted keys.
type Leaves = Vec<(String, Value)>;

/// Whether the leaves are those of such a file.
pub(super) fn is_in(leaves: &Leaves) -> bool {
    leaves.iter().any(|(key, _)| key.contains(SECTION))
}

/// Sorts the keys into those for every node and those for one of ours. Other nodes' are left out.
pub(super) fn sections(leaves: Leaves) -> Result<[Leaves; 2], String> {
    let (mut for_all, mut for_one, mut seen) = (vec![], vec![], HashSet::new());
    for (path, value) in leaves {
        let (node, key) = path
            .split_once(&format!(".{SECTION}."))
            .ok_or_else(|| format!("`{path}` is outside every node's `{SECTION}`"))?;
        let node = node.rsplit(['/', '.']).next().unwrap_or(node);
        if node.starts_with('*') {
            for_all.push((key.into(), value));
        } else if NODES.contains(&node) && seen.insert((key.to_string(), value.to_string())) {
            for_one.push((key.into(), value));
        }
    }
    if for_all.is_empty() && for_one.is_empty() {
        return Err(format!("no parameter is set for `/**` or for any of {}", NODES.join(", ")));
    }
    Ok([for_all, for_one])
}

/// Whether a key is unrelated to our parameters: it is in none of their groups, and is no misspelling of one.
pub(super) fn is_for_nodes(key: &str, entries: &[Entry]) -> bool {
    !entries.iter().any(|entry| match entry.key.split_once('.') {
        Some((group, leaf)) => key == leaf || key.split_once('.').is_some_and(|(start, _)| start == group),
        None => {
            key.len().abs_diff(entry.key.len()) <= 2
                && strsim::osa_distance(key, &entry.key) <= entry.key.len() / 6
        }
    })
}
