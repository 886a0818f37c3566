//! Reads parameters from `-p` and `--params-file`, in the order given.
//!
//! r2r's own reading lets a file win over a later `-p`, knows one wildcard, and cannot name a key's source.

use std::path::Path;

use anyhow::{Context, Result, bail};
use serde_json::Value;

use crate::config::Setting;
use crate::formats::{text, yaml};

/// A setting, and the nodes that it is for: a name, or a path that may hold `*` and `**`.
pub struct Argument {
    nodes: String,
    pub setting: Setting,
}

impl Argument {
    /// Whether it is for the node with this full name.
    pub fn is_for(&self, node: &str) -> bool {
        let split = |path| str::split(path, '/').filter(|part| !part.is_empty()).collect::<Vec<_>>();
        let (pattern, name) = (split(&self.nodes), split(node));
        name.last() == Some(&self.nodes.as_str()) || matches(&pattern, &name)
    }
}

fn matches(pattern: &[&str], name: &[&str]) -> bool {
    match (pattern, name) {
        (["**", rest @ ..], _) => (0..=name.len()).any(|skipped| matches(rest, &name[skipped..])),
        ([first, rest @ ..], [part, tail @ ..]) => (*first == "*" || first == part) && matches(rest, tail),
        _ => pattern.is_empty() && name.is_empty(),
    }
}

/// The settings and the remapping rules on a command line. rcl checks the rest of it.
pub fn read(mut words: impl Iterator<Item = String>) -> Result<(Vec<Argument>, Vec<String>)> {
    let (mut arguments, mut rules, mut is_for_ros) = (vec![], vec![], false);
    while let Some(word) = words.next() {
        match word.as_str() {
            "--ros-args" | "--" => is_for_ros = word != "--",
            _ if !is_for_ros => {
                bail!("unexpected `{word}`: parameters go after --ros-args, as -p KEY:=VALUE")
            }
            "-p" | "--param" => arguments.push(from_flag(&words.next().unwrap_or_default())?),
            "-r" | "--remap" => rules.extend(words.next()),
            "--params-file" => {
                let path = words.next().context("--params-file needs a file")?;
                let tree = yaml::parse(&text::read(Path::new(&path))?).context(path.clone())?;
                from_file(&tree, "", &path, &mut arguments)?;
            }
            _ => {}
        }
    }
    Ok((arguments, rules))
}

fn from_flag(rule: &str) -> Result<Argument> {
    let (key, text) = rule.split_once(":=").with_context(|| format!("-p {rule}: expected KEY:=VALUE"))?;
    let (nodes, key) = key.split_once(':').unwrap_or(("**", key));
    let unquoted = yaml::parse(text).ok().filter(Value::is_string);
    Ok(Argument { nodes: nodes.into(), setting: Setting::new(key, unquoted.unwrap_or(text.into()), "-p") })
}

fn from_file(tree: &Value, nodes: &str, path: &str, arguments: &mut Vec<Argument>) -> Result<()> {
    let Value::Object(sections) = tree else {
        bail!(
            "{path}: `{nodes}` must lead to `ros__parameters`, as in `/**: {{ros__parameters: {{seed: 1}}}}`"
        );
    };
    for (name, section) in sections {
        if name == "ros__parameters" {
            flatten(section, "", &mut |key, value| {
                arguments
                    .push(Argument { nodes: nodes.into(), setting: Setting::new(key, value.clone(), path) });
            });
        } else {
            from_file(section, &joined(nodes, '/', name), path, arguments)?;
        }
    }
    Ok(())
}

fn flatten(tree: &Value, key: &str, found: &mut impl FnMut(&str, &Value)) {
    match tree {
        Value::Object(map) => {
            map.iter().for_each(|(name, value)| flatten(value, &joined(key, '.', name), found))
        }
        Value::Null if key.is_empty() => {}
        value => found(key, value),
    }
}

fn joined(head: &str, separator: char, tail: &str) -> String {
    if head.is_empty() { tail.into() } else { format!("{head}{separator}{tail}") }
}
