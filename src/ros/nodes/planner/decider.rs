//! The planning stage, with its decisions made on another thread.

use std::sync::Arc;

use anyhow::Result;

use super::inputs::Inputs;
use super::tools::Request;
use crate::config::Config;
use crate::geometry::{Point, PoseEstimate};
use crate::mapping::Maps;
use crate::planning::{
    Boundary, DriverNews, Memory, Phase, Plan, Planner, PlannerParams, Reply, Situation, Status,
};
use crate::ros::links::MapMirror;
use crate::ros::runtime::{Driver, Job, NodeParams};
use crate::slam::PoseGraph;

/// A decision waits this long for the frontiers of the newest maps, in seconds.
const FRONTIER_LAG: f64 = 0.5;
/// A goal is reconsidered only this far from where it was chosen, and from itself, in metres. So every try ends.
const LEEWAY: f64 = 1.5;

/// Feeds the planner, and sends it away to decide.
pub struct Decider {
    /// It is away while it decides.
    planner: Option<Planner>,
    decision: Option<Job<Planner>>,
    /// As of when the planner was last here.
    pub status: Status,
    /// The user's requests that wait for the planner to come back.
    pub requests: Vec<Request>,
    /// Since when a decision has been due.
    due_since: Option<f64>,
    /// When and where the last one began.
    last_decision: (f64, Point),
    config: Config,
    params: NodeParams,
}

impl Decider {
    /// With fresh budgets.
    pub fn new(config: &Config, params: &NodeParams, memory: Memory) -> Self {
        let (decision, status, due_since, last_decision) = Default::default();
        let own = PlannerParams { has_goal_driver: params.driver == Driver::Nav2, ..config.for_planner() };
        let (planner, config, params) = (Some(Planner::resume(&own, memory)), config.clone(), params.clone());
        Self { planner, decision, status, requests: vec![], due_since, last_decision, config, params }
    }

    /// Whether a decision is under way.
    pub fn is_busy(&self) -> bool {
        self.decision.is_some()
    }

    /// Whether the robot has stopped for good.
    pub fn is_finished(&self) -> bool {
        matches!(self.status.phase, Phase::Finished(_))
    }

    /// The planner's memory, unless it is deciding.
    pub fn memory(&self) -> Option<Memory> {
        self.planner.as_ref().map(|planner| planner.memory().clone())
    }

    /// Passes on what Nav2 has said. A planner that is deciding has no more use for the old goal's news.
    pub fn hear_driver(&mut self, news: Option<DriverNews>, radius_m: Option<f64>) {
        if let Some(planner) = &mut self.planner {
            news.into_iter().for_each(|news| planner.note_driver(news));
            radius_m.into_iter().for_each(|radius_m| planner.set_robot_radius(radius_m));
        }
    }

    /// The planner's warnings for the user.
    pub fn take_notices(&mut self) -> Vec<String> {
        self.planner.as_mut().map_or(vec![], Planner::take_notices)
    }

    /// The planner's answers to the user's requests.
    pub fn take_replies(&mut self) -> Vec<Reply> {
        self.planner.as_mut().map_or(vec![], Planner::take_replies)
    }

    /// Passes on the user's requests, unless the planner is away. Returns the boundary if it has changed.
    pub fn pass_requests(&mut self) -> Option<Boundary> {
        let (planner, mut boundary) = (self.planner.as_mut()?, None);
        for request in self.requests.drain(..) {
            match request {
                Request::Goal(goal) => planner.request_goal(goal),
                Request::Boundary(corners) => boundary = planner.request_boundary(corners).or(boundary),
            }
        }
        boundary
    }

    /// Takes a decision that has been made. Returns whether there was one.
    pub fn collect(&mut self) -> Result<bool> {
        let Some(planner) = Job::poll(&mut self.decision)? else { return Ok(false) };
        self.planner = Some(planner);
        Ok(true)
    }

    /// Follows the robot. Returns the plan if it has changed.
    pub fn follow(
        &mut self,
        poses: &[(f64, PoseEstimate)],
        maps: &Maps,
        graph: Option<&PoseGraph>,
        is_paused: bool,
    ) -> Option<Plan> {
        let Some(planner) = &mut self.planner else {
            let is_news = is_paused && !std::mem::replace(&mut self.status.is_paused, true);
            return is_news.then(Plan::default);
        };
        graph.inspect(|graph| planner.follow_graph(graph));
        planner.set_paused(is_paused);
        self.due_since.take_if(|_| is_paused);
        for (time, estimate) in poses {
            let is_due = planner.monitor(*time, estimate, maps);
            self.due_since = is_due.then(|| self.due_since.unwrap_or(*time));
        }
        let plan = planner.take_plan();
        if let (Some((time, estimate)), Some(goal)) = (poses.last(), planner.status().goal) {
            let (decided, place) = self.last_decision;
            let is_under_way = [place, goal].iter().all(|end| (end - estimate.pose.position).norm() > LEEWAY);
            if is_under_way && (time - decided) * self.params.planner_frequency >= 1.0 {
                planner.reconsider();
            }
        }
        self.status.clone_from(planner.status());
        plan
    }

    /// Starts a decision, if one is due and the frontiers fit the maps.
    pub fn decide(
        &mut self,
        (time, estimate): (f64, PoseEstimate),
        mirror: &MapMirror,
        inputs: &Inputs,
        graph: Option<&PoseGraph>,
    ) {
        let (Some(due_since), Some((found_at, frontiers))) = (self.due_since, &inputs.frontiers) else {
            return;
        };
        let is_ready = mirror.time() == Some(*found_at) || (time - due_since).abs() > FRONTIER_LAG;
        let Some(mut planner) = self.planner.take_if(|_| is_ready) else { return };
        (self.due_since, self.last_decision) = (None, (time, estimate.pose.position));
        let sensor_range = self.config.scan.max_range_m.min(inputs.view.reach.unwrap_or(f64::INFINITY));
        let has_wall_in_sight = |at| mirror.maps().has_wall_in_sight(at, sensor_range);
        let (maps, frontiers, landmarks) = (
            mirror.maps().clone(),
            Arc::clone(frontiers),
            graph.map_or_else(|| inputs.landmarks.clone(), |graph| graph.places(has_wall_in_sight).into()),
        );
        let (graph, sees_all_round) = (graph.cloned(), inputs.view.sees_all_round);
        self.decision = Some(Job::start(move || {
            let graph = graph.as_ref();
            let (estimate, maps, frontiers, landmarks) = (&estimate, &*maps, &frontiers[..], &*landmarks);
            planner.decide(&Situation {
                estimate,
                maps,
                frontiers,
                landmarks,
                graph,
                sensor_range,
                sees_all_round,
            });
            planner
        }));
    }
}
