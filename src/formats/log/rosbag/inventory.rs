//! The first pass over a bag, which finds its topics and frames and decides which of them to follow.

use std::collections::{BTreeMap, BTreeSet};

use super::messages::{self, Link};
use super::storage::{Kind, LogTime, Topic};
use super::topic_list::TopicList;
use super::wire::Decoded;
use crate::formats::error::excerpt;
use crate::sensing::{Frames, MAX_FRAME_DEPTH, MAX_FRAMES, Scan};

/// The first messages of a topic that are sampled. A recorder may subscribe to two topics seconds apart.
pub(super) const SAMPLED_MESSAGES: usize = 200;

/// What a bag holds.
#[derive(Default)]
pub(super) struct Inventory {
    pub topics: TopicList,
    /// The first LaserScans, and their frames.
    pub scans: Vec<(String, Scan)>,
    /// For each file, how long its messages must be held back to come in order.
    pub delays: Vec<LogTime>,
    /// The first frame of each scan topic, and the first child frame of each odometry topic.
    frames: BTreeMap<String, String>,
    /// The first link to each frame, by the namespace of its TF topic.
    trees: BTreeMap<String, BTreeMap<String, Heard>>,
    links: usize,
}

/// A link as it was first heard, and what became of it.
struct Heard {
    link: Link,
    time: LogTime,
    is_static: bool,
    has_changed: bool,
}

impl Heard {
    /// ROS 1 robots repeat their fixed links on `/tf`, so a link moves only if it changes or hangs from the world.
    fn moves(&self) -> bool {
        let parent = leaf(&self.link.parent);
        !self.is_static && (self.has_changed || parent.contains("odom") || matches!(parent, "map" | "world"))
    }
}

/// Where the scans and poses come from.
#[derive(Default)]
pub(super) struct Sources {
    /// Those of the range sensors. The first one finds the robot in TF.
    pub scan_topics: Vec<String>,
    /// Without one, odometry comes from TF.
    pub odometry_topic: Option<String>,
    pub imu_topic: Option<String>,
    pub tf_namespace: String,
    /// The robot's frame.
    pub base: String,
    /// The frame in which TF moves the robot, if it does.
    pub anchor: Option<String>,
    /// The frame of the recorded poses, if it is not the anchor.
    pub map: Option<String>,
    /// The frames from the sensors' and the robot's up to the root, if their links change.
    pub followed: BTreeSet<String>,
    /// The links that never move.
    pub fixed: Frames,
    /// Every link as it was first heard.
    pub first: Frames,
    pub notices: Vec<String>,
}

/// A topic's name up to its last slash.
pub(super) fn namespace(topic: &str) -> &str {
    &topic[..topic.rfind('/').map_or(0, |slash| slash + 1)]
}

/// Other topics of the same type, such as a simulator's true poses, are no part of the tree.
pub(super) fn is_tf(topic: &Topic) -> bool {
    matches!(leaf(&topic.name), "tf" | "tf_static")
}

pub(super) fn is_static(topic: &Topic) -> bool {
    topic.name.ends_with("_static")
}

fn leaf(name: &str) -> &str {
    &name[namespace(name).len()..]
}

/// Beams are traced from the origin of a cloud's frame, so that must be the sensor's, and known to be upright.
fn check_cloud_frame(topic: &str, frame: &str, is_mounted: bool) -> Result<(), String> {
    let (topic, name) = (excerpt(topic), excerpt(frame));
    if matches!(leaf(frame), "odom" | "map" | "world") {
        Err(format!(
            "the clouds on {topic} are in the frame `{name}`; choose a topic in the sensor's own frame"
        ))
    } else if frame.contains("optical") && !is_mounted {
        Err(format!("it has no TF from the robot to `{name}`, which the clouds on {topic} need"))
    } else {
        Ok(())
    }
}

impl Inventory {
    pub fn topic_count(&self) -> usize {
        self.topics.0.len()
    }

    pub fn take(&mut self, topic: &Topic, time: LogTime, message: &[u8]) -> Decoded<()> {
        if !self.topics.0.contains_key(&topic.name) {
            self.topics.0.insert(topic.name.clone(), topic.kind);
        }
        if topic.kind == Kind::Scan
            && self.scans.len() < SAMPLED_MESSAGES
            && let Ok(scan) = messages::laser_scan(topic, message)
        {
            self.scans.push(scan);
        }
        let is_new = !self.frames.contains_key(&topic.name);
        match topic.kind {
            kind if kind.is_range_sensor() && is_new => {
                drop(self.frames.insert(topic.name.clone(), messages::measurement(topic, message)?.0))
            }
            Kind::Odometry if is_new => {
                drop(self.frames.insert(topic.name.clone(), messages::odometry(topic, message)?.child))
            }
            Kind::Transforms if is_tf(topic) => {
                let tree = self.trees.entry(namespace(&topic.name).into()).or_default();
                for link in messages::transforms(topic, message)? {
                    if link.parent_from_child.is_none() {
                        continue;
                    }
                    let mut heard = Heard { link, time, is_static: is_static(topic), has_changed: false };
                    if let Some(first) = tree.get_mut(&heard.link.child) {
                        first.has_changed |= first.link.parent != heard.link.parent
                            || first.link.parent_from_child != heard.link.parent_from_child;
                        if time < first.time {
                            heard.has_changed = first.has_changed;
                            *first = heard;
                        }
                    } else if self.links < MAX_FRAMES {
                        tree.insert(heard.link.child.clone(), heard);
                        self.links += 1;
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// The sources, given the topics that the user chose, or else why there are none.
    pub fn sources(&self, scans: &[String], odometry: Option<&str>) -> Result<Sources, String> {
        let scan_topics = self.topics.choose_sensors(scans)?;
        let scan_topic = scan_topics[0].clone();
        let frame_of = |topic: &str| self.frames.get(topic).cloned().unwrap_or_default();
        let sensor = frame_of(&scan_topic);
        let (tf_namespace, tree) = self.tree_for(&scan_topic);
        let (fixed, first) = (tree.frames(false), tree.frames(true));
        if first.lineage(&sensor).len() > MAX_FRAME_DEPTH {
            return Err(format!("its TF tree is deeper than the limit of {MAX_FRAME_DEPTH} links"));
        }

        // The robot hangs from a frame named like `odom`, or else from the first link above the sensor that moves.
        let moving: Vec<&Link> =
            tree.above(&sensor).filter(|heard| heard.moves()).map(|heard| &heard.link).collect();
        let is_odometry = |link: &&Link| leaf(&link.parent).contains("odom");
        let odometry_link = moving.iter().copied().find(is_odometry);
        // A sensor that TF does not know still rides on the robot, if TF has only one.
        let robots = Vec::from_iter(tree.0.values().map(|heard| &heard.link).filter(is_odometry));
        let lone_robot = robots.first().copied().filter(|_| robots.len() == 1);
        let motion = odometry_link.or(moving.first().copied());
        let odometry_topic = if odometry_link.is_some() && odometry.is_none() {
            None
        } else {
            self.topics.choose_odometry(odometry, &format!("{}odom", namespace(&scan_topic)))?
        };
        let motion = motion.or(lone_robot.filter(|_| odometry_topic.is_none()));
        let bases =
            odometry_topic.as_deref().map(frame_of).into_iter().chain(motion.map(|link| link.child.clone()));
        let bases: Vec<String> = bases.collect();
        let mounted = bases.iter().find(|base| first.lookup(base, &sensor, 0.0).is_ok());
        // With no odometry, the robot is the root of the links that hold the sensor.
        let root = first.lineage(&sensor).last().map(|root| root.to_string());
        let base = mounted.or(bases.first()).cloned().or(root).unwrap_or_default();
        let notice = (mounted.is_none() && !bases.is_empty()).then(|| {
            format!(
                "the bag has no TF from `{}` to `{}`, so the sensor is taken to sit at the robot's centre, facing forwards",
                excerpt(&base),
                excerpt(&sensor)
            )
        });
        let anchor = motion.map(|link| link.parent.clone());
        let above: Vec<_> =
            anchor.iter().flat_map(|anchor| tree.above(anchor)).map(|heard| &heard.link.parent).collect();
        let is_map = |frame: &str| leaf(frame) == "map";
        let map = above.iter().find(|frame| is_map(frame)).or(above.last());
        let map = map.filter(|_| !anchor.as_deref().is_some_and(is_map)).map(|frame| frame.to_string());
        let (notices, imu_topic) = (notice.into_iter().collect(), self.topics.imu_for(&scan_topic));
        let frames = Vec::from_iter(scan_topics.iter().map(|topic| frame_of(topic)));
        if let Some(loose) =
            frames.iter().find(|frame| frames.len() > 1 && first.lookup(&base, frame, 0.0).is_err())
        {
            let (base, loose) = (excerpt(&base), excerpt(loose));
            return Err(format!(
                "it has no TF from `{base}` to `{loose}`, and several sensors need their mountings"
            ));
        }
        for (topic, frame) in scan_topics.iter().zip(&frames) {
            if self.topics.0[topic].is_cloud() {
                check_cloud_frame(topic, frame, *frame != base && first.lookup(&base, frame, 0.0).is_ok())?;
            }
        }
        let lineages = frames.iter().chain([&base]).flat_map(|frame| tree.above(frame));
        let changing = lineages.filter(|heard| heard.moves() || heard.has_changed);
        let followed = changing.map(|heard| heard.link.child.clone()).collect();
        Ok(Sources {
            scan_topics,
            odometry_topic,
            imu_topic,
            tf_namespace,
            base,
            anchor,
            map,
            followed,
            fixed,
            first,
            notices,
        })
    }

    /// Every link that serves a topic, as it was first heard.
    pub fn first_frames(&self, topic: &str) -> Frames {
        self.tree_for(topic).1.frames(true)
    }

    /// The TF of the innermost namespace that holds a topic.
    fn tree_for(&self, topic: &str) -> (String, Tree<'_>) {
        static EMPTY: BTreeMap<String, Heard> = BTreeMap::new();
        let around = self.trees.iter().rfind(|(namespace, _)| topic.starts_with(*namespace));
        around.map_or(("/".into(), Tree(&EMPTY)), |(namespace, links)| (namespace.clone(), Tree(links)))
    }
}

#[derive(Clone, Copy)]
struct Tree<'a>(&'a BTreeMap<String, Heard>);

impl<'a> Tree<'a> {
    /// The links from a frame up to the root. A loop of links is cut short.
    fn above(self, frame: &str) -> impl Iterator<Item = &'a Heard> + use<'a> {
        std::iter::successors(self.0.get(frame), move |heard| self.0.get(&heard.link.parent))
            .take(self.0.len())
    }

    fn frames(self, with_moving: bool) -> Frames {
        let mut frames = Frames::default();
        for Heard { link, .. } in self.0.values().filter(|heard| with_moving || !heard.moves()) {
            if let Some(placed) = link.parent_from_child {
                frames.insert(&link.parent, &link.child, None, placed);
            }
        }
        frames
    }
}
