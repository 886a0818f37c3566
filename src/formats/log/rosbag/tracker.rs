//! The second pass over a bag, which pairs each scan with the poses at its header's stamp.

use std::collections::VecDeque;
use std::ops::ControlFlow;

use super::inventory::{Sources, is_static, is_tf, namespace};
use super::messages;
use super::storage::{Kind, Topic};
use super::wire::Decoded;
use crate::formats::log::Sink;
use crate::geometry::{Gap, Pose, Timeline};
use crate::sensing::{
    Flattener, Frames, Headings, MAX_WAITING_POINTS, Measurement, Odometry, Reading, SIMULTANEOUS_S, Scan,
    ScanError, ScanParams, Transform, motion_between,
};

/// A scan waits for its poses until a scan comes that is this many seconds later.
const POSE_TIMEOUT_S: f64 = 2.0;
/// The oldest scan also stops waiting when this many others wait behind it.
const MAX_WAITING_SCANS: usize = 200;
/// A scan waits this many seconds for its heading and for the motion during its sweep, which are optional.
const OPTIONAL_TIMEOUT_S: f64 = 0.5;

/// A message that waits for its poses.
struct Waiting {
    /// The index of its topic.
    sensor: usize,
    frame: String,
    measurement: Measurement,
}

#[derive(Default)]
pub(super) struct Tracker {
    sources: Sources,
    frames: Frames,
    odometry: Timeline<Pose>,
    headings: Headings,
    /// The last recorded pose, which stands in where there is none.
    recorded: Pose,
    waiting: VecDeque<Waiting>,
    /// One for each range sensor.
    flatteners: Vec<Flattener>,
    /// The last values of the links that change seldom, which serve where TF has a gap.
    mountings: Vec<Option<Transform>>,
    map_from_anchor: Option<Transform>,
    /// Whether the last scan had no odometry.
    was_absent: bool,
    pub placed: usize,
    pub unplaced: usize,
    /// Why the first scan that had no pose had none.
    pub first_gap: String,
    /// How many clouds made no scan, and why the first made none.
    pub unflattened: Option<(usize, ScanError)>,
}

impl Tracker {
    pub fn new(sources: Sources, params: &ScanParams) -> Self {
        let count = sources.scan_topics.len();
        let flatteners = (0..count).map(|index| Flattener::new(params, index)).collect();
        Self {
            frames: sources.fixed.clone(),
            sources,
            flatteners,
            mountings: vec![None; count],
            ..Self::default()
        }
    }

    pub fn take(&mut self, topic: &Topic, message: &[u8]) -> Decoded<()> {
        let Sources { scan_topics, odometry_topic, imu_topic, tf_namespace, followed, base, first, .. } =
            &self.sources;
        match topic.kind {
            kind if kind.is_range_sensor() => {
                if let Some(sensor) = scan_topics.iter().position(|name| *name == topic.name) {
                    let (frame, measurement) = messages::measurement(topic, message)?;
                    self.enqueue(Waiting { sensor, frame, measurement });
                }
            }
            Kind::Odometry if Some(&topic.name) == odometry_topic.as_ref() => {
                let link = messages::odometry(topic, message)?;
                if let Some(placed) = &link.parent_from_child {
                    self.odometry.insert(link.time, Pose::from_transform(placed));
                }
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
                    if let Some(placed) = link.parent_from_child {
                        self.frames.insert(&link.parent, &link.child, time, placed);
                    }
                }
            }
            _ => {}
        }
        Ok(())
    }

    /// Of messages with about one stamp the first sensor's goes last, so that it can take the others along.
    fn enqueue(&mut self, new: Waiting) {
        let goes_later = |old: &&Waiting| {
            old.sensor < new.sensor
                && (old.measurement.time() - new.measurement.time()).abs() <= SIMULTANEOUS_S
        };
        let position = self.waiting.len() - self.waiting.iter().rev().take_while(goes_later).count();
        self.waiting.insert(position, new);
    }

    /// The seconds for which the oldest message has waited, by the stamps of the sensor that was last heard.
    fn waited(&self) -> f64 {
        let Some(newest) = self.waiting.back() else { return 0.0 };
        let oldest = self.waiting.iter().find(|old| old.sensor == newest.sensor).unwrap_or(newest);
        (newest.measurement.time() - oldest.measurement.time()).abs()
    }

    fn is_crowded(&self) -> bool {
        let points: usize = self.waiting.iter().map(|waiting| waiting.measurement.points()).sum();
        self.waiting.len() > MAX_WAITING_SCANS + 1 || points > MAX_WAITING_POINTS
    }

    /// Hands on the scans whose poses are known, and gives up on those that have waited long enough.
    pub fn release(&mut self, is_at_the_end: bool, sink: Sink) -> ControlFlow<()> {
        while let (waited, is_crowded) = (self.waited(), self.is_crowded())
            && let Some(next) = self.waiting.pop_front()
        {
            let is_overdue = is_at_the_end || waited > POSE_TIMEOUT_S || is_crowded;
            if !is_overdue && self.awaits(&next.measurement, waited) {
                self.waiting.push_front(next);
                break;
            }
            let time = next.measurement.time();
            let heading = self.headings.at(time).ok();
            let (mounting, odometry) = match self.place(&next, time, is_overdue) {
                Ok((mounting, recorded, odometry)) => {
                    self.recorded = recorded;
                    (
                        mounting,
                        odometry.map_or(Odometry::absent(heading), |pose| Odometry::new(pose, heading)),
                    )
                }
                Err(_) if !is_overdue => {
                    self.waiting.push_front(next);
                    break;
                }
                // Odometry has stopped while the scans go on, or else the recording has begun or ended.
                Err(gap) => {
                    match self.mountings[next.sensor].filter(|_| self.was_absent || waited > POSE_TIMEOUT_S) {
                        Some(mounting) => (mounting, Odometry::absent(heading)),
                        None => {
                            self.unplaced += 1;
                            if self.unplaced == 1 {
                                self.first_gap = format!("at {time:.3} s, {gap}");
                            }
                            continue;
                        }
                    }
                }
            };
            self.was_absent = odometry.is_absent;
            match self.flatteners[next.sensor].mount(next.measurement, &mounting) {
                Ok(scan) => {
                    self.placed += 1;
                    let sweep = scan.sweep_end().and_then(|end| self.motion(time, end)).unwrap_or_default();
                    sink(Reading { scan: Scan { sweep, ..scan }, recorded: self.recorded, odometry })?;
                }
                Err(error) => self.unflattened.get_or_insert((0, error)).0 += 1,
            }
        }
        ControlFlow::Continue(())
    }

    /// Whether the motion up to a scan's last beam, its heading, or another sensor's scan of its time may still come.
    fn awaits(&self, measurement: &Measurement, waited: f64) -> bool {
        let is_imu_behind = self.sources.imu_topic.is_some()
            && matches!(self.headings.at(measurement.time()), Err(Gap::NotYet(_) | Gap::Empty));
        let is_skewed = matches!(measurement, Measurement::Scan(scan) if scan.sweep_end().is_some());
        (is_skewed || is_imu_behind || self.flatteners.len() > 1) && waited < OPTIONAL_TIMEOUT_S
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
        Waiting { sensor, frame, .. }: &Waiting,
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
        Ok((held(&mut self.mountings[*sensor], base, frame)?, recorded, odometry))
    }
}
