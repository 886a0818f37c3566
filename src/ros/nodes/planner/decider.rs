//! The planning stage, with its decisions made on another thread.

use std::sync::Arc;

use anyhow::Result;

use super::inputs::Inputs;
use super::tools::Request;
use crate::config::Config;
use crate::geometry::{Location, Point};
use crate::grids::Grids;
use crate::map::PoseGraph;
use crate::planning::{
    Boundary, Command, DriverNews, Executive, Memory, Phase, PlannerParams, Reply, Situation, Status,
};
use crate::ros::links::GridMirror;
use crate::ros::runtime::{Driver, Job, NodeParams};

/// A decision waits this long for the frontiers of the newest maps, in seconds.
const FRONTIER_LAG: f64 = 0.5;
/// A goal is reconsidered only this far from where it was chosen, and from itself, in metres. So every try ends.
const LEEWAY: f64 = 1.5;

/// Feeds the executive, and sends it away to decide.
pub struct Decider {
    /// It is away while it decides.
    executive: Option<Executive>,
    decision: Option<Job<Executive>>,
    /// As of when the executive was last here.
    pub status: Status,
    /// The user's requests that wait for the executive to come back.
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
        let own = PlannerParams { has_goal_driver: params.driver == Driver::Nav2, ..config.for_planner() };
        let (executive, config, params) =
            (Some(Executive::new(&own, memory)), config.clone(), params.clone());
        Self {
            executive,
            decision: None,
            status: Default::default(),
            requests: vec![],
            due_since: None,
            last_decision: Default::default(),
            config,
            params,
        }
    }

    /// Whether a decision is under way.
    pub fn is_busy(&self) -> bool {
        self.decision.is_some()
    }

    /// Whether the robot has stopped for good.
    pub fn is_finished(&self) -> bool {
        matches!(self.status.phase, Phase::Finished(_))
    }

    /// The executive's memory, unless it is deciding.
    pub fn memory(&self) -> Option<Memory> {
        self.executive.as_ref().map(|executive| executive.memory().clone())
    }

    /// Passes on what Nav2 has said. A executive that is deciding has no more use for the old goal's news.
    pub fn hear_driver(&mut self, news: Option<DriverNews>, radius_m: Option<f64>) {
        if let Some(executive) = &mut self.executive {
            news.into_iter().for_each(|news| executive.note_driver(news));
            radius_m.into_iter().for_each(|radius_m| executive.set_robot_radius(radius_m));
        }
    }

    /// The executive's warnings for the user.
    pub fn take_notices(&mut self) -> Vec<String> {
        self.executive.as_mut().map_or(vec![], Executive::take_notices)
    }

    /// The executive's answers to the user's requests.
    pub fn take_replies(&mut self) -> Vec<Reply> {
        self.executive.as_mut().map_or(vec![], Executive::take_replies)
    }

    /// Passes on the user's requests, unless the executive is away. Returns the boundary if it has changed.
    pub fn pass_requests(&mut self) -> Option<Boundary> {
        let (executive, mut boundary) = (self.executive.as_mut()?, None);
        for request in self.requests.drain(..) {
            match request {
                Request::Goal(goal) => executive.request_goal(goal),
                Request::Boundary(corners) => boundary = executive.request_boundary(corners).or(boundary),
            }
        }
        boundary
    }

    /// Takes a decision that has been made. Returns whether there was one.
    pub fn collect(&mut self) -> Result<bool> {
        let Some(executive) = Job::poll(&mut self.decision)? else { return Ok(false) };
        self.executive = Some(executive);
        Ok(true)
    }

    /// Follows the robot. Returns the command if it has changed.
    pub fn follow(
        &mut self,
        poses: &[(f64, Location)],
        maps: &Grids,
        graph: &PoseGraph,
        is_paused: bool,
    ) -> Option<Command> {
        let Some(executive) = &mut self.executive else {
            let is_news = is_paused && !std::mem::replace(&mut self.status.is_paused, true);
            return is_news.then_some(Command::Stop);
        };
        executive.follow_graph(graph);
        executive.set_paused(is_paused);
        if is_paused {
            self.due_since = None;
        }
        for (time, location) in poses {
            let is_due = executive.monitor(*time, location, maps);
            self.due_since = is_due.then(|| self.due_since.unwrap_or(*time));
        }
        let command = executive.take_command();
        if let (Some((time, location)), Some(goal)) = (poses.last(), executive.status().goal) {
            let (decided, place) = self.last_decision;
            let is_under_way =
                [place, goal].iter().all(|end| (end - location.pose().position).norm() > LEEWAY);
            if is_under_way && (time - decided) * self.params.planner_frequency >= 1.0 {
                executive.reconsider();
            }
        }
        self.status.clone_from(executive.status());
        command
    }

    /// Starts a decision, if one is due and the frontiers fit the maps.
    pub fn decide(
        &mut self,
        (time, location): (f64, Location),
        mirror: &GridMirror,
        inputs: &Inputs,
        graph: &PoseGraph,
    ) {
        let (Some(due_since), Some((found_at, frontiers))) = (self.due_since, &inputs.frontiers) else {
            return;
        };
        let Location::Known(estimate) = location else { return };
        let is_ready = mirror.time() == Some(*found_at) || (time - due_since).abs() > FRONTIER_LAG;
        let Some(mut executive) = self.executive.take_if(|_| is_ready) else { return };
        (self.due_since, self.last_decision) = (None, (time, estimate.pose.position));
        let sensor_range = self.config.scan.max_range_m.min(inputs.view.reach.unwrap_or(f64::INFINITY));
        let (grids, frontiers, landmarks) =
            (mirror.maps().clone(), Arc::clone(frontiers), inputs.landmarks.clone());
        let (graph, sees_all_round) = (graph.clone(), inputs.view.sees_all_round);
        self.decision = Some(Job::start(move || {
            executive.decide(&Situation {
                estimate,
                grids: &grids,
                frontiers: &frontiers,
                landmarks: Some(&landmarks),
                graph: &graph,
                sensor_range,
                sees_all_round,
            });
            executive
        }));
    }
}
