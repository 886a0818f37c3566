//! The topic of one range sensor, and its messages that wait to be used.

use std::collections::VecDeque;

use anyhow::Result;
use r2r::sensor_msgs::msg::{LaserScan, PointCloud2};
use r2r::std_msgs::msg::Header;

use crate::geometry::CLOCK_JUMP;
use crate::ros::convert::{read_cloud, read_scan};
use crate::ros::runtime::{Inbox, Log, Node, SENSOR};
use crate::sensing::{Flattener, MAX_WAITING_POINTS, Measurement, ScanParams};

/// A message waits for this many seconds.
const LONGEST_WAIT_S: f64 = 1.0;
/// No more than this many wait.
const MAX_WAITING: usize = 200;
/// Dropped messages are reported once this many seconds of them are gone. Discovery takes some at start.
const REPORTED_LOSS: f64 = 2.0;
/// The middleware keeps this many clouds for a busy node, since each may take megabytes.
const KEPT_CLOUDS: usize = 5;

enum Message {
    Scan(LaserScan),
    Cloud(PointCloud2),
}

fn read(message: Message) -> Result<(Header, Measurement)> {
    match message {
        Message::Scan(scan) => read_scan(scan).map(|(header, scan)| (header, Measurement::Scan(scan.into()))),
        Message::Cloud(cloud) => read_cloud(cloud).map(|(header, cloud)| (header, Measurement::Cloud(cloud))),
    }
}

/// A topic of LaserScan or of PointCloud2.
pub struct SensorTopic {
    inbox: Inbox<Message>,
    is_connected: bool,
    pub flattener: Flattener,
    /// In the order of their stamps.
    pub waiting: VecDeque<(Header, Measurement)>,
    /// The time of the newest message.
    newest: f64,
    /// The time of the first message that was dropped since one was used.
    first_loss: Option<f64>,
    log: Log,
}

impl SensorTopic {
    /// Those that `scan_topics` names, or else the LaserScan on `scan`.
    pub fn all(node: &mut Node, params: &ScanParams) -> Result<Vec<Self>> {
        let names = node.params.scan_topics();
        if names.is_empty() {
            let inbox = node.need("scan", SENSOR)?.map(Message::Scan);
            node.suggest::<PointCloud2>("name it in scan_topics");
            return Ok(vec![Self {
                is_connected: true,
                ..Self::new(inbox, Flattener::new(params, 0), node)
            }]);
        }
        let open = |(index, name): (usize, &String)| {
            let inbox = node.need_either::<LaserScan, PointCloud2, _>(name);
            let mut topic = Self::new(inbox, Flattener::new(params, index), node);
            topic.connect(node).map(|()| topic)
        };
        names.iter().enumerate().map(open).collect()
    }

    fn new(inbox: Inbox<Message>, flattener: Flattener, node: &Node) -> Self {
        let (newest, log) = (f64::NEG_INFINITY, node.log.clone());
        Self {
            inbox,
            is_connected: false,
            flattener,
            waiting: Default::default(),
            newest,
            first_loss: None,
            log,
        }
    }

    /// Its name, before any remapping.
    pub fn name(&self) -> &str {
        self.inbox.topic()
    }

    /// Subscribes, once a publisher shows which type the topic has.
    pub fn connect(&mut self, node: &mut Node) -> Result<()> {
        self.is_connected = self.is_connected
            || node.connect(&mut self.inbox, SENSOR, Message::Scan)?
            || node.connect(&mut self.inbox, SENSOR.keep_last(KEPT_CLOUDS), Message::Cloud)?;
        Ok(())
    }

    /// Takes what has arrived.
    pub fn receive(&mut self) {
        while let Some((header, measurement)) = self.inbox.read(read) {
            let back = self.newest - measurement.time();
            if back > CLOCK_JUMP {
                self.log.problem(
                    "clock",
                    format_args!("the clock jumped back by {back:.1} s; going on from there"),
                );
                self.waiting.clear();
                self.first_loss = None;
            } else if back >= 0.0 {
                self.log.problem("order", "dropped a scan whose stamp is not after the one before");
                continue;
            }
            self.newest = measurement.time();
            self.waiting.push_back((header, measurement));
        }
    }

    /// Takes a waiting message. Any before it are dropped.
    pub fn take(&mut self, position: usize) -> Option<(Header, Measurement)> {
        self.first_loss = None;
        self.waiting.drain(..=position).next_back()
    }

    /// Drops those that have waited too long. Returns whether so many are gone that the user should hear of it.
    pub fn drop_overdue(&mut self) -> bool {
        let mut is_reported = false;
        while let Some(time) = self.waiting.front().map(|(_, measurement)| measurement.time())
            && (self.newest - time > LONGEST_WAIT_S || self.is_crowded())
        {
            self.waiting.pop_front();
            is_reported |= time - *self.first_loss.get_or_insert(time) >= REPORTED_LOSS;
        }
        is_reported
    }

    fn is_crowded(&self) -> bool {
        let points: usize = self.waiting.iter().map(|(_, measurement)| measurement.points()).sum();
        self.waiting.len() > MAX_WAITING || points > MAX_WAITING_POINTS
    }
}
