//! How far and how widely the robot's range sensors see, for a node that needs nothing else of them.

use anyhow::Result;
use r2r::sensor_msgs::msg::LaserScan;

use super::Scans;
use crate::ros::runtime::{Inbox, Node, SENSOR};
use crate::sensing::Scan;

enum Source {
    /// A lone LaserScan states both itself.
    Plain(Inbox<LaserScan>),
    /// Clouds and several sensors show them only once they are mounted and merged.
    Merged(Box<Scans>),
}

/// The topic `scan`, or those of `scan_topics`.
pub struct SensorView {
    source: Source,
    /// The longest range that a sensor has had, in metres.
    pub reach: Option<f64>,
    /// Whether the last scan went all round.
    pub sees_all_round: bool,
}

impl SensorView {
    /// Subscribes.
    pub fn new(node: &mut Node) -> Result<Self> {
        let source = match node.params.scan_topics().is_empty() {
            true => Source::Plain(node.listen("scan", SENSOR.keep_last(1))?),
            false => Source::Merged(Scans::new(node)?.into()),
        };
        Ok(Self { source, reach: None, sees_all_round: true })
    }

    /// See [`Scans::connect`].
    pub fn connect(&mut self, node: &mut Node) -> Result<()> {
        match &mut self.source {
            Source::Plain(_) => Ok(()),
            Source::Merged(scans) => scans.connect(node),
        }
    }

    /// Takes what has arrived.
    pub fn receive(&mut self) {
        while let Some(scan) = self.next() {
            self.sees_all_round = scan.sees_all_round();
            self.reach = Some(f64::from(scan.longest_range()).max(self.reach.unwrap_or(0.5)));
        }
    }

    fn next(&mut self) -> Option<Scan> {
        match &mut self.source {
            Source::Plain(inbox) => {
                inbox.take().map(|LaserScan { angle_increment, range_max, ranges, .. }| Scan {
                    angle_increment: angle_increment.into(),
                    range_max,
                    ranges,
                    ..Scan::default()
                })
            }
            Source::Merged(scans) => {
                scans.receive();
                scans.next(|_, _| Ok(())).map(|ready| ready.scan)
            }
        }
    }
}
