//! Chooses between a bag's only LaserScan and its clouds, from a sample of their messages.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::atomic::AtomicBool;

use super::inventory::{Inventory, SAMPLED_MESSAGES};
use super::storage::{self, stop_if};
use super::topic_list::list;
use super::{messages, read_files, ring};
use crate::formats::error::excerpt;
use crate::sensing::{Measurement, SIMULTANEOUS_S};

/// This many clouds of each topic are compared with their scans. A driver's first sweeps may be partial.
const COMPARED_CLOUDS: usize = 5;

/// What to follow if the user has named no topic.
#[derive(Default)]
pub(super) struct Choice {
    /// The topic, if it is one of clouds.
    pub cloud: Option<String>,
    /// Why, if there was a LaserScan and a cloud to choose from.
    pub reason: Option<String>,
}

/// A LaserScan serves, unless it is a tilted ring of a cloud.
pub(super) fn choose(files: &[PathBuf], inventory: &Inventory, cancel: &AtomicBool) -> Choice {
    let Some(preferred) = inventory.topics.lone_sensor() else { return Choice::default() };
    let clouds = inventory.topics.clouds();
    if clouds.contains(preferred) {
        return Choice { cloud: Some(preferred.clone()), reason: None };
    }
    if clouds.is_empty() {
        return Choice::default();
    }
    let (frames, scan_topic) = (inventory.first_frames(preferred), excerpt(preferred));
    let (mut choice, mut heard, mut sampled, mut compared) = (Choice::default(), BTreeSet::new(), 0, 0);
    // A cloud that cannot be read is no evidence. It is reported only if it is used.
    let _ = read_files(files, |_, file| {
        storage::read(file, &clouds, cancel, &mut |topic, _, message| {
            if !topic.kind.is_cloud() {
                return Ok(());
            }
            heard.insert(topic.name.clone());
            sampled += 1;
            if let Ok((time, cloud_frame)) = messages::header(topic, message)
                && let Some((scan_frame, scan)) =
                    inventory.scans.iter().find(|(_, scan)| (scan.time - time).abs() <= SIMULTANEOUS_S)
                && let Ok(scan_from_cloud) = frames.lookup(scan_frame, &cloud_frame, time)
                && let Ok((_, Measurement::Cloud(cloud))) = messages::measurement(topic, message)
            {
                compared += 1;
                if let Some(degrees) = ring::elevation(scan, &cloud, &scan_from_cloud) {
                    choice.cloud = Some(topic.name.clone());
                    choice.reason = Some(format!(
                        "{} is used, since {scan_topic} is only one of its rings, at an elevation of {degrees:.0} degrees",
                        excerpt(&topic.name)
                    ));
                }
            }
            let has_enough =
                sampled >= SAMPLED_MESSAGES * clouds.len() || compared >= COMPARED_CLOUDS * clouds.len();
            stop_if(choice.cloud.is_some() || has_enough)
        })
    });
    if choice.cloud.is_none() && !heard.is_empty() {
        choice.reason = Some(format!(
            "{scan_topic} is used, since a planar scan is preferred to a cloud; --scan-topic can choose or add: {}",
            list(&heard)
        ));
    }
    choice
}
