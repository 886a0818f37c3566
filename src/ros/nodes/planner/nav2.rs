//! Has Nav2 drive to the planner's goals.

use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::geometry_msgs::msg::PolygonStamped;

use super::action::{self, Action};
use crate::control::{Answer, Handover, RobotParams};
use crate::geometry::{Point, Pose};
use crate::planning::{Command, DriverNews};
use crate::ros::runtime::{Inbox, Log, Node, SENSOR};

/// How long a node that is ending waits for its cancel to get through.
const LAST_WAIT: Duration = Duration::from_secs(2);
/// Nav2 publishes its footprint about once a second, for as long as TF gives it the robot's pose.
const FOOTPRINT_SILENCE: Duration = Duration::from_secs(3);
/// A footprint's radius is believed within these limits, in metres.
const RADII: std::ops::RangeInclusive<f64> = 0.02..=3.0;

/// The driver `nav2`.
pub struct Nav2 {
    /// For probing.
    pub action: Action,
    handover: Handover,
    footprints: Inbox<PolygonStamped>,
    /// The radius of the robot by Nav2's footprint, once that has come.
    pub radius_m: Option<f64>,
    /// Whether a footprint has ever come.
    has_had_tf: bool,
    /// Whether Nav2 has aborted with no code since its footprint fell silent. Humble shows in no other way that it lacks TF.
    has_lost_tf: bool,
    /// Whether the user has given another radius than the default, which then stands.
    is_radius_given: bool,
    log: Log,
}

/// The radius of the disc around the middle of a footprint's corners that holds them all.
fn radius(footprint: &PolygonStamped) -> Option<f64> {
    let corners = Vec::from_iter(
        footprint.polygon.points.iter().map(|corner| Point::new(corner.x.into(), corner.y.into())),
    );
    let middle = corners.iter().sum::<Point>() / corners.len() as f64;
    corners
        .iter()
        .map(|corner| (corner - middle).norm())
        .reduce(f64::max)
        .filter(|radius| RADII.contains(radius))
}

impl Nav2 {
    /// Opens the action.
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            action: Action::new(node)?,
            handover: Handover::default(),
            footprints: node.listen("global_costmap/published_footprint", SENSOR.keep_last(1))?,
            radius_m: None,
            has_had_tf: false,
            has_lost_tf: false,
            is_radius_given: node.config.robot.radius_m != RobotParams::default().radius_m,
            log: node.log.clone(),
        })
    }

    /// Replaces the command. One with no path cancels the goal.
    pub fn follow(&mut self, command: &Command) {
        self.handover.follow(command);
    }

    /// What is wrong with Nav2 itself, and so is no frontier's fault.
    pub fn lack(&self, time: f64) -> Option<String> {
        if !self.action.is_available() {
            Some(format!("no action server `{}`: start Nav2, or choose another `driver`", action::NAME))
        } else if self.handover.is_rejected() {
            Some(format!("`{}` rejects goals: is Nav2 active?", action::NAME))
        } else if self.has_lost_tf {
            Some("Nav2 cannot drive, since it has no TF".into())
        } else {
            self.handover.fault(time).map(|fault| format!("Nav2 cannot drive, since {fault}"))
        }
    }

    /// Keeps Nav2 on the goal. Returns what the planner must know.
    pub fn drive(&mut self, time: f64, robot: Pose) -> Result<Option<DriverNews>> {
        let footprint = std::iter::from_fn(|| self.footprints.take()).last();
        if footprint.is_some() {
            (self.has_had_tf, self.has_lost_tf) = (true, false);
        }
        let newest = footprint.filter(|_| !self.is_radius_given).as_ref().and_then(radius);
        if let Some(new) = newest.filter(|new| self.radius_m.is_none_or(|old| (new - old).abs() > 0.005)) {
            self.log.info(format_args!("planning for the radius of Nav2's footprint, {new:.2} m"));
            self.radius_m = Some(new);
        }
        let goal = self.handover.goal(time);
        let answer = self.action.pursue(goal, time)?;
        let is_silent = self.has_had_tf && self.footprints.is_silent_for(FOOTPRINT_SILENCE);
        let answer = match answer {
            Some(Answer::Aborted(0)) if is_silent => {
                self.has_lost_tf = true;
                Some(Answer::Cancelled)
            }
            answer => answer,
        };
        let news = answer.and_then(|answer| self.handover.hear(answer, time, robot.position));
        if let Some(goal) = goal.filter(|_| news == Some(DriverNews::GaveUp)) {
            self.log.info(format_args!(
                "Nav2 gave up the goal at ({:.1}, {:.1})",
                goal.position.x, goal.position.y
            ));
        }
        Ok(news)
    }

    /// Cancels the goal, before the node ends.
    pub fn stop(&mut self, node: &mut Node) -> Result<()> {
        let began = Instant::now();
        while !self.action.is_idle() && began.elapsed() < LAST_WAIT {
            self.action.pursue(None, 0.0)?;
            node.ros.spin_once(LAST_WAIT / 100);
        }
        Ok(())
    }
}
