//! A bag's topics, and the choice among them of those that a replay follows.

use std::collections::BTreeMap;

use super::storage::{Kind, RANGE_SENSORS};
use crate::formats::error::excerpt;

/// The most topics that a message lists.
const LISTED: usize = 20;

/// The kind of each topic, by its name.
#[derive(Default)]
pub(super) struct TopicList(pub BTreeMap<String, Kind>);

pub(super) fn list<'a>(names: impl IntoIterator<Item = &'a String>) -> String {
    let names: Vec<_> = names.into_iter().take(LISTED).map(|name| excerpt(name)).collect();
    if names.is_empty() { "none".into() } else { names.join(", ") }
}

impl TopicList {
    fn of_kind(&self, kind: Kind) -> impl Iterator<Item = &String> {
        self.0.iter().filter(move |(_, known)| **known == kind).map(|(name, _)| name)
    }

    /// The topics of the most preferred kind of range sensor that the bag has.
    fn preferred_sensors(&self) -> Vec<&String> {
        let mut kinds = RANGE_SENSORS.into_iter().map(|kind| Vec::from_iter(self.of_kind(kind)));
        kinds.find(|topics| !topics.is_empty()).unwrap_or_default()
    }

    /// The only topic of the most preferred kind.
    pub fn lone_sensor(&self) -> Option<&String> {
        let [only] = self.preferred_sensors()[..] else { return None };
        Some(only)
    }

    pub fn clouds(&self) -> Vec<String> {
        self.0.iter().filter(|(_, kind)| kind.is_cloud()).map(|(name, _)| name.clone()).collect()
    }

    /// The topics of range sensors that the user chose, or the only one of the preferred kind.
    pub fn choose_sensors(&self, chosen: &[String]) -> Result<Vec<String>, String> {
        const WHAT: &str = "LaserScan or PointCloud2";
        let all = Vec::from_iter(RANGE_SENSORS.into_iter().flat_map(|kind| self.of_kind(kind)));
        if let Some(wanted) = chosen.iter().find(|wanted| !all.contains(wanted)) {
            return Err(format!(
                "{} has no {WHAT} messages; the topics that do are: {}",
                excerpt(wanted),
                list(all)
            ));
        }
        match self.preferred_sensors()[..] {
            _ if !chosen.is_empty() => Ok(chosen.into()),
            [] => Err(format!("it has no {WHAT} messages; its topics are: {}", list(self.0.keys()))),
            [only] => Ok(vec![only.clone()]),
            _ => Err(format!(
                "it has several {WHAT} topics; choose one with --scan-topic: {} (or more, with commas between them)",
                list(all)
            )),
        }
    }

    /// The topic of odometry that the user chose, or the `usual` one, or the only one.
    pub fn choose_odometry(&self, chosen: Option<&str>, usual: &str) -> Result<Option<String>, String> {
        let candidates = Vec::from_iter(self.of_kind(Kind::Odometry));
        let wanted = format!("/{}", chosen.unwrap_or(usual).trim_start_matches('/'));
        match candidates[..] {
            _ if candidates.contains(&&wanted) => Ok(Some(wanted)),
            _ if chosen.is_some() => Err(format!(
                "{wanted} has no Odometry messages; the topics that do are: {}",
                list(candidates)
            )),
            [] => Ok(None),
            [only] => Ok(Some(only.clone())),
            _ => Err(format!(
                "it has several Odometry topics; choose one with --odom-topic: {}",
                list(candidates)
            )),
        }
    }

    /// The IMU whose topic shares most of its name with another topic, and of those the one with the shortest name.
    pub fn imu_for(&self, topic: &str) -> Option<String> {
        let shared = |name: &str| name.split('/').zip(topic.split('/')).take_while(|(a, b)| a == b).count();
        let imus = self.0.iter().filter(|(_, kind)| **kind == Kind::Imu).map(|(name, _)| name);
        imus.min_by_key(|name| (std::cmp::Reverse(shared(name)), name.len())).cloned()
    }
}
