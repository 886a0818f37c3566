//! `planner`: maps, frontiers, landmarks and poses in; plans, or goals for Nav2, out. It also keeps the record.

mod action;
mod archive;
mod decider;
mod display;
mod folder;
mod inputs;
mod lite_status;
mod nav2;
mod report;
mod tools;

use std::time::Duration;

use anyhow::Result;

use self::archive::Archive;
use self::decider::Decider;
use self::display::Display;
use self::inputs::Inputs;
use self::nav2::Nav2;
use self::report::Report;
use self::tools::Tools;
use super::MapperNode;
use crate::config::Config;
use crate::geometry::{Location, Track};
use crate::grids::{Grids, Verdict};
use crate::planning::{Boundary, Command, Memory};
use crate::ros::links::{GridMirror, Heart, MapMirror, MapNews, Peers, Poses};
use crate::ros::runtime::{Driver, Job, Log, Node, NodeParams, Program};
use crate::ros::view::{MapLayer, RobotLayer};

/// The planner waits, with its timeouts frozen, once an input has been silent for this many input timeouts.
const PATIENCE: f64 = 3.0;
/// It also waits once its maps are this many seconds older than the mapper's period explains.
const MAP_LAG: f64 = 5.0;

/// The node of the planning stage.
pub struct PlannerNode {
    mirror: GridMirror,
    poses: Poses,
    inputs: Inputs,
    map: MapMirror,
    peers: Peers,
    heart: Heart,
    report: Report,
    display: Display,
    tools: Tools,
    archive: Archive,
    decider: Decider,
    nav2: Option<Nav2>,
    /// The newest pose and its time.
    latest: (f64, Location),
    /// The last plan that was sent, and how far along it the robot is.
    track: Track,
    /// The time of the maps and the number of faults that the last verdict was given on.
    judged: Option<(Option<f64>, usize)>,
    config: Config,
    params: NodeParams,
    log: Log,
}

impl Program for PlannerNode {
    const NAME: &str = "planner";

    fn new(node: &mut Node) -> Result<Self> {
        node.notice.iter().for_each(|notice| node.log.warn(notice));
        Ok(Self {
            nav2: (node.params.driver == Driver::Nav2).then(|| Nav2::new(node)).transpose()?,
            mirror: GridMirror::new(node)?,
            poses: Poses::new(node)?,
            inputs: Inputs::new(node)?,
            map: MapMirror::new(node)?,
            peers: Peers::new(node, Self::NAME)?,
            heart: Heart::new(node, Self::NAME)?,
            report: Report::new(node)?,
            display: Display::new(node)?,
            tools: Tools::new(node)?,
            archive: Archive::new(node)?,
            decider: Decider::new(
                &node.config,
                &node.params,
                node.resumed.planner.take().unwrap_or_default(),
            ),
            latest: Default::default(),
            track: Track::default(),
            judged: None,
            config: node.config.clone(),
            params: node.params.clone(),
            log: node.log.clone(),
        })
    }

    fn step(&mut self) -> Result<()> {
        self.peers.receive();
        self.receive_edits();
        if self.inputs.receive(&self.params.map_frame) && self.decider.is_finished() {
            self.explore_anew(self.decider.memory().unwrap_or_default());
        }
        let (poses, news) = (self.poses.receive(), self.mirror.receive());
        if let Some(old_maps) = news.replaced {
            self.begin_again(&old_maps)?;
        }
        let requests = self.archive.receive(&poses);
        let was_finished = self.decider.is_finished();
        if let Some(time) = news.time.filter(|_| !was_finished) {
            self.archive.record(time, self.mirror.maps(), &self.inputs.landmarks.landmarks, &self.map);
        }
        self.latest = poses.last().copied().unwrap_or(self.latest);

        let has_decided = self.decider.collect()?;
        let has_new_boundary = self.take_requests();
        let lack = self.plan(&poses)?;
        if was_finished && !self.decider.is_finished() {
            self.archive.reopen();
        }
        if (self.decider.is_finished() && (!was_finished || has_new_boundary)) || !requests.is_empty() {
            self.record_all();
            self.archive.save(self.mirror.maps(), &self.decider, requests)?;
        }
        self.archive.work(self.mirror.maps(), &self.decider)?;
        self.report.status(self.latest.0, &self.decider.status, lack.as_deref(), &self.archive);
        self.report
            .lite_status
            .iter_mut()
            .for_each(|lite| lite.follow(&self.decider.status, self.inputs.is_paused));
        if has_decided || !poses.is_empty() {
            self.heart.beat(self.latest.0, self.decider.is_busy());
        }
        self.draw(lack.as_deref())
    }

    fn patience(&self) -> Duration {
        if self.decider.is_busy() { Job::<()>::PATIENCE } else { Duration::MAX }
    }

    fn check(&mut self, node: &mut Node) -> Result<Option<String>> {
        self.inputs.view.connect(node)?;
        self.display.connect(node)?;
        // A verdict takes a look at every cell, so it is renewed for whole maps only.
        let state = Some((self.mirror.whole_time(), self.archive.faults.faults.len()));
        if std::mem::replace(&mut self.judged, state) != state {
            let verdict = Verdict::of(self.mirror.maps(), self.archive.faults.faults.clone());
            let faults = verdict.faults.iter().map(|fault| (fault.name(), fault.describe().into()));
            node.show(
                [("verdict".into(), verdict.sentence(self.config.sigma_max))].into_iter().chain(faults),
            );
        }
        self.nav2.iter_mut().try_for_each(|nav2| nav2.action.probe())?;
        let lacks = [
            self.lack(),
            self.nav2.as_ref().and_then(|nav2| nav2.lack(self.latest.0)),
            self.archive.failure(),
        ];
        Ok(lacks.into_iter().flatten().reduce(|all, lack| format!("{all} | {lack}")))
    }

    fn finish(mut self, node: &mut Node) -> Result<()> {
        self.send(&Command::Stop);
        let stopped = self.nav2.iter_mut().try_for_each(|nav2| nav2.stop(node));
        self.record_all();
        self.archive.close(self.mirror.maps(), &self.decider)?;
        self.archive.wait().and(stopped)
    }
}

impl PlannerNode {
    /// Keeps its copy of the pose graph up to date.
    fn receive_edits(&mut self) {
        while let Some(news) = self.map.receive() {
            // The last poses of a map that has been given up are recorded with the graph that they were placed in.
            if let MapNews::Whole { is_another: true } = news {
                self.archive.freeze_graph();
            }
        }
        self.map.map.take_edits();
    }

    fn record_all(&mut self) {
        self.archive.record(f64::INFINITY, self.mirror.maps(), &self.inputs.landmarks.landmarks, &self.map);
    }

    fn explore_anew(&mut self, memory: Memory) {
        self.decider = Decider::new(&self.config, &self.params, memory);
        self.archive.reopen();
        self.send(&Command::Stop);
    }

    fn begin_again(&mut self, old_maps: &Grids) -> Result<()> {
        self.log.warn("the mapper began a new map: saving the old run, and exploring again in a new folder");
        self.archive.close(old_maps, &self.decider)?;
        self.inputs.frontiers = None;
        self.map.forget_foreign();
        self.explore_anew(Memory::default());
        self.archive.begin_again()
    }

    /// Hands the user's clicks to the planner, and its replies to the user.
    /// Returns whether the boundary has changed.
    fn take_requests(&mut self) -> bool {
        // With another driver, `goal_pose` is that driver's topic whenever we are not commanding it.
        let is_in_charge = match self.params.driver {
            Driver::PathFollower => true,
            Driver::Nav2 => !self.inputs.is_paused && !self.decider.is_finished(),
            Driver::Advice => false,
        };
        self.decider.requests.extend(self.tools.receive(is_in_charge, self.display.unit_m()));
        let boundary = self.decider.pass_requests();
        if let Some(boundary) = &boundary {
            self.config.mission.boundary_m = boundary.to_numbers();
            self.archive.setup.config.mission.boundary_m = boundary.to_numbers();
        }
        for reply in self.decider.take_replies() {
            self.tools.say(reply);
        }
        boundary.is_some()
    }

    fn draw(&mut self, lack: Option<&str>) -> Result<()> {
        let (frontiers_time, frontiers) = self.inputs.frontiers.clone().unzip();
        self.display.show_map([self.mirror.time(), frontiers_time], || MapLayer {
            maps: self.mirror.maps().clone(),
            frontiers: frontiers.unwrap_or_default(),
            landmarks: self.inputs.landmarks.clone(),
            trajectory: self.archive.trajectory(),
        })?;
        let boundary = Boundary::from_numbers(&self.config.mission.boundary_m).unwrap_or_default();
        let estimate = self.poses.newest().and_then(|(_, location)| location.known());
        if let Some(estimate) = estimate {
            self.track.advance(estimate.pose.position, self.config.planning.max_deviation_m);
        }
        self.display.show_robot(&RobotLayer {
            pose: estimate.map(|estimate| estimate.pose),
            radius_m: self.nav2.as_ref().and_then(|nav2| nav2.radius_m).unwrap_or(self.config.robot.radius_m),
            path: &self.track.rest(),
            status: &self.decider.status,
            lack,
            boundary: boundary.corners(),
            draft: &self.tools.draft,
            reply: self.tools.reply(),
        });
        Ok(())
    }

    /// What it cannot plan without.
    fn lack(&self) -> Option<String> {
        let timeout = PATIENCE * self.params.input_timeout_s;
        // Poses are its clock. A simulator may be slow, so on the wall clock they get longer.
        if self.poses.inbox.is_silent_for(Duration::from_secs_f64(2.0 * timeout)) {
            Some("no pose".into())
        } else if self.mirror.whole_time().is_none() {
            Some("no map".into())
        } else if self.inputs.frontiers.is_none() {
            Some("no frontiers".into())
        } else if let Some(names) = self.peers.missing(self.latest.0, timeout) {
            Some(format!("no heartbeat from {names}"))
        } else {
            let is_old = self.mirror.lag(self.latest.0)? > MAP_LAG + self.config.mapping.refresh_period_s;
            is_old.then(|| "its maps are old: uncertainty_mapper's messages do not arrive".into())
        }
    }

    /// Follows the robot, and sees to its plan. Returns what it is waiting for.
    fn plan(&mut self, poses: &[(f64, Location)]) -> Result<Option<String>> {
        let (time, location) = self.latest;
        let lack = self.lack();
        // While Nav2 is not ready the plan stands, but time does not pass.
        let hold = self.nav2.as_ref().and_then(|nav2| nav2.lack(time));
        let poses = if hold.is_none() { poses } else { &[] };
        let is_paused = self.inputs.is_paused || lack.is_some();
        if let Some(command) = self.decider.follow(poses, self.mirror.maps(), self.map.map.graph(), is_paused)
        {
            self.send(&command);
        }
        if let Some(nav2) = &mut self.nav2 {
            let news = nav2.drive(time, location.pose())?;
            self.decider.hear_driver(news, nav2.radius_m);
        }
        self.decider.take_notices().into_iter().for_each(|notice| self.log.warn(notice));
        // A map that is half redrawn has seams, which look like frontiers.
        if !self.peers.is_busy(MapperNode::NAME) {
            self.decider.decide(self.latest, &self.mirror, &self.inputs, self.map.map.graph());
        }
        Ok(lack.or(hold).or(self.decider.status.is_lost.then(|| "the robot is lost".into())))
    }

    fn send(&mut self, command: &Command) {
        // Only our own follower can drive without a pose.
        let command = match command {
            Command::Wander if self.params.driver != Driver::PathFollower => &Command::Stop,
            command => command,
        };
        self.report.plan(self.latest.0, command);
        self.track = command.path().map_or(Track::default(), |path| Track::new(&path.points));
        self.nav2.iter_mut().for_each(|nav2| nav2.follow(command));
    }
}
