//! The manual's `siren` commands run as they are written, and its links lead somewhere.

use std::fs;
use std::path::{Path, PathBuf};

use super::desk::Desk;
use crate::log_bag_writer::{messages, sqlite_bytes};
use crate::log_drive::{blank, drive};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");
/// The ways in which a page starts the command.
const PROMPTS: [&str; 2] = ["siren ", "cargo run --release -- "];

/// The path and the text of the README and of each page.
fn pages() -> Vec<(PathBuf, String)> {
    let docs = Path::new(ROOT).join("docs").read_dir().unwrap().map(|entry| entry.unwrap().path());
    let paths = docs.chain([Path::new(ROOT).join("README.md")]);
    let read = |path: PathBuf| (path.clone(), fs::read_to_string(path).unwrap());
    paths.filter(|path| path.extension().is_some_and(|ending| ending == "md")).map(read).collect()
}

/// The arguments of each `siren` command in a page's indented blocks.
fn commands(page: &str) -> Vec<String> {
    let arguments = |line: &str| {
        let code = line.strip_prefix("    ")?.trim_start();
        PROMPTS.iter().find_map(|prompt| code.strip_prefix(prompt)).map(String::from)
    };
    page.replace("\\\n", "").lines().filter_map(arguments).collect()
}

/// The name and the content of each fenced block whose first line is a comment that names a file.
fn shown_files(page: &str) -> impl Iterator<Item = (&str, &str)> {
    page.split("```").skip(1).step_by(2).filter_map(|block| {
        let content = block.split_once('\n')?.1;
        let comment = content.strip_prefix("# ").or_else(|| content.strip_prefix("<!-- "))?;
        Some((comment.split_whitespace().next()?, content))
    })
}

/// A folder with a small stand-in for each bag that a page has its reader record. Any other file must be made there.
fn readers_desk(page: &str) -> Desk {
    let desk = Desk::new();
    for rest in page.split("ros2 bag record -o ").skip(1) {
        let bag = sqlite_bytes(&messages(&drive(|_| blank(0.0, 1_f64.to_radians(), 360))));
        desk.write(&format!("{}/0.db3", rest.split_whitespace().next().unwrap()), &bag);
    }
    desk
}

/// Each page is followed from its top, in a folder of its own. The results' commands take minutes, and are left out.
#[test]
fn every_command_writes_a_report() {
    let mut count = 0;
    for (path, page) in pages().iter().filter(|(path, _)| !path.ends_with("results.md")) {
        let desk = readers_desk(page);
        shown_files(page).for_each(|(name, content)| desk.write(name, content));
        for arguments in commands(page) {
            let ended = desk.siren(&arguments);
            let report = ended.stdout.lines().find_map(|line| line.strip_prefix("report: "));
            assert!(
                ended.status == Some(0) && report.is_some_and(|report| desk.path(report).is_file()),
                "{}: siren {arguments}: {ended:#?}",
                path.display()
            );
            let is_first_run = path.ends_with("first-run.md");
            assert!(!(is_first_run && ended.stderr.contains("warning")), "siren {arguments}: {ended:#?}");
            count += 1;
        }
    }
    assert!(count >= 15, "only {count} commands were found");
}

/// The anchors that GitHub gives to a page's headings.
fn anchors(page: &str) -> Vec<String> {
    let prose = page.split("```").step_by(2).flat_map(str::lines);
    let anchor = |heading: &str| {
        let words = heading.trim_start_matches('#').trim().to_lowercase().replace(' ', "-");
        words.chars().filter(|letter| letter.is_alphanumeric() || "-_".contains(*letter)).collect()
    };
    prose.filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_relative_link_and_anchor_resolves() {
    let (mut count, mut broken) = (0, vec![]);
    for (path, page) in pages() {
        let links = page.split("](").skip(1).map(|rest| rest.split_once(')').unwrap().0);
        for link in links.filter(|link| !link.contains("://")) {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let has_anchor = || anchors(&fs::read_to_string(&target).unwrap()).contains(&anchor.into());
            if !(target.is_file() && (anchor.is_empty() || has_anchor())) {
                broken.push(format!("{}: {link}", path.display()));
            }
            count += 1;
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
    assert!(count >= 50, "only {count} links were found");
}
