//! A client of Nav2's NavigateToPose that has one goal at a time, and reports on that one only.
//!
//! It relies on the goal's pose and its status, which every release has. The type is looked up by name.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use futures::FutureExt;
use futures::future::LocalBoxFuture;
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::{ActionClientGoalUntyped, ActionClientUntyped, GoalStatus};

use crate::control::Answer;
use crate::geometry::Pose;
use crate::ros::convert::{header, pose_message};
use crate::ros::runtime::Node;

/// The action's name.
pub const NAME: &str = "navigate_to_pose";
/// How long a goal or a cancel may go unanswered.
const PATIENCE: Duration = Duration::from_secs(5);

/// What the end of a goal means. Releases before Iron give no error code.
fn ending(status: GoalStatus, body: Option<serde_json::Value>) -> Answer {
    match status {
        GoalStatus::Succeeded => Answer::Succeeded,
        GoalStatus::Aborted => {
            Answer::Aborted(body.and_then(|body| body["error_code"].as_u64()).unwrap_or(0) as u16)
        }
        _ => Answer::Cancelled,
    }
}

struct Running {
    pose: Pose,
    handle: ActionClientGoalUntyped,
    result: LocalBoxFuture<'static, Answer>,
    cancelled: Option<Instant>,
}

/// The action `navigate_to_pose`.
pub struct Action {
    client: ActionClientUntyped,
    /// Ends once the server is there.
    probe: Option<LocalBoxFuture<'static, r2r::Result<()>>>,
    is_available: bool,
    /// A goal that has not been answered, and when it was sent.
    request: Option<(LocalBoxFuture<'static, Option<Running>>, Instant)>,
    running: Option<Running>,
    map_frame: String,
}

impl Action {
    /// Fails if this build has no nav2_msgs.
    pub fn new(node: &mut Node) -> Result<Self> {
        let client = node.ros.create_action_client_untyped(NAME, "nav2_msgs/action/NavigateToPose");
        let client = client.map_err(|error| anyhow::anyhow!("{error}")).context(
            "`driver` is nav2, but this package was built without nav2_msgs: install Nav2 and build again with \
             --cmake-force-configure, or choose the driver path_follower or advice",
        )?;
        let map_frame = node.params.map_frame.clone();
        let mut action =
            Self { client, probe: None, is_available: false, request: None, running: None, map_frame };
        action.probe()?;
        Ok(action)
    }

    /// Looks whether the server was there since the last call. One that has gone took its goal with it.
    pub fn probe(&mut self) -> Result<()> {
        self.is_available = self.probe.as_mut().and_then(FutureExt::now_or_never).is_some_and(|found| {
            self.probe = None;
            found.is_ok()
        });
        if self.probe.is_none() {
            self.probe = Some(r2r::Node::is_available(&self.client)?.boxed_local());
        }
        self.running.take_if(|_| !self.is_available);
        Ok(())
    }

    /// As of the last probe.
    pub fn is_available(&self) -> bool {
        self.is_available
    }

    /// Whether the server has no goal of ours.
    pub fn is_idle(&self) -> bool {
        self.request.is_none() && self.running.is_none()
    }

    /// Takes the next step towards the server having this goal, or none.
    pub fn pursue(&mut self, wanted: Option<Pose>, time: f64) -> Result<Option<Answer>> {
        if let Some((reply, sent)) = &mut self.request {
            let Some(reply) = reply.now_or_never().or_else(|| (sent.elapsed() > PATIENCE).then_some(None))
            else {
                return Ok(None);
            };
            self.request = None;
            // Nav2 reports the goal that this one replaces as aborted. Nobody listens for that any more.
            let answer = if reply.is_some() { Answer::Accepted } else { Answer::Rejected };
            self.running = reply.or(self.running.take());
            return Ok(Some(answer));
        }
        if let Some(running) = &mut self.running {
            let is_wanted = Some(running.pose) == wanted && running.cancelled.is_none();
            if let Some(answer) = (&mut running.result).now_or_never() {
                self.running = None;
                return Ok(is_wanted.then_some(answer));
            }
            match running.cancelled {
                // A cancel that Nav2 gets to late ends any newer goal too, so none is sent before it is through.
                Some(at) if at.elapsed() <= PATIENCE => return Ok(None),
                _ if wanted.is_none() => {
                    drop(running.handle.cancel()?);
                    running.cancelled = Some(Instant::now());
                }
                _ if is_wanted => return Ok(None),
                _ => {}
            }
        }
        wanted.filter(|_| self.is_available).map_or(Ok(()), |pose| self.send(pose, time)).map(|()| None)
    }

    fn send(&mut self, pose: Pose, time: f64) -> Result<()> {
        let goal = PoseStamped { header: header(time, &self.map_frame), pose: pose_message(pose) };
        let reply =
            self.client.send_goal_request(serde_json::json!({ "pose": goal, "behavior_tree": "" }))?;
        let accepted = reply.map(move |reply| {
            let (handle, result, _) = reply.ok()?;
            let result = result
                .map(|result| result.map_or(Answer::Cancelled, |(status, body)| ending(status, body.ok())));
            Some(Running { pose, handle, result: result.boxed_local(), cancelled: None })
        });
        self.request = Some((accepted.boxed_local(), Instant::now()));
        Ok(())
    }
}
