//! The second pass over a bag, which pairs each scan with the poses at its header's stamp.

use std::collections::VecDeque;
use std::ops::ControlFlow;

use super::cdr::{self, CdrError};
use super::storage::{Kind, Topic};
use super::survey::{Sources, is_static, is_tf, namespace};
use crate::formats::log::Sink;
use crate::geometry::{Pose, Timeline};
use crate::sensing::{Frames, Reading, Scan, Transform};

/// A scan waits for its poses until this much later a scan has come, in seconds, or this many.
const PATIENCE: (f64, usize) = (2.0, 200);

pub(super) struct Tracker {
    sources: Sources,
    frames: Frames,
    odometry: Timeline<Pose>,
    /// Scans that wait for their poses, with their frames.
    waiting: VecDeque<(String, Scan)>,
    /// The last values of the links that change seldom, which serve where TF has a gap.
    base_from_sensor: Option<Transform>,
    map_from_anchor: Option<Transform>,
    pub placed: usize,
    pub unplaced: usize,
    /// Why the first scan that had no pose had none.
    pub first_gap: String,
}

impl Tracker {
    pub fn new(sources: Sources) -> Self {
        let frames = sources.fixed.clone();
        let (odometry, waiting, base_from_sensor, map_from_anchor, placed, unplaced, first_gap) =
            Default::default();
        Self {
            sources,
            frames,
            odometry,
            waiting,
            base_from_sensor,
            map_from_anchor,
            placed,
            unplaced,
            first_gap,
        }
    }

    pub fn take(&mut self, topic: &Topic, message: &[u8]) -> Result<(), CdrError> {
        let Sources { scan_topic, odometry_topic, tf_namespace, followed, .. } = &self.sources;
        match topic.kind {
            Kind::Scan if topic.name == *scan_topic => self.waiting.push_back(cdr::laser_scan(message)?),
            Kind::Odometry if Some(&topic.name) == odometry_topic.as_ref() => {
                let link = cdr::odometry(message)?;
                link.parent_from_child
                    .inspect(|placed| self.odometry.insert(link.time, Pose::from_transform(placed)));
            }
            Kind::Transforms if is_tf(topic) && namespace(&topic.name) == tf_namespace => {
                for link in cdr::transforms(message)?.iter().filter(|link| followed.contains(&link.child)) {
                    let time = Some(link.time).filter(|_| !is_static(topic));
                    link.parent_from_child
                        .inspect(|placed| self.frames.insert(&link.parent, &link.child, time, *placed));
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Hands on the scans whose poses are known, and gives up on those that have waited long enough.
    pub fn release(&mut self, is_at_the_end: bool, sink: Sink) -> ControlFlow<()> {
        while let Some((sensor, scan)) = self.waiting.pop_front() {
            let waited = self.waiting.back().map_or(0.0, |(_, newest)| (newest.time - scan.time).abs());
            let is_overdue = is_at_the_end || waited > PATIENCE.0 || self.waiting.len() > PATIENCE.1;
            match self.place(&sensor, scan.time, is_overdue) {
                Ok((base_from_sensor, recorded, odometry)) => {
                    self.placed += 1;
                    sink(Reading { scan: scan.mounted(&base_from_sensor), recorded, odometry })?;
                }
                Err(gap) if is_overdue => {
                    self.unplaced += 1;
                    if self.unplaced == 1 {
                        self.first_gap = format!("at {:.3} s, {gap}", scan.time);
                    }
                }
                Err(_) => {
                    self.waiting.push_front((sensor, scan));
                    break;
                }
            }
        }
        ControlFlow::Continue(())
    }

    /// The sensor's mounting, the recorded pose and the odometry at a time.
    fn place(
        &mut self,
        sensor: &str,
        time: f64,
        is_overdue: bool,
    ) -> Result<(Transform, Pose, Pose), String> {
        let Sources { base, anchor, map, odometry_topic, first, .. } = &self.sources;
        let lookup = |target, source| self.frames.lookup(target, source, time).map_err(|gap| gap.to_string());
        let held = |last: &mut Option<Transform>, target, source| match lookup(target, source) {
            Ok(found) => Ok(*last.insert(found)),
            Err(gap) => match first.lookup(target, source, time) {
                Ok(_) if !is_overdue => Err(gap),
                at_first => Ok(last.or(at_first.ok()).unwrap_or_else(Transform::identity)),
            },
        };
        let from_tf = anchor.as_ref().map(|anchor| lookup(anchor, base)).transpose()?;
        let from_topic = odometry_topic.as_ref().map(|topic| {
            self.odometry.at(time).map_err(|gap| format!("{topic} has no message at that time: {gap}"))
        });
        let odometry =
            from_topic.transpose()?.or(from_tf.as_ref().map(Pose::from_transform)).unwrap_or_default();
        let correction = match map.as_ref().zip(anchor.as_ref()) {
            Some((map, anchor)) => held(&mut self.map_from_anchor, map, anchor)?,
            None => Transform::identity(),
        };
        let recorded = from_tf.map_or(odometry, |placed| Pose::from_transform(&(correction * placed)));
        Ok((held(&mut self.base_from_sensor, base, sensor)?, recorded, odometry))
    }
}
