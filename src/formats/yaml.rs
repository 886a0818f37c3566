//! YAML in and out. No other module names `serde_yaml`, which is archived and may have to be replaced.

use std::path::Path;

use serde::Serialize;
use serde_json::Value;

use super::tree::{self, too_deep};
use super::{InputError, text};

/// The largest config file, study file or YAML file of a map.
pub const MAX_YAML_BYTES: u64 = 1 << 20;
/// The most that the depth of brackets, summed over a text's bytes, may come to.
const MAX_SCANNING: usize = 100_000_000;

/// What is wrong with a text, and on which line. The caller names the file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct YamlError(String);

impl From<serde_yaml::Error> for YamlError {
    fn from(error: serde_yaml::Error) -> Self {
        Self(error.to_string())
    }
}

/// Reads a file as [`parse`] reads a text.
pub fn read(path: &Path) -> Result<Value, InputError> {
    parse(&text::read_within(path, MAX_YAML_BYTES)?).map_err(|error| InputError::new(path, error))
}

/// Reads one document as a tree. Keys become text, `<<` merges, and a repeated key is an error.
///
/// An empty document is `Null`. NaN and the infinities, which the tree cannot hold, become text.
pub fn parse(text: &str) -> Result<Value, YamlError> {
    check_brackets(text)?;
    let tree = tree::within(serde_yaml::Deserializer::from_str(text), text.len());
    tree.map_err(|error| YamlError(format!("{error}{}", likely_cause(text).unwrap_or_default())))
}

/// Names a fault that pasting or an editor often causes, and that the parser's own message does not explain.
fn likely_cause(text: &str) -> Option<String> {
    text.lines().zip(1..).find_map(|(line, number)| {
        let cause = match line.trim_start_matches(' ') {
            rest if rest.starts_with('\t') => "is indented with a tab, where YAML needs spaces",
            rest if rest.starts_with("```") => "is a Markdown fence",
            rest if rest.contains('\u{a0}') => "holds a no-break space",
            _ => return None,
        };
        Some(format!("; line {number} {cause}"))
    })
}

/// Writes one document.
pub fn to_string(value: &impl Serialize) -> Result<String, YamlError> {
    Ok(serde_yaml::to_string(value)?)
}

/// The scanner's time per token follows the depth of brackets, and it runs before any visitor does.
///
/// A closing bracket in a quote, a comment or a tag closes nothing, so a bracket that holds one stays counted.
fn check_brackets(text: &str) -> Result<(), YamlError> {
    let (mut open, mut doubtful, mut work) = (0_usize, 0, 0);
    for (index, line) in text.lines().enumerate() {
        for byte in line.bytes() {
            match byte {
                b'[' | b'{' => open += 1,
                b']' | b'}' => open = open.saturating_sub(1),
                b'"' | b'\'' | b'#' | b'!' => doubtful += std::mem::take(&mut open),
                _ => {}
            }
            work += open + doubtful;
            if work > MAX_SCANNING {
                return Err(YamlError(format!("{} at line {}", too_deep(), index + 1)));
            }
        }
    }
    Ok(())
}
