//! How nodes know of each other that they are alive, have kept up, or have started again.

use std::collections::BTreeMap;

use anyhow::Result;
use r2r::siren_slam::msg::Heartbeat;

use crate::ros::convert::{seconds, stamp, wall_time};
use crate::ros::runtime::{Inbox, Node, Outbox, RELIABLE, SENSOR, SLAM_NODES};

const TOPIC: &str = "explore/heartbeat";
/// Further names are ignored.
const MAX_PEERS: usize = 32;

/// A node's own heartbeat.
pub struct Heart {
    outbox: Outbox<Heartbeat>,
    message: Heartbeat,
}

impl Heart {
    /// For the program of this name.
    pub fn new(node: &mut Node, name: &str) -> Result<Self> {
        let message = Heartbeat { node: name.into(), ..Heartbeat::default() };
        let mut heart = Self { outbox: node.publish(TOPIC, RELIABLE.best_effort())?, message };
        heart.renew();
        Ok(heart)
    }

    /// Tells the others, from the next beat on, that the node has dropped what it knew.
    pub fn renew(&mut self) {
        self.message.life = (wall_time() * 1e6) as u64;
    }

    /// What its beats say of that.
    pub fn life(&self) -> u64 {
        self.message.life
    }

    /// Makes a restart go unnoticed, for a node that passes on what it is told and so has nothing to lose.
    pub fn keep_one_life(&mut self) {
        self.message.life = 0;
    }

    /// Says that the scan of this time has been dealt with.
    pub fn beat(&mut self, time: f64, is_busy: bool) {
        (self.message.stamp, self.message.is_busy) = (stamp(time), is_busy);
        self.outbox.send(&self.message);
    }
}

/// The last beat of each other node. One that was never heard is not missed, so any of ours can be replaced.
pub struct Peers {
    inbox: Inbox<Heartbeat>,
    own_name: &'static str,
    beats: BTreeMap<String, Heartbeat>,
}

impl Peers {
    /// For the program of this name.
    pub fn new(node: &mut Node, own_name: &'static str) -> Result<Self> {
        Ok(Self { inbox: node.listen(TOPIC, SENSOR)?, own_name, beats: BTreeMap::new() })
    }

    /// Takes what has arrived.
    pub fn receive(&mut self) {
        while let Some(beat) = self.inbox.take() {
            if beat.node != self.own_name
                && (self.beats.len() < MAX_PEERS || self.beats.contains_key(&beat.node))
            {
                // One SLAM node that takes the other's place does not leave it missing.
                if SLAM_NODES.contains(&beat.node.as_str()) {
                    self.beats.retain(|name, _| !SLAM_NODES.contains(&name.as_str()));
                }
                self.beats.insert(beat.node.clone(), beat);
            }
        }
    }

    /// The time of a node's last beat, and its life.
    pub fn last(&self, name: &str) -> Option<(f64, u64)> {
        self.beats.get(name).map(|beat| (seconds(&beat.stamp), beat.life))
    }

    /// The same for whichever SLAM node is at work.
    pub fn last_of_slam(&self) -> Option<(f64, u64)> {
        SLAM_NODES.into_iter().find_map(|name| self.last(name))
    }

    /// Whether a node is at long work.
    pub fn is_busy(&self, name: &str) -> bool {
        self.beats.get(name).is_some_and(|beat| beat.is_busy)
    }

    /// The nodes whose last beat is further than `timeout` from a time, if there are any.
    pub fn missing(&self, time: f64, timeout: f64) -> Option<String> {
        let late = self.beats.values().filter(|beat| (time - seconds(&beat.stamp)).abs() > timeout);
        let names: Vec<&str> = late.map(|beat| beat.node.as_str()).collect();
        (!names.is_empty()).then(|| names.join(", "))
    }

    /// Whether any node has been heard.
    pub fn are_present(&self) -> bool {
        !self.beats.is_empty()
    }

    /// Whether any is at long work.
    pub fn are_busy(&self) -> bool {
        self.beats.values().any(|beat| beat.is_busy)
    }
}
