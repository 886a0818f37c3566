//! A tree of coordinate frames over time, as TF carries it. It serves the nodes and the bag reader.

use std::collections::{BTreeMap, BTreeSet};

use nalgebra::{Isometry3, Quaternion, UnitQuaternion, Vector3};

use super::{Scan, motion_between};
use crate::geometry::{Gap, Pose, Timeline};

/// The most frames that are kept. Links to further ones are left out.
pub const MAX_FRAMES: usize = 4096;
/// The most links that are followed from a frame towards the root.
pub const MAX_FRAME_DEPTH: usize = 100;

/// A rigid transform in space.
pub type Transform = Isometry3<f64>;

/// The transform of a translation and a quaternion `[x, y, z, w]`, unless one holds NaN or the other is zero.
pub fn transform(translation: [f64; 3], [x, y, z, w]: [f64; 4]) -> Option<Transform> {
    let rotation = Quaternion::new(w, x, y, z);
    let is_sound =
        translation.iter().all(|value| value.is_finite()) && (1e-3..1e3).contains(&rotation.norm());
    is_sound.then(|| Transform::from_parts(translation.into(), UnitQuaternion::from_quaternion(rotation)))
}

impl Pose {
    /// A transform as seen from above.
    pub fn from_transform(transform: &Transform) -> Self {
        let ahead = transform.rotation * Vector3::x();
        Self::new(transform.translation.x, transform.translation.y, ahead.y.atan2(ahead.x))
    }
}

impl Scan {
    /// A scan fresh from its driver, with the sensor's place on the robot. It may be upside down.
    pub fn mounted(mut self, base_from_sensor: &Transform) -> Self {
        self.base_from_sensor = Pose::from_transform(base_from_sensor);
        if (base_from_sensor.rotation * Vector3::z()).z < 0.0 {
            (self.angle_min, self.angle_increment) = (-self.angle_min, -self.angle_increment);
        }
        self
    }
}

/// Why two frames cannot be related.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum FrameError {
    /// No chain of links joins them.
    #[error("TF does not connect `{from}` to `{to}`; the frames seen are: {seen}")]
    Unconnected {
        /// The target frame.
        from: String,
        /// The source frame.
        to: String,
        /// Some of the frames that there are.
        seen: String,
    },
    /// A link on the way is not known at that time.
    #[error("TF has no transform from `{parent}` to `{child}` at that time: {gap}")]
    Gap {
        /// Of the link.
        parent: String,
        /// Of the link.
        child: String,
        /// On which side its stamps lie.
        gap: Gap,
    },
}

#[derive(Clone, Debug)]
enum Link {
    Fixed(Transform),
    Moving(Timeline<Transform>),
}

/// The links heard so far. A leading slash in a frame's name is ignored, as in tf2.
#[derive(Clone, Debug, Default)]
pub struct Frames {
    /// For each child, its parent and `parent_from_child`.
    links: BTreeMap<String, (String, Link)>,
}

fn bare(frame: &str) -> &str {
    frame.trim_start_matches('/')
}

impl Frames {
    /// Adds a link at a time, or for all time if it has none. A child's new parent replaces its old one.
    pub fn insert(&mut self, parent: &str, child: &str, time: Option<f64>, parent_from_child: Transform) {
        let (parent, child) = (bare(parent), bare(child));
        let is_full = self.links.len() >= MAX_FRAMES;
        let link = match (self.links.get_mut(child), time) {
            (None, _) if is_full => return,
            (Some((known, Link::Moving(timeline))), Some(time)) if known == parent => {
                return timeline.insert(time, parent_from_child);
            }
            (_, Some(time)) => {
                let mut timeline = Timeline::default();
                timeline.insert(time, parent_from_child);
                Link::Moving(timeline)
            }
            (_, None) => Link::Fixed(parent_from_child),
        };
        self.links.insert(child.into(), (parent.into(), link));
    }

    /// `target_from_source` at a time, interpolated along each moving link between the two.
    pub fn lookup(&self, target: &str, source: &str, time: f64) -> Result<Transform, FrameError> {
        let (mut above_target, mut above_source) = (self.lineage(target), self.lineage(source));
        if above_target.last() != above_source.last() {
            return Err(FrameError::Unconnected {
                from: target.into(),
                to: source.into(),
                seen: self.seen(),
            });
        }
        while !above_target.is_empty() && above_target.last() == above_source.last() {
            above_target.pop();
            above_source.pop();
        }
        Ok(self.chain(&above_target, time)?.inverse() * self.chain(&above_source, time)?)
    }

    /// How a frame moves from one time to another, by the first link above it that moves.
    ///
    /// A link from `map_frame` is SLAM's own result, and does not count.
    pub fn motion(&self, frame: &str, map_frame: Option<&str>, from: f64, to: f64) -> Option<Pose> {
        let mut links = self.lineage(frame).into_iter().filter_map(|child| self.links.get(child));
        let (parent, newest) = links.find_map(|(parent, link)| match link {
            Link::Moving(timeline) => Some((parent, timeline.newest()?.0)),
            Link::Fixed(_) => None,
        })?;
        (map_frame.map(bare) != Some(parent)).then_some(())?;
        motion_between(from, to, newest, |time| {
            Some(Pose::from_transform(&self.lookup(parent, frame, time).ok()?))
        })
    }

    /// Whether only fixed links lie between a frame and one of its ancestors.
    pub fn is_rigid(&self, frame: &str, ancestor: &str) -> bool {
        let mut children = self.lineage(frame).into_iter().take_while(|child| *child != bare(ancestor));
        children.all(|child| matches!(self.links.get(child), Some((_, Link::Fixed(_)))))
    }

    /// A frame and its ancestors. A loop of links ends where it would repeat.
    pub fn lineage<'a>(&'a self, frame: &'a str) -> Vec<&'a str> {
        let mut lineage = vec![bare(frame)];
        while let Some((parent, _)) = lineage.last().and_then(|frame| self.links.get(*frame)) {
            if lineage.len() > MAX_FRAME_DEPTH || lineage.contains(&parent.as_str()) {
                break;
            }
            lineage.push(parent);
        }
        lineage
    }

    /// The transform from the first of these frames to the parent of the last.
    fn chain(&self, children: &[&str], time: f64) -> Result<Transform, FrameError> {
        let mut links = children.iter().filter_map(|child| self.links.get_key_value(*child));
        links.try_fold(Transform::identity(), |below, (child, (parent, link))| match link {
            Link::Fixed(transform) => Ok(transform * below),
            Link::Moving(timeline) => timeline
                .at(time)
                .map(|transform| transform * below)
                .map_err(|gap| FrameError::Gap { parent: parent.clone(), child: child.clone(), gap }),
        })
    }

    fn seen(&self) -> String {
        let names: BTreeSet<&str> =
            self.links.iter().flat_map(|(child, (parent, _))| [child.as_str(), parent]).collect();
        if names.is_empty() { "none".into() } else { Vec::from_iter(names.into_iter().take(20)).join(", ") }
    }
}
