//! The faults of sensors, from the node that meets them to the one that gives the verdict.

use anyhow::Result;
use r2r::std_msgs::msg::String as Text;

use crate::ros::runtime::{Inbox, LATCHED, Log, Node, Outbox};
use crate::sensing::{Fault, Faults};

/// The topic on which the SLAM node gives all faults.
pub const ALL_FAULTS: &str = "explore/faults";
/// The topic on which the mapper tells it of those that the grids show.
pub const MAPPER_FAULTS: &str = "explore/faults/mapper";

/// The publishing end.
pub struct FaultSender {
    outbox: Outbox<Text>,
    sent: Option<Faults>,
    log: Log,
}

impl FaultSender {
    /// Advertises the topic.
    pub fn new(node: &mut Node, topic: &str) -> Result<Self> {
        Ok(Self { outbox: node.publish(topic, LATCHED)?, sent: None, log: node.log.clone() })
    }

    /// Publishes them if they have changed. It logs only those that nobody has worded yet.
    pub fn send(&mut self, unworded: &Faults, others: &Faults) {
        let faults = unworded | others;
        if self.sent.as_ref() != Some(&faults) {
            let old = self.sent.replace(faults.clone()).unwrap_or_default();
            unworded.difference(&old).for_each(|fault| self.log.warn(fault.describe()));
            self.outbox.send(&Text { data: Vec::from_iter(faults.into_iter().map(Fault::name)).join(" ") });
        }
    }
}

/// The listening end.
pub struct FaultMirror {
    inbox: Inbox<Text>,
    /// The latest.
    pub faults: Faults,
}

impl FaultMirror {
    /// Subscribes.
    pub fn new(node: &mut Node, topic: &str) -> Result<Self> {
        Ok(Self { inbox: node.listen(topic, LATCHED)?, faults: Faults::new() })
    }

    /// Takes what has arrived.
    pub fn receive(&mut self) {
        while let Some(text) = self.inbox.take() {
            self.faults = text.data.split(' ').filter_map(Fault::named).collect();
        }
    }
}
