//! Holds each scan until its mounting, and whatever else a node needs at its stamp, has arrived.

use std::collections::VecDeque;
use std::time::Duration;

use anyhow::Result;
use r2r::builtin_interfaces::msg::Time;
use r2r::geometry_msgs::msg::TransformStamped;
use r2r::sensor_msgs::msg::LaserScan;
use r2r::std_msgs::msg::Header;
use r2r::tf2_msgs::msg::TFMessage;

use crate::geometry::{Blend, CLOCK_JUMP, Timeline};
use crate::ros::convert::{read_scan, read_transform, seconds};
use crate::ros::runtime::{Inbox, LATCHED, Log, Node, SENSOR};
use crate::sensing::{Faults, FrameError, Frames, Scan, ScanFilter, ScanParams};

/// A scan waits for this many seconds, and behind no more than that many others.
const LONGEST_WAIT: (f64, usize) = (1.0, 200);
/// Dropped scans are reported once this many seconds of them are gone. Discovery takes some at start.
const REPORTED_LOSS: f64 = 2.0;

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
    /// Mounted and cleaned.
    pub scan: Scan,
    /// What was needed.
    pub with: T,
}

/// The topics `scan`, `/tf` and `/tf_static`.
pub struct Scans {
    inbox: Inbox<LaserScan>,
    moving_links: Inbox<TFMessage>,
    fixed_links: Inbox<TFMessage>,
    frames: Frames,
    base_frame: String,
    map_frame: String,
    filter: ScanFilter,
    waiting: VecDeque<(Header, Scan)>,
    /// The time of the newest scan.
    newest: f64,
    /// The time of the first scan that was dropped since one was used.
    first_loss: Option<f64>,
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
            inbox: node.need("scan", SENSOR)?,
            moving_links: node.listen("/tf", SENSOR)?,
            fixed_links: node.listen("/tf_static", LATCHED.keep_last(100))?,
            frames: Frames::default(),
            base_frame: node.params.robot_base_frame.clone(),
            map_frame: node.params.map_frame.clone(),
            filter: ScanFilter::new(params),
            waiting: VecDeque::new(),
            newest: f64::NEG_INFINITY,
            first_loss: None,
            log: node.log.clone(),
        })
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
        while let Some((header, scan)) = self.inbox.read(read_scan) {
            let back = self.newest - scan.time;
            if back > CLOCK_JUMP {
                self.log.problem(
                    "clock",
                    format_args!("the clock jumped back by {back:.1} s; going on from there"),
                );
                (self.waiting, self.first_loss) = Default::default();
            } else if back >= 0.0 {
                self.log.problem("order", "dropped a scan whose stamp is not after the one before");
                continue;
            }
            self.newest = scan.time;
            self.waiting.push_back((header, scan));
        }
    }

    /// The transforms so far.
    pub fn frames(&self) -> &Frames {
        &self.frames
    }

    /// The LiDAR's faults so far.
    pub fn faults(&self) -> &Faults {
        self.filter.faults()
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

    /// The oldest scan for whose time `needed` has an answer. Any before it are dropped.
    pub fn next<T>(&mut self, needed: impl Fn(&Frames, f64) -> Result<T, Lack>) -> Option<Ready<T>> {
        loop {
            let gather = |(header, scan): &(Header, Scan)| -> Result<_, Lack> {
                let mounting = self.frames.lookup(&self.base_frame, &header.frame_id, scan.time)?;
                Ok((mounting, needed(&self.frames, scan.time)?))
            };
            let found =
                self.waiting.iter().enumerate().find_map(|(index, scan)| Some((index, gather(scan).ok()?)));
            let Some((index, (mounting, with))) = found else {
                let lack = gather(self.waiting.front()?).err()?;
                self.drop_overdue(lack);
                return None;
            };
            let (header, scan) = self.waiting.drain(..=index).next_back()?;
            self.first_loss = None;
            let sweep = scan
                .sweep_end()
                .and_then(|end| self.frames.motion(&self.base_frame, Some(&self.map_frame), scan.time, end));
            match self.filter.clean(Scan { sweep: sweep.unwrap_or_default(), ..scan.mounted(&mounting) }) {
                Ok(scan) => return Some(Ready { stamp: header.stamp, scan, with }),
                Err(error) => self.log.problem("scan", format_args!("dropped a scan: {error}")),
            }
        }
    }

    fn drop_overdue(&mut self, lack: Lack) {
        while let Some(time) = self.waiting.front().map(|(_, scan)| scan.time)
            && (self.newest - time > LONGEST_WAIT.0 || self.waiting.len() > LONGEST_WAIT.1)
        {
            self.waiting.pop_front();
            let loss = time - *self.first_loss.get_or_insert(time);
            if let Lack::Because(reason) = &lack
                && loss >= REPORTED_LOSS
            {
                self.log.problem("lack", format_args!("scans are being dropped: {reason}"));
            }
        }
    }
}
