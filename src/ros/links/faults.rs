//! The faults of sensors, from the node that meets them to the one that gives the verdict.

use anyhow::Result;
use r2r::std_msgs::msg::String as Text;

use crate::ros::runtime::{Inbox, LATCHED, Log, Node, Outbox};
use crate::sensing::{Fault, Faults};

const TOPIC: &str = "explore/faults";

/// The publishing end.
pub struct FaultSender {
    outbox: Outbox<Text>,
    sent: Option<Faults>,
    log: Log,
}

impl FaultSender {
    /// Advertises the topic.
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self { outbox: node.publish(TOPIC, LATCHED)?, sent: None, log: node.log.clone() })
    }

    /// Publishes them if they have changed. SLAM words its own, so only the LiDAR's are logged here.
    pub fn send(&mut self, of_lidar: &Faults, of_slam: Option<&Faults>) {
        let faults = Faults::from_iter(of_lidar.iter().chain(of_slam.into_iter().flatten()).copied());
        if self.sent.as_ref() != Some(&faults) {
            let old = self.sent.replace(faults.clone()).unwrap_or_default();
            of_lidar.difference(&old).for_each(|fault| self.log.warn(fault.describe()));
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
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self { inbox: node.listen(TOPIC, LATCHED)?, faults: Faults::new() })
    }

    /// Takes what has arrived.
    pub fn receive(&mut self) {
        while let Some(text) = self.inbox.take() {
            self.faults = text.data.split(' ').filter_map(Fault::named).collect();
        }
    }
}
