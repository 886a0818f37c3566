//! docs/parameters.md lists the parameter tree as the code declares it.

use siren_slam::internals::config::{Config, Entry, Profile};
use siren_slam::internals::formats::config_file::plain;

const PAGE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/docs/parameters.md");
/// What follows this heading is written from the code.
const HEADING: &str = "\n## General\n";
const COLUMNS: &str = "\n| key | paper | robot | range | meaning |\n| --- | --- | --- | --- | --- |\n";

/// With four digits at most.
fn short(number: f64) -> String {
    let rounded: f64 = format!("{number:.3e}").parse().unwrap();
    if rounded.abs() >= 1e6 { format!("{rounded:e}") } else { rounded.to_string() }
}

fn tables() -> String {
    let [paper, robot] =
        [Profile::Paper, Profile::Robot].map(|profile| Config::preset(profile, Default::default()));
    let value = |entry: &Entry| entry.value.as_f64().map_or_else(|| plain(&entry.value), short);
    let (mut text, mut last_group) = (format!("{HEADING}{COLUMNS}"), String::new());
    for (entry, other) in paper.entries().iter().zip(&robot.entries()) {
        if let Some((group, _)) = entry.key.split_once('.').filter(|(group, _)| *group != last_group) {
            text += &format!("\n## {group}\n{COLUMNS}");
            last_group = group.into();
        }
        let robot = if other.value == entry.value { String::new() } else { value(other) };
        let range =
            entry.range.as_ref().map(|range| format!("{} to {}", short(*range.start()), short(*range.end())));
        let (range, doc) = (range.unwrap_or_default(), entry.doc.replace('|', "\\|"));
        text += &format!("| `{}` | {} | {robot} | {range} | {doc} |\n", entry.key, value(entry));
    }
    text
}

#[test]
fn is_in_step_with_the_code() {
    let page = std::fs::read_to_string(PAGE).unwrap();
    let expected = page.split_once(HEADING).unwrap().0.to_string() + &tables();
    if std::env::var_os("UPDATE_DOCS").is_some() {
        std::fs::write(PAGE, &expected).unwrap();
    }
    let is_in_step = std::fs::read_to_string(PAGE).unwrap() == expected;
    assert!(is_in_step, "to update docs/parameters.md: UPDATE_DOCS=1 cargo test --test core parameters_page");
}
