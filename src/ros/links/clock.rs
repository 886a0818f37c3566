//! The time now. Stages work from their messages' stamps; only a watchdog needs a clock.

use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::rosgraph_msgs::msg::Clock as ClockMessage;

use crate::ros::convert::{seconds, wall_time};
use crate::ros::runtime::{Inbox, Node, SENSOR};

/// Wall time, or simulated time if `use_sim_time` is set.
pub struct Clock {
    ticks: Option<Inbox<ClockMessage>>,
    simulated: f64,
    last_change: Instant,
}

impl Clock {
    /// Subscribes to /clock if need be.
    pub fn new(node: &mut Node) -> Result<Self> {
        let ticks = node.params.use_sim_time.then(|| node.need("/clock", SENSOR.keep_last(1))).transpose()?;
        Ok(Self { ticks, simulated: 0.0, last_change: Instant::now() })
    }

    /// Takes what has arrived.
    pub fn receive(&mut self) {
        while let Some(tick) = self.ticks.as_mut().and_then(Inbox::take) {
            (self.simulated, self.last_change) = (seconds(&tick.clock), Instant::now());
        }
    }

    /// Seconds.
    pub fn now(&self) -> f64 {
        if self.ticks.is_some() { self.simulated } else { wall_time() }
    }

    /// Seconds since a moment that is known on both clocks. The wall counts when /clock has stopped.
    pub fn since(&self, (time, instant): (f64, Instant)) -> f64 {
        let unsimulated: Duration = instant.max(self.last_change).elapsed();
        let simulated = if self.ticks.is_some() { (self.simulated - time).abs() } else { 0.0 };
        simulated.max(unsimulated.as_secs_f64())
    }
}
