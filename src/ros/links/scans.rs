//! Holds each scan until its mounting, and whatever else a node needs at its stamp, has arrived.

use std::time::Duration;

use anyhow::Result;
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg::TransformStamped;
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;

use super::sensor_topic::SensorTopic;
use crate::geometry::{Blend, Timeline};
use crate::ros::convert::{read_transform, seconds};
use crate::ros::runtime::{Inbox, LATCHED, Log, Node, SENSOR};
use crate::sensing::{
    Faults, FrameError, Frames, Measurement, Scan, ScanError, ScanMerger, ScanParams, Transform,
};

/// Why a scan cannot be used yet.
pub enum Lack {
    /// A topic is silent, which the runtime reports.
    Silence,
    /// Something else.
    Because(String),
}

impl From<FrameError> for Lack {
    fn from(error: FrameError) -> Self {
        Self::Because(error.to_string())
    }
}

/// The value that a topic had at a time.
pub fn value_at<T: Blend, M>(timeline: &Timeline<T>, inbox: &Inbox<M>, time: f64) -> Result<T, Lack> {
    timeline.at(time).map_err(|gap| match inbox.is_silent_for(Duration::from_secs(1)) {
        true => Lack::Silence,
        false => Lack::Because(format!("`{}` has nothing at their stamps: {gap}", inbox.topic())),
    })
}

/// A cleaned scan, with what the node needed at its time.
pub struct Ready<T> {
    /// Exactly as it came, for messages that must match it.
    pub stamp: Time,
    /// Mounted, cleaned and joined by the other sensors' scans.
    pub scan: Scan,
    /// What was needed.
    pub with: T,
}

/// A waiting message for which nothing is lacking.
struct Found<T> {
    /// The index of its topic, and its place among that one's messages.
    sensor: usize,
    position: usize,
    time: f64,
    mounting: Transform,
    with: T,
}

/// The topics of the range sensors, `/tf` and `/tf_static`.
pub struct Scans {
    topics: Vec<SensorTopic>,
    moving_links: Inbox<TFMessage>,
    fixed_links: Inbox<TFMessage>,
    frames: Frames,
    base_frame: String,
    map_frame: String,
    merger: ScanMerger,
    log: Log,
}

impl Scans {
    /// Subscribes.
    pub fn new(node: &mut Node) -> Result<Self> {
        Self::filtered(node, &node.config.scan.clone())
    }

    /// [`Self::new`], for a node that cleans its scans in its own way.
    pub fn filtered(node: &mut Node, params: &ScanParams) -> Result<Self> {
        Ok(Self {
            topics: SensorTopic::all(node, params)?,
            moving_links: node.listen("/tf", SENSOR)?,
            fixed_links: node.listen("/tf_static", LATCHED.keep_last(100))?,
            frames: Frames::default(),
            base_frame: node.params.robot_base_frame.clone(),
            map_frame: node.params.map_frame.clone(),
            merger: ScanMerger::new(params),
            log: node.log.clone(),
        })
    }

    /// Subscribes to the topics whose type has come to be known. A node calls it now and then.
    pub fn connect(&mut self, node: &mut Node) -> Result<()> {
        self.topics.iter_mut().try_for_each(|topic| topic.connect(node))
    }

    /// Takes what has arrived.
    pub fn receive(&mut self) {
        self.receive_watching(|_| {});
    }

    /// [`Self::receive`], for a node that wants to see each moving link.
    pub fn receive_watching(&mut self, mut watch: impl FnMut(&TransformStamped)) {
        while let Some(message) = self.fixed_links.take() {
            self.add_links(message, false);
        }
        while let Some(message) = self.moving_links.take() {
            message.transforms.iter().for_each(&mut watch);
            self.add_links(message, true);
        }
        self.topics.iter_mut().for_each(SensorTopic::receive);
    }

    /// Drops the scans that wait.
    pub fn discard(&mut self) {
        self.topics.iter_mut().for_each(|topic| topic.waiting.clear());
    }

    /// The transforms so far.
    pub fn frames(&self) -> &Frames {
        &self.frames
    }

    /// The range sensors' faults so far.
    pub fn faults(&self) -> &Faults {
        self.merger.faults()
    }

    fn add_links(&mut self, message: TFMessage, is_moving: bool) {
        for link in message.transforms {
            let (parent, child) = (&link.header.frame_id, &link.child_frame_id);
            let time = is_moving.then(|| seconds(&link.header.stamp));
            match read_transform(&link.transform) {
                Ok(transform) => self.frames.insert(parent, child, time, transform),
                Err(error) => {
                    self.log.problem("tf", format_args!("dropped the transform to `{child}`: {error}"))
                }
            }
        }
    }

    /// The oldest scan for whose time `needed` has an answer. Any before it from the same sensor are dropped.
    pub fn next<T>(&mut self, needed: impl Fn(&Frames, f64) -> Result<T, Lack>) -> Option<Ready<T>> {
        self.next_paced(needed, ScanMerger::leads)
    }

    /// [`Self::next`] for a node that must merge its sensors at the very stamps at which another node has.
    pub fn next_at<T>(
        &mut self,
        needed: impl Fn(&Frames, f64) -> Result<T, Lack>,
        is_chosen: impl Fn(f64) -> bool,
    ) -> Option<Ready<T>> {
        let is_alone = self.topics.len() == 1;
        self.next_paced(needed, |merger, scan| is_alone || (merger.is_new(scan) && is_chosen(scan.time)))
    }

    fn next_paced<T>(
        &mut self,
        needed: impl Fn(&Frames, f64) -> Result<T, Lack>,
        leads: impl Fn(&ScanMerger, &Scan) -> bool,
    ) -> Option<Ready<T>> {
        loop {
            let mut found =
                Vec::from_iter((0..self.topics.len()).filter_map(|sensor| self.find(sensor, &needed)));
            // Of messages with one stamp the first sensor's goes last, and takes the others along.
            found.sort_by(|a, b| b.time.total_cmp(&a.time).then(a.sensor.cmp(&b.sensor)));
            let Found { sensor, position, time, mounting, with } = found.pop()?;
            let is_followed = found.last().is_some_and(|next| next.time == time);
            let (header, measurement) = self.topics[sensor].take(position)?;
            let scan = self.topics[sensor].flattener.mount(measurement, &mounting);
            match scan.and_then(|scan| self.offer(!is_followed && leads(&self.merger, &scan), scan)) {
                Ok(Some(scan)) => return Some(Ready { stamp: header.stamp, scan, with }),
                Ok(None) => {}
                Err(error) => self.report(sensor, "scan", format_args!("dropped a scan: {error}")),
            }
        }
    }

    /// A sensor's oldest message that can be used. If there is none, those that are overdue are dropped.
    fn find<T>(
        &mut self,
        sensor: usize,
        needed: impl Fn(&Frames, f64) -> Result<T, Lack>,
    ) -> Option<Found<T>> {
        let gather = |(position, (header, measurement)): (usize, &(Header, Measurement))| {
            let time = measurement.time();
            let mounting = self.frames.lookup(&self.base_frame, &header.frame_id, time)?;
            Ok(Found { sensor, position, time, mounting, with: needed(&self.frames, time)? })
        };
        let mut results = self.topics[sensor].waiting.iter().enumerate().map(gather);
        let lack: Lack = match results.next()?.or_else(|lack| results.find_map(Result::ok).ok_or(lack)) {
            Ok(found) => return Some(found),
            Err(lack) => lack,
        };
        if let (true, Lack::Because(reason)) = (self.topics[sensor].drop_overdue(), lack) {
            self.report(sensor, "lack", format_args!("scans are being dropped: {reason}"));
        }
        None
    }

    /// Merges a raw scan if it leads, and else holds it.
    fn offer(&mut self, leads: bool, scan: Scan) -> Result<Option<Scan>, ScanError> {
        let motion = |from, to| self.frames.motion(&self.base_frame, Some(&self.map_frame), from, to);
        let sweep = scan.sweep_end().and_then(|end| motion(scan.time, end)).unwrap_or_default();
        if !leads {
            return self.merger.hold(Scan { sweep, ..scan }).map(|()| None);
        }
        let scan = self.merger.merge(Scan { sweep, ..scan }, motion)?;
        for sensor in self.merger.missing() {
            let cause = "it is silent or unusable, or TF has no odometry between its stamps and theirs";
            self.report(sensor, "missing", format_args!("the other sensors go on alone: {cause}"));
        }
        Ok(Some(scan))
    }

    /// Logs a problem, with the name of its topic if there are several.
    fn report(&self, sensor: usize, kind: &str, text: std::fmt::Arguments) {
        match self.topics[sensor].name() {
            _ if self.topics.len() == 1 => self.log.problem(kind, text),
            name => self.log.problem(&format!("{kind} {name}"), format_args!("on `{name}`, {text}")),
        }
    }
}
