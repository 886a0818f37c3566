//! What the planner's node tells the others: the plan, its goal, and the status.

use anyhow::Result;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Path;
use r2r::siren_slam::msg::ExploreStatus;

use super::archive::Archive;
use super::lite_status::LiteStatus;
use crate::planning::{Command, Phase, Status};
use crate::ros::convert::{header, plan_message, point_message};
use crate::ros::runtime::{LATCHED, Log, Node, Outbox};

/// The status goes out when it has news, and otherwise once in this many seconds.
const STATUS_PERIOD: f64 = 1.0;

/// The topics `plan`, `explore/goal` and `explore/status`.
pub struct Report {
    plan: Outbox<Path>,
    goal: Outbox<PoseStamped>,
    status: Outbox<ExploreStatus>,
    /// It takes the topic `explore/status` if it is asked for.
    pub lite_status: Option<LiteStatus>,
    /// The last status, and its time.
    last: (ExploreStatus, f64),
    map_frame: String,
    log: Log,
}

impl Report {
    /// Advertises them, with an empty plan in place of any that an earlier planner left.
    pub fn new(node: &mut Node) -> Result<Self> {
        let is_lite = node.params.explore_lite_status;
        let report = Self {
            plan: node.publish(&node.params.own_topic("plan"), LATCHED)?,
            goal: node.publish("explore/goal", LATCHED)?,
            status: node.publish(node.params.status_topic(), LATCHED)?,
            lite_status: is_lite.then(|| LiteStatus::new(node)).transpose()?,
            last: Default::default(),
            map_frame: node.params.map_frame.clone(),
            log: node.log.clone(),
        };
        report.plan(0.0, &Command::Stop);
        Ok(report)
    }

    /// Publishes a command as a plan, and its end as the goal.
    pub fn plan(&self, time: f64, command: &Command) {
        let path = plan_message(header(time, &self.map_frame), command);
        self.plan.send(&path);
        if let (Command::Follow(_), Some(goal)) = (command, path.poses.last()) {
            self.goal.send(goal);
        }
    }

    /// Publishes the status if that is due. `lack` is what the node waits for.
    pub fn status(&mut self, time: f64, status: &Status, lack: Option<&str>, archive: &Archive) {
        let (state, reason) = match status.phase {
            Phase::Exploring => ("exploring", ""),
            Phase::Returning(reason) => ("returning", reason.name()),
            Phase::Finished(reason) => ("finished", reason.name()),
        };
        let (state, detail) = match lack {
            _ if state == "finished" => (state, ""),
            Some(lack) => ("waiting", lack),
            None => (if status.is_paused { "paused" } else { state }, ""),
        };
        let failure = archive.failure().filter(|_| detail.is_empty());
        let detail = failure.as_deref().unwrap_or(detail);
        let folder = archive.outcome().and_then(|saved| saved.as_deref().ok()).unwrap_or_default();
        let (checkpoints, (last, last_time)) = (archive.checkpoint_folder(), &self.last);
        let said = [&last.state, &last.detail, &last.run_folder, &last.checkpoint_folder];
        let has_news = [state, detail, folder, checkpoints] != said;
        if !has_news && (time - last_time).abs() < STATUS_PERIOD {
            return;
        }
        if state != last.state || (state == "waiting" && detail != last.detail) {
            let words = [state, detail, reason].into_iter().filter(|word| !word.is_empty());
            self.log.info(Vec::from_iter(words).join(": "));
        }
        let message = ExploreStatus {
            header: header(time, &self.map_frame),
            state: state.into(),
            detail: detail.into(),
            stop_reason: reason.into(),
            run_folder: folder.into(),
            checkpoint_folder: checkpoints.into(),
            distance_m: status.distance_m,
            duration_s: status.duration_s,
            decisions: status.decisions as u32,
            unreached: status.unreached.iter().copied().map(point_message).collect(),
        };
        self.status.send(&message);
        self.last = (message, time);
    }
}
