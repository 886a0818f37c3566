//! The topic `cmd_vel`, with whichever of Twist and TwistStamped the robot's base subscribes to.

use anyhow::Result;
use r2r::geometry_msgs::msg::{Twist, TwistStamped};

use crate::control::Velocity;
use crate::ros::convert::{header, twist_message};
use crate::ros::runtime::{Node, Outbox, RELIABLE};

const TOPIC: &str = "cmd_vel";

/// The publishing end.
pub enum CommandSender {
    /// As bases take it on Humble.
    Plain(Outbox<Twist>),
    /// As many do from Jazzy on. It comes with the base's frame.
    Stamped(Outbox<TwistStamped>, String),
}

impl CommandSender {
    /// Advertises one of the types.
    pub fn new(node: &mut Node, is_stamped: bool) -> Result<Self> {
        Ok(match is_stamped {
            true => Self::Stamped(node.publish(TOPIC, RELIABLE)?, node.params.robot_base_frame.clone()),
            false => Self::Plain(node.publish(TOPIC, RELIABLE)?),
        })
    }

    /// Changes to the other type if nobody hears this one and the topic has another. A node calls it now and then.
    pub fn match_subscribers(&mut self, node: &mut Node) -> Result<()> {
        if !node.has_mixed_types(TOPIC) {
            return Ok(());
        }
        let (is_stamped, kind) = match self {
            Self::Plain(outbox) if outbox.listeners() == 0 => {
                node.withdraw(outbox);
                (true, "TwistStamped")
            }
            Self::Stamped(outbox, _) if outbox.listeners() == 0 => {
                node.withdraw(outbox);
                (false, "Twist")
            }
            _ => {
                let advice = "if the robot does not move, set stamped_cmd_vel to suit its base";
                node.log.problem(TOPIC, format_args!("`{TOPIC}` is used with two types; {advice}"));
                return Ok(());
            }
        };
        *self = Self::new(node, is_stamped)?;
        node.log
            .info(format_args!("`{TOPIC}` has no subscriber of the other type, so it now carries {kind}"));
        Ok(())
    }

    /// Whether any subscriber has been discovered.
    pub fn is_heard(&self) -> bool {
        match self {
            Self::Plain(outbox) => outbox.listeners() > 0,
            Self::Stamped(outbox, _) => outbox.listeners() > 0,
        }
    }

    /// Publishes a command.
    pub fn send(&self, velocity: Velocity, time: f64) {
        let twist = twist_message(velocity);
        match self {
            Self::Plain(outbox) => outbox.send(&twist),
            Self::Stamped(outbox, frame) => outbox.send(&TwistStamped { header: header(time, frame), twist }),
        }
    }
}
