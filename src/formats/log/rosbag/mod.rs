//! Reads a bag with no ROS: a ROS 1 bag, sqlite3 or MCAP, compressed or not, in one file or several.

mod inventory;
mod mcap_file;
mod messages;
mod ring;
mod ros1_file;
mod ros1_index;
mod ros1_record;
mod sensor_choice;
mod sqlite_file;
mod storage;
mod time_order;
mod topic_list;
mod tracker;
mod wire;

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};

use self::inventory::Inventory;
use self::storage::{Kind, Stop, Topic, stop_if};
pub use self::storage::{MAX_DECODED_BYTES, MAX_EXPANSION, MAX_MESSAGE_BYTES, MAX_TOPICS, is_storage};
use self::time_order::Disorder;
use self::tracker::Tracker;
use self::wire::DecodeError;
use super::{Sink, Topics, livox};
use crate::formats::error::excerpt;
use crate::formats::{InputError, text, yaml};
use crate::sensing::CloudError;

/// The file that lists a bag's other files.
pub const METADATA: &str = "metadata.yaml";
const ROS2_SUFFIXES: &[&str] = &[".db3", ".mcap"];

/// Hands each scan of a bag to `sink`. `path` is its folder, its metadata, or one of its files.
pub fn read(
    path: &Path,
    topics: &Topics,
    cancel: &AtomicBool,
    sink: Sink,
) -> Result<Vec<String>, InputError> {
    let (files, mut notices) = files(path)?;
    let mut chosen = topics.scans().map_err(|cause| InputError::new(path, cause))?;
    let (mut inventory, mut breaks) = take_inventory(&files, &chosen, cancel)?;
    if chosen.is_empty() {
        let choice = sensor_choice::choose(&files, &inventory, cancel);
        notices.extend(choice.reason);
        if let Some(cloud) = choice.cloud {
            chosen = vec![cloud];
            (inventory, breaks) = take_inventory(&files, &chosen, cancel)?;
        }
    }
    notices.extend(breaks);
    if cancel.load(Ordering::Relaxed) {
        return Ok(notices);
    }
    let refuse = |cause, notices: &[String]| InputError::new(path, [&[cause], notices].concat().join("; "));
    let mut sources =
        inventory.sources(&chosen, topics.odometry.as_deref()).map_err(|cause| refuse(cause, &notices))?;
    notices.append(&mut sources.notices);

    let (mut tracker, mut damaged, mut first_damage) = (Tracker::new(sources, &topics.params), 0, None);
    let mut was_stopped = false;
    read_files(&files, |index, file| {
        time_order::read(file, inventory.delays[index], &chosen, cancel, &mut |topic, _, message| {
            if let Some(damage) = tolerate(topic, tracker.take(topic, message))? {
                damaged += 1;
                first_damage.get_or_insert(damage);
            }
            stop_if(tracker.release(false, sink).is_break()).inspect_err(|_| was_stopped = true)
        })
    })?;
    if was_stopped || cancel.load(Ordering::Relaxed) {
        return Ok(notices);
    }
    let _ = tracker.release(true, sink);
    notices.extend(
        first_damage.map(|damage| format!("{damaged} damaged messages were left out; the first is {damage}")),
    );
    let Tracker { placed, unplaced, first_gap, unflattened, .. } = tracker;
    notices.extend(unflattened.map(|(count, first)| format!("{count} clouds were left out: {first}")));
    if unplaced > 0 {
        notices.push(format!(
            "{unplaced} of {} scans have no pose and were left out: {first_gap}",
            placed + unplaced
        ));
    }
    if placed > 0 {
        return Ok(notices);
    }
    if damaged > 0 && chosen.iter().any(|topic| inventory.topics.0[topic] == Kind::LivoxCloud) {
        notices.push(livox::ADVICE.into());
    }
    Err(refuse("no scan can be used".into(), &notices))
}

/// The first pass, which reads no clouds but those that are named, and a warning for each broken file.
fn take_inventory(
    files: &[PathBuf],
    clouds: &[String],
    cancel: &AtomicBool,
) -> Result<(Inventory, Vec<String>), InputError> {
    let mut inventory = Inventory::default();
    let notices = read_files(files, |_, file| {
        let mut disorder = Disorder::default();
        let ending = storage::read(file, clouds, cancel, &mut |topic, time, message| {
            if topic.is_read(clouds) {
                disorder.take(topic, time);
            }
            tolerate(topic, inventory.take(topic, time, message))?;
            let too_many = || Stop::Refused(format!("it has more topics than the limit of {MAX_TOPICS}"));
            (inventory.topic_count() <= MAX_TOPICS).then_some(()).ok_or_else(too_many)
        });
        inventory.delays.push(disorder.delay());
        ending
    })?;
    Ok((inventory, notices))
}

/// A message that passes a limit ends the reading. One that is only damaged is described, and left out.
fn tolerate(topic: &Topic, result: Result<(), DecodeError>) -> Result<Option<String>, Stop> {
    let describe = |error| format!("a message on {}: {error}", excerpt(&topic.name));
    match result {
        Ok(()) => Ok(None),
        Err(
            error @ (DecodeError::Encoding
            | DecodeError::Short
            | DecodeError::Cloud(CloudError::ShortData(..))),
        ) => Ok(Some(describe(error))),
        Err(error) => Err(Stop::Refused(describe(error))),
    }
}

/// Reads each file in turn, and returns a warning for each file that is broken.
fn read_files(
    files: &[PathBuf],
    mut read: impl FnMut(usize, &Path) -> Result<(), Stop>,
) -> Result<Vec<String>, InputError> {
    let mut notices = vec![];
    for (index, file) in files.iter().enumerate() {
        match read(index, file) {
            Ok(()) => {}
            Err(Stop::Asked) => break,
            Err(Stop::Refused(cause)) => return Err(InputError::new(file, cause)),
            Err(Stop::Broken(cause)) => notices.push(format!(
                "{} is cut off or damaged ({}); what comes before is used",
                file.display(),
                excerpt(&cause)
            )),
        }
    }
    Ok(notices)
}

/// A bag's files in order, and warnings about those that are missing.
fn files(path: &Path) -> Result<(Vec<PathBuf>, Vec<String>), InputError> {
    let folder = match path.parent() {
        _ if path.is_dir() => path,
        Some(parent) if path.ends_with(METADATA) => {
            if parent.as_os_str().is_empty() {
                Path::new(".")
            } else {
                parent
            }
        }
        _ => return Ok((vec![path.into()], vec![])),
    };
    let ros1_files = found_files(folder, &[".bag"]).unwrap_or_default();
    if !ros1_files.is_empty() && found_files(folder, ROS2_SUFFIXES)?.is_empty() {
        let count = ros1_files.len();
        let notice = format!("the folder's {count} ROS 1 bags are read as the parts of one recording");
        return Ok((ros1_files, Vec::from_iter((count > 1).then_some(notice))));
    }
    let mut notices = vec![];
    let mut files = listed_files(folder).unwrap_or_else(|error| {
        notices.push(format!("{error}; the bag's files are taken in the order of their numbers"));
        vec![]
    });
    for missing in files.extract_if(.., |file| !file.is_file()) {
        notices.push(format!("{} is missing, though {METADATA} lists it", missing.display()));
    }
    if files.is_empty() {
        files = found_files(folder, ROS2_SUFFIXES)?;
    }
    if files.is_empty() {
        return Err(InputError::new(folder, "the folder is no bag: it has no .db3, .mcap or .bag file"));
    }
    Ok((files, notices))
}

fn listed_files(folder: &Path) -> Result<Vec<PathBuf>, InputError> {
    let path = folder.join(METADATA);
    let tree = yaml::parse(&text::read(&path)?).map_err(|error| InputError::new(&path, error))?;
    let list =
        tree.pointer("/rosbag2_bagfile_information/relative_file_paths").and_then(|list| list.as_array());
    // Old versions put the folder's own name in front.
    let names = list.into_iter().flatten().filter_map(|name| Path::new(name.as_str()?).file_name());
    let mut seen = std::collections::BTreeSet::new();
    let files: Vec<_> = names.filter(|name| seen.insert(*name)).map(|name| folder.join(name)).collect();
    Some(files).filter(|files| !files.is_empty()).ok_or_else(|| InputError::new(&path, "it lists no files"))
}

fn found_files(folder: &Path, suffixes: &[&str]) -> Result<Vec<PathBuf>, InputError> {
    let entries = folder.read_dir().map_err(|error| InputError::unreadable(folder, error))?;
    let mut files = vec![];
    for path in entries.flatten().map(|entry| entry.path()) {
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let unpacked = name.strip_suffix(".zstd").unwrap_or(&name);
        let stem = suffixes.iter().find_map(|suffix| unpacked.strip_suffix(suffix));
        files.extend(
            stem.filter(|stem| !stem.starts_with('.'))
                .map(|stem| (stem.len(), stem.to_string(), path.clone())),
        );
    }
    // By length first, so that bag_10 follows bag_9. Playing a compressed bag leaves an unpacked twin.
    files.sort();
    files.dedup_by(|one, other| one.1 == other.1);
    Ok(files.into_iter().map(|(.., path)| path).collect())
}
