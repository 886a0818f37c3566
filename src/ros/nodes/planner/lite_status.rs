//! explore_lite's status message, for programs that were written against that.

use anyhow::{Context, Result};

use crate::planning::{Phase, Status};
use crate::ros::runtime::{LATCHED, Log, Node};

/// The topic `explore/status`, with explore_lite's type. That is looked up by name.
pub struct LiteStatus {
    publisher: r2r::PublisherUntyped,
    /// The last word, and whether the end of exploration has been announced.
    said: (&'static str, bool),
    returns_home: bool,
    log: Log,
}

impl LiteStatus {
    /// Fails if this build has no explore_lite_msgs.
    pub fn new(node: &mut Node) -> Result<Self> {
        let publisher = node.ros.create_publisher_untyped(
            "explore/status",
            "explore_lite_msgs/msg/ExploreStatus",
            LATCHED.keep_last(10),
        );
        let publisher = publisher.map_err(|error| anyhow::anyhow!("{error}")).context(
            "`explore_lite_status` is true, but this package was built without explore_lite_msgs: build that package \
             of m-explore-ros2 first, and then this one again with --cmake-force-configure",
        )?;
        let (returns_home, log) = (node.config.mission.return_home, node.log.clone());
        let mut status = Self { publisher, said: ("", false), returns_home, log };
        status.say("exploration_started");
        Ok(status)
    }

    fn say(&mut self, word: &'static str) {
        if std::mem::replace(&mut self.said.0, word) != word
            && let Err(error) = self.publisher.publish(serde_json::json!({ "status": word }))
        {
            self.log
                .problem("explore/status", format_args!("could not publish on `explore/status`: {error}"));
        }
    }

    /// Publishes what has changed. `is_paused` is the user's pause, and not a wait for some input.
    pub fn follow(&mut self, status: &Status, is_paused: bool) {
        let is_over = status.phase != Phase::Exploring;
        if is_over && !std::mem::replace(&mut self.said.1, true) {
            self.say("exploration_complete");
        }
        self.said.1 = is_over;
        match status.phase {
            Phase::Finished(_) if self.returns_home && status.is_home => self.say("returned_to_origin"),
            Phase::Finished(_) => self.say("exploration_complete"),
            _ if is_paused => self.say("exploration_paused"),
            Phase::Returning(_) => self.say("returning_to_origin"),
            Phase::Exploring if self.said.0 == "exploration_started" => {}
            Phase::Exploring => self.say("exploration_in_progress"),
        }
    }
}
