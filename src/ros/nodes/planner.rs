//! `planner`: maps, frontiers, landmarks and poses in, plans out. It decides on another thread.

use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, anyhow};
use r2r::sensor_msgs::msg::LaserScan;
use r2r::siren_slam::msg::{Frontiers, Landmarks};
use r2r::std_msgs::msg::Bool;

use super::archive::Archive;
use super::report::Report;
use crate::config::Config;
use crate::frontier::Frontier;
use crate::geometry::{Pose, PoseEstimate};
use crate::mapping::Maps;
use crate::planning::{Phase, Plan, Planner, Situation, Status};
use crate::ros::convert;
use crate::ros::links::{Heart, MapMirror, Peers, Poses};
use crate::ros::runtime::{Inbox, Job, LATCHED, Log, Node, NodeParams, Program, RELIABLE, SENSOR};
use crate::slam::{LandmarkMap, Slam};

/// The planner waits, with its timeouts frozen, once an input has been silent for this many input timeouts.
const PATIENCE: f64 = 3.0;
/// A decision waits this long for the frontiers of the newest maps, in seconds.
const FRONTIER_LAG: f64 = 0.5;

/// What a decision needs besides the maps and the pose.
struct Inputs {
    frontiers_inbox: Inbox<Frontiers>,
    landmarks_inbox: Inbox<Landmarks>,
    scan_inbox: Inbox<LaserScan>,
    resume_inbox: Inbox<Bool>,
    /// With the time of their maps.
    frontiers: Option<(f64, Arc<Vec<Frontier>>)>,
    landmarks: Arc<LandmarkMap>,
    /// The longest range that the LiDAR has stated, in metres.
    reach: Option<f64>,
    is_paused: bool,
}

impl Inputs {
    fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            frontiers_inbox: node.need("frontiers", LATCHED)?,
            landmarks_inbox: node.listen("landmarks", LATCHED)?,
            scan_inbox: node.listen("scan", SENSOR.keep_last(1))?,
            resume_inbox: node.listen("explore/resume", RELIABLE)?,
            frontiers: None,
            landmarks: Slam::new(&node.config.slam, Pose::default()).landmarks().into(),
            reach: None,
            is_paused: false,
        })
    }

    fn receive(&mut self, frame: &str) {
        while let Some((time, found)) =
            self.frontiers_inbox.read(|message| convert::read_frontiers(message, frame))
        {
            self.frontiers = Some((time, found.into()));
        }
        while let Some(landmarks) =
            self.landmarks_inbox.read(|message| convert::read_landmarks(message, frame))
        {
            self.landmarks = landmarks.into();
        }
        while let Some(scan) = self.scan_inbox.take() {
            self.reach = Some(f64::from(scan.range_max).max(self.reach.unwrap_or(0.5)));
        }
        while let Some(resume) = self.resume_inbox.take() {
            self.is_paused = !resume.data;
        }
    }
}

/// The node of the planning stage.
pub struct PlannerNode {
    mirror: MapMirror,
    poses: Poses,
    inputs: Inputs,
    peers: Peers,
    heart: Heart,
    report: Report,
    archive: Archive,
    /// It is away while it decides.
    planner: Option<Planner>,
    decision: Option<Job<Planner>>,
    /// As of when the planner was last here.
    status: Status,
    /// The newest pose and its time.
    latest: (f64, PoseEstimate),
    /// Since when a decision has been due.
    due_since: Option<f64>,
    config: Config,
    params: NodeParams,
    log: Log,
}

impl Program for PlannerNode {
    const NAME: &str = "planner";

    fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            mirror: MapMirror::new(node)?,
            poses: Poses::new(node)?,
            inputs: Inputs::new(node)?,
            peers: Peers::new(node, Self::NAME)?,
            heart: Heart::new(node, Self::NAME)?,
            report: Report::new(node)?,
            archive: Archive::new(node)?,
            planner: Some(Planner::new(&node.config)),
            decision: None,
            status: Status::default(),
            latest: Default::default(),
            due_since: None,
            config: node.config.clone(),
            params: node.params.clone(),
            log: node.log.clone(),
        })
    }

    fn step(&mut self) -> Result<()> {
        self.peers.receive();
        self.inputs.receive(&self.params.map_frame);
        let (poses, news) = (self.poses.receive(), self.mirror.receive());
        if let Some(old_maps) = news.replaced {
            self.begin_again(&old_maps)?;
        }
        let requests = self.archive.receive(&poses);
        if let Some(time) = news.time.filter(|_| !self.is_finished()) {
            self.archive.record(time, self.mirror.maps(), &self.inputs.landmarks.landmarks);
        }
        self.latest = poses.last().copied().unwrap_or(self.latest);

        let (was_finished, lack) = (self.is_finished(), self.lack());
        self.plan(&poses, self.inputs.is_paused || lack.is_some())?;
        if self.is_finished() != was_finished || !requests.is_empty() {
            self.record_all();
            self.archive.save(self.mirror.maps(), &self.status, requests);
        }
        self.archive.work()?;
        self.report.status(self.latest.0, &self.status, lack.as_deref(), self.archive.outcome());
        if !poses.is_empty() {
            self.heart.beat(self.latest.0, self.decision.is_some());
        }
        Ok(())
    }

    fn patience(&self) -> Duration {
        if self.decision.is_some() { Job::<Planner>::PATIENCE } else { Duration::MAX }
    }

    fn finish(mut self) -> Result<()> {
        self.report.plan(self.latest.0, &Plan::default());
        self.record_all();
        self.save_unless_done(&self.mirror.maps().clone());
        while self.archive.is_busy() {
            self.archive.work()?;
            std::thread::sleep(Job::<()>::PATIENCE);
        }
        self.archive
            .outcome()
            .cloned()
            .transpose()
            .map(drop)
            .map_err(|_| anyhow!("ending with the run unsaved"))
    }
}

impl PlannerNode {
    fn is_finished(&self) -> bool {
        matches!(self.status.phase, Phase::Finished(_))
    }

    fn record_all(&mut self) {
        self.archive.record(f64::INFINITY, self.mirror.maps(), &self.inputs.landmarks.landmarks);
    }

    fn save_unless_done(&mut self, maps: &Maps) {
        if !(self.is_finished() && self.archive.outcome().is_some_and(Result::is_ok)) {
            self.archive.save(maps, &self.status, vec![]);
        }
    }

    fn begin_again(&mut self, old_maps: &Maps) -> Result<()> {
        self.log.warn("the mapper began a new map: saving the old run, and exploring again in a new folder");
        self.save_unless_done(old_maps);
        (self.planner, self.decision) = (Some(Planner::new(&self.config)), None);
        (self.status, self.due_since, self.inputs.frontiers) = Default::default();
        self.report.plan(self.latest.0, &Plan::default());
        self.archive.begin_again()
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
        } else {
            self.peers.missing(self.latest.0, timeout).map(|names| format!("no heartbeat from {names}"))
        }
    }

    fn plan(&mut self, poses: &[(f64, PoseEstimate)], is_paused: bool) -> Result<()> {
        let decided = Job::poll(&mut self.decision)?;
        if decided.is_some() {
            self.heart.beat(self.latest.0, false);
        }
        let Some(mut planner) = decided.or(self.planner.take()) else {
            if is_paused && !std::mem::replace(&mut self.status.is_paused, true) {
                self.report.plan(self.latest.0, &Plan::default());
            }
            return Ok(());
        };
        planner.set_paused(is_paused);
        for (time, estimate) in poses {
            let is_due = planner.monitor(*time, estimate, self.mirror.maps());
            self.due_since = is_due.then(|| self.due_since.unwrap_or(*time));
        }
        if let Some(plan) = planner.take_plan() {
            self.report.plan(self.latest.0, &plan);
        }
        self.status.clone_from(planner.status());
        match self.frontiers_for_decision() {
            Some(frontiers) => self.decide(planner, frontiers),
            None => self.planner = Some(planner),
        }
        Ok(())
    }

    /// The frontiers, if a decision is due and they fit the maps.
    fn frontiers_for_decision(&self) -> Option<Arc<Vec<Frontier>>> {
        let (time, frontiers) = self.inputs.frontiers.as_ref()?;
        let waited = (self.latest.0 - self.due_since?).abs();
        (self.mirror.time() == Some(*time) || waited > FRONTIER_LAG).then(|| frontiers.clone())
    }

    fn decide(&mut self, mut planner: Planner, frontiers: Arc<Vec<Frontier>>) {
        let (maps, landmarks, estimate) =
            (self.mirror.maps().clone(), self.inputs.landmarks.clone(), self.latest.1);
        let sensor_range = self.config.scan.max_range_m.min(self.inputs.reach.unwrap_or(f64::INFINITY));
        self.due_since = None;
        self.decision = Some(Job::start(move || {
            planner.decide(&Situation {
                estimate: &estimate,
                maps: &maps,
                frontiers: &frontiers,
                landmarks: &landmarks,
                sensor_range,
            });
            planner
        }));
    }
}
