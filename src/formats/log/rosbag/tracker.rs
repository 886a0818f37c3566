//! The second pass over a bag, which pairs each scan with the poses at its header's stamp.

use std::collections::VecDeque;
use std::ops::ControlFlow;

use super::messages;
use super::storage::{Kind, Topic};
use super::survey::{Sources, is_static, is_tf, namespace};
use super::wire::Decoded;
use crate::formats::log::Sink;
use crate::geometry::{Gap, Pose, Timeline};
use crate::sensing::{Frames, Headings, Odometry, Reading, Scan, Transform, motion_between};

/// A scan waits for its poses until a scan comes that is this many seconds later.
const POSE_TIMEOUT_S: f64 = 2.0;
/// The oldest scan also stops waiting when this many others wait behind it.
const MAX_WAITING_SCANS: usize = 200;
/// A scan waits this many seconds for its heading and for the motion during its sweep, which are optional.
const OPTIONAL_TIMEOUT_S: f64 = 0.5;

#[derive(Default)]
pub(super) struct Tracker {
    sources: Sources,
    frames: Frames,
    odometry: Timeline<Pose>,
    headings: Headings,
    /// The last recorded pose, which stands in where there is none.
    recorded: Pose,
    /// Scans that wait for their poses, with their frames.
    waiting: VecDeque<(String, Scan)>,
    /// The last values of the links that change seldom, which serve where TF has a gap.
    base_from_sensor: Option<Transform>,
    map_from_anchor: Option<Transform>,
    /// Whether the last scan had no odometry.
    was_absent: bool,
    pub placed: usize,
    pub unplaced: usize,
    /// Why the first scan that had no pose had none.
    pub first_gap: String,
}

impl Tracker {
    pub fn new(sources: Sources) -> Self {
        Self { frames: sources.fixed.clone(), sources, ..Self::default() }
    }

    pub fn take(&mut self, topic: &Topic, message: &[u8]) -> Decoded<()> {
        let Sources { scan_topic, odometry_topic, imu_topic, tf_namespace, followed, base, first, .. } =
            &self.sources;
        match topic.kind {
            Kind::Scan | Kind::MultiEchoScan if topic.name == *scan_topic => {
                self.waiting.push_back(messages::laser_scan(topic, message)?)
            }
            Kind::Odometry if Some(&topic.name) == odometry_topic.as_ref() => {
                let link = messages::odometry(topic, message)?;
                link.parent_from_child
                    .inspect(|placed| self.odometry.insert(link.time, Pose::from_transform(placed)));
            }
            Kind::Imu if Some(&topic.name) == imu_topic.as_ref() => {
                let (frame, sample) = messages::imu(topic, message)?;
                let mounting = first.lookup(base, &frame, 0.0).unwrap_or_else(|_| Transform::identity());
                sample.into_iter().for_each(|sample| self.headings.insert(sample, &mounting));
            }
            Kind::Transforms if is_tf(topic) && namespace(&topic.name) == tf_namespace => {
                for link in
                    messages::transforms(topic, message)?.iter().filter(|link| followed.contains(&link.child))
                {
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
            let is_overdue =
                is_at_the_end || waited > POSE_TIMEOUT_S || self.waiting.len() > MAX_WAITING_SCANS;
            if !is_overdue && self.awaits(&scan, waited) {
                self.waiting.push_front((sensor, scan));
                break;
            }
            let heading = self.headings.at(scan.time).ok();
            let (base_from_sensor, odometry) = match self.place(&sensor, scan.time, is_overdue) {
                Ok((base_from_sensor, recorded, odometry)) => {
                    self.recorded = recorded;
                    (
                        base_from_sensor,
                        odometry.map_or(Odometry::absent(heading), |pose| Odometry::new(pose, heading)),
                    )
                }
                Err(_) if !is_overdue => {
                    self.waiting.push_front((sensor, scan));
                    break;
                }
                // Odometry has stopped while the scans go on, or else the recording has begun or ended.
                Err(gap) => {
                    match self.base_from_sensor.filter(|_| self.was_absent || waited > POSE_TIMEOUT_S) {
                        Some(base_from_sensor) => (base_from_sensor, Odometry::absent(heading)),
                        None => {
                            self.unplaced += 1;
                            if self.unplaced == 1 {
                                self.first_gap = format!("at {:.3} s, {gap}", scan.time);
                            }
                            continue;
                        }
                    }
                }
            };
            (self.placed, self.was_absent) = (self.placed + 1, odometry.is_absent);
            let sweep = scan.sweep_end().and_then(|end| self.motion(scan.time, end)).unwrap_or_default();
            let scan = Scan { sweep, ..scan.mounted(&base_from_sensor) };
            sink(Reading { scan, recorded: self.recorded, odometry })?;
        }
        ControlFlow::Continue(())
    }

    /// Whether the motion up to a scan's last beam, or its heading, may still come.
    fn awaits(&self, scan: &Scan, waited: f64) -> bool {
        let is_imu_behind = self.sources.imu_topic.is_some()
            && matches!(self.headings.at(scan.time), Err(Gap::NotYet(_) | Gap::Empty));
        (scan.sweep_end().is_some() || is_imu_behind) && waited < OPTIONAL_TIMEOUT_S
    }

    /// The robot's motion by odometry.
    fn motion(&self, from: f64, to: f64) -> Option<Pose> {
        match self.odometry.newest() {
            Some((newest, _)) => motion_between(from, to, newest, |time| self.odometry.at(time).ok()),
            None => self.frames.motion(&self.sources.base, None, from, to),
        }
    }

    /// The sensor's mounting, the recorded pose and the odometry at a time.
    fn place(
        &mut self,
        sensor: &str,
        time: f64,
        is_overdue: bool,
    ) -> Result<(Transform, Pose, Option<Pose>), String> {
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
        let odometry = from_topic.transpose()?.or(from_tf.as_ref().map(Pose::from_transform));
        let correction = match map.as_ref().zip(anchor.as_ref()) {
            Some((map, anchor)) => held(&mut self.map_from_anchor, map, anchor)?,
            None => Transform::identity(),
        };
        let recorded = from_tf
            .map_or(odometry.unwrap_or_default(), |placed| Pose::from_transform(&(correction * placed)));
        Ok((held(&mut self.base_from_sensor, base, sensor)?, recorded, odometry))
    }
}
