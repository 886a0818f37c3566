//! What the planner's node tells the others: the plan, its goal, and the status.

use anyhow::Result;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Path;
use r2r::siren_slam::msg::ExploreStatus;

use crate::planning::{Phase, Plan, Status};
use crate::ros::convert::{header, plan_message, point_message};
use crate::ros::runtime::{LATCHED, Log, Node, Outbox};

/// The status goes out when it has news, and otherwise once in this many seconds.
const STATUS_PERIOD: f64 = 1.0;

/// The topics `plan`, `explore/goal` and `explore/status`.
pub struct Report {
    plan: Outbox<Path>,
    goal: Outbox<PoseStamped>,
    status: Outbox<ExploreStatus>,
    /// The last status, and its time.
    last: (ExploreStatus, f64),
    map_frame: String,
    log: Log,
}

impl Report {
    /// Advertises them, with an empty plan in place of any that an earlier planner left.
    pub fn new(node: &mut Node) -> Result<Self> {
        let report = Self {
            plan: node.publish("plan", LATCHED)?,
            goal: node.publish("explore/goal", LATCHED)?,
            status: node.publish("explore/status", LATCHED)?,
            last: Default::default(),
            map_frame: node.params.map_frame.clone(),
            log: node.log.clone(),
        };
        report.plan(0.0, &Plan::default());
        Ok(report)
    }

    /// Publishes a plan, and its end as the goal.
    pub fn plan(&self, time: f64, plan: &Plan) {
        let path = plan_message(header(time, &self.map_frame), plan);
        self.plan.send(&path);
        path.poses.last().into_iter().for_each(|goal| self.goal.send(goal));
    }

    /// Publishes the status if that is due. `lack` is what the node waits for; `saved` how saving went.
    pub fn status(
        &mut self,
        time: f64,
        status: &Status,
        lack: Option<&str>,
        saved: Option<&Result<String, String>>,
    ) {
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
        let (detail, folder) = match saved {
            Some(Err(error)) if detail.is_empty() => (error.as_str(), ""),
            Some(Ok(folder)) => (detail, folder.as_str()),
            _ => (detail, ""),
        };
        let (last, last_time) = &self.last;
        let has_news = [state, detail, folder] != [&last.state, &last.detail, &last.run_folder];
        if !has_news && (time - last_time).abs() < STATUS_PERIOD {
            return;
        }
        if state != last.state {
            let words = [state, detail, reason].into_iter().filter(|word| !word.is_empty());
            self.log.info(Vec::from_iter(words).join(": "));
        }
        let message = ExploreStatus {
            header: header(time, &self.map_frame),
            state: state.into(),
            detail: detail.into(),
            stop_reason: reason.into(),
            run_folder: folder.into(),
            checkpoint_folder: String::new(),
            distance_m: status.distance_m,
            duration_s: status.duration_s,
            decisions: status.decisions as u32,
            unreached: status.unreached.iter().copied().map(point_message).collect(),
        };
        self.status.send(&message);
        self.last = (message, time);
    }
}
