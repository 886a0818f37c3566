//! The record of a run, and its folder. It lives in the planner's node, and alone there sees the truth.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::Arc;

use anyhow::{Context, Result, ensure};
use r2r::ServiceRequest;
use r2r::nav_msgs::msg::Odometry;
use r2r::std_msgs::msg::UInt32;
use r2r::std_srvs::srv::Trigger;

use super::decider::Decider;
use super::folder::Folder;
use crate::config::Setup;
use crate::formats::checkpoint::{Checkpoint, Part};
use crate::formats::config_file;
use crate::formats::run_folder::Row;
use crate::geometry::{Gap, Location, Pose, SAME_TIME, Timeline};
use crate::grids::Grids;
use crate::map::PoseGraph;
use crate::planning::{Phase, StopReason};
use crate::report::save_run;
use crate::ros::convert::{read_pose, seconds};
use crate::ros::links::{ALL_FAULTS, FaultMirror, MapMirror, Saver};
use crate::ros::runtime::{Inbox, Job, LATCHED, Log, Node, SENSOR};
use crate::run::{Ending, Recorder, Run};
use crate::slam::Landmark;

/// The most poses that wait for the maps to catch up with them.
const MAX_UNMAPPED: usize = 1000;

type Request = ServiceRequest<Trigger::Service>;

/// What is kept of one run.
struct Record {
    folder: Arc<Folder>,
    recorder: Recorder,
    /// As of the last maps.
    landmarks: Vec<Landmark>,
    graph: Option<PoseGraph>,
    /// Whether SLAM has since begun another graph.
    is_graph_final: bool,
    collisions: Option<usize>,
}

impl Record {
    fn new(out: &str, recorder: Recorder) -> Result<Self> {
        let folder = Arc::new(Folder::take(out).context("`out` cannot be written")?);
        Ok(Self { folder, recorder, landmarks: vec![], graph: None, is_graph_final: false, collisions: None })
    }
}

/// Records runs, and writes their folders on another thread.
pub struct Archive {
    requests: Inbox<Request>,
    ground_truth: Inbox<Odometry>,
    collisions: Inbox<UInt32>,
    /// Of the sensors.
    pub faults: FaultMirror,
    truth: Timeline<Pose>,
    latest_collisions: Option<usize>,
    unmapped: VecDeque<(f64, Location)>,
    record: Record,
    /// Runs that wait to be written, each with whoever asked.
    queue: VecDeque<(Run, Arc<Folder>, Vec<Request>)>,
    job: Option<Job<(Result<PathBuf>, Vec<Request>)>>,
    /// How the last save of this run went.
    outcome: Option<Result<String, String>>,
    saver: Saver,
    out: String,
    /// What the run folder and the checkpoint say was asked for.
    pub setup: Setup,
    log: Log,
}

impl Archive {
    /// Takes a folder for the first run.
    pub fn new(node: &mut Node) -> Result<Self> {
        let recorder = node.resumed.trajectory.take().map_or_else(Recorder::new, Recorder::resume);
        // With a world in its checkpoint, `siren explore --resume` can go on from a simulated run.
        let world = &node.params.world;
        let file = std::fs::canonicalize(world).ok().map(|path| path.display().to_string());
        let world = file.or_else(|| (!world.is_empty()).then(|| world.clone()));
        Ok(Self {
            requests: node.serve("explore/save")?,
            ground_truth: node.listen("ground_truth", SENSOR)?,
            collisions: node.listen("collisions", LATCHED)?,
            faults: FaultMirror::new(node, ALL_FAULTS)?,
            truth: Timeline::default(),
            latest_collisions: None,
            unmapped: VecDeque::new(),
            record: Record::new(&node.params.out, recorder)?,
            queue: VecDeque::new(),
            job: None,
            outcome: None,
            out: node.params.out.clone(),
            saver: Saver::new(node, Part::Planner),
            setup: Setup { config: node.config.clone(), world, start: node.params.start_pose() },
            log: node.log.clone(),
        })
    }

    /// Takes what has arrived, and returns the requests to save.
    pub fn receive(&mut self, poses: &[(f64, Location)]) -> Vec<Request> {
        let read =
            |truth: Odometry| read_pose(&truth.pose.pose).map(|pose| (seconds(&truth.header.stamp), pose));
        while let Some((time, pose)) = self.ground_truth.read(read) {
            self.truth.insert(time, pose);
        }
        while let Some(count) = self.collisions.take() {
            self.latest_collisions = Some(count.data as usize);
        }
        self.faults.receive();
        self.unmapped.extend(poses);
        self.unmapped.drain(..self.unmapped.len().saturating_sub(MAX_UNMAPPED));
        std::iter::from_fn(|| self.requests.take()).collect()
    }

    /// Records the way up to maps of some time. Later poses may belong to the next run, so they wait.
    pub fn record(&mut self, maps_time: f64, maps: &Grids, landmarks: &[Landmark], mirror: &MapMirror) {
        let count =
            self.unmapped.iter().rposition(|(time, _)| *time <= maps_time + SAME_TIME).map_or(0, |at| at + 1);
        for (time, location) in self.unmapped.drain(..count) {
            match self.truth.at(time) {
                Err(Gap::NotYet(gap) | Gap::Past(gap)) if gap < 1.0 => {}
                truth => self.record.recorder.record(time, truth.ok(), &mirror.place(time, location), maps),
            }
        }
        let state = |graph: &PoseGraph| (graph.revision(), graph.nodes().len(), graph.edges().len());
        let graph = mirror.map.graph_if_any();
        if !self.record.is_graph_final && graph.map(state) != self.record.graph.as_ref().map(state) {
            self.record.graph = graph.cloned();
        }
        (self.record.landmarks, self.record.collisions) = (landmarks.to_vec(), self.latest_collisions);
    }

    /// Keeps the graph that it has for this run, since SLAM has begun another.
    pub fn freeze_graph(&mut self) {
        self.record.is_graph_final = true;
    }

    /// The way that has been recorded, as it lies on the maps.
    pub fn trajectory(&self) -> Vec<Row> {
        self.record.recorder.revised_trajectory(self.record.graph.as_ref())
    }

    /// Starts to save the run as it stands, and its checkpoint.
    pub fn save(&mut self, maps: &Grids, decider: &Decider, requests: Vec<Request>) -> Result<()> {
        if maps.occupancy.revision() == 0 {
            self.answer(requests, &Err("there is no map yet".into()));
            return Ok(());
        }
        let status = &decider.status;
        let mut run = self.record.recorder.finish(Ending {
            title: format!("{} over ROS 2", self.setup.config.planner.name()),
            setup: self.setup.clone(),
            stop_reason: match status.phase {
                Phase::Exploring => StopReason::Interrupted,
                Phase::Returning(reason) | Phase::Finished(reason) => reason,
            },
            maps,
            landmarks: self.record.landmarks.clone(),
            graph: self.record.graph.as_ref(),
            unreached: &status.unreached,
            faults: self.faults.faults.clone(),
        });
        run.outcome.summary.collisions = self.record.collisions;
        // A save of this run that has not begun is out of date.
        let folder = self.record.folder.clone();
        let is_outdated = self.queue.back().is_some_and(|(_, queued, _)| Arc::ptr_eq(queued, &folder));
        let outdated = if is_outdated { self.queue.pop_back() } else { None };
        self.queue.push_back((
            run,
            folder,
            outdated.into_iter().flat_map(|save| save.2).chain(requests).collect(),
        ));
        self.checkpoint(maps, decider)
    }

    /// Starts the last save of a run, unless it has ended and is saved.
    pub fn close(&mut self, maps: &Grids, decider: &Decider) -> Result<()> {
        let is_saved = decider.is_finished() && self.outcome().is_some_and(Result::is_ok);
        if is_saved { Ok(()) } else { self.save(maps, decider, vec![]) }
    }

    /// Goes on with a run that had ended, whose folder is thus out of date.
    pub fn reopen(&mut self) {
        self.outcome = None;
    }

    /// Begins the record of another run, in another folder.
    pub fn begin_again(&mut self) -> Result<()> {
        self.unmapped.clear();
        self.record = Record::new(&self.out, Recorder::new())?;
        self.saver.begin_again()
    }

    /// Sees to the saves that are under way, and starts a checkpoint if one is due.
    pub fn work(&mut self, maps: &Grids, decider: &Decider) -> Result<()> {
        let has_news = maps.occupancy.revision() > 0 && !decider.is_finished();
        if self.saver.is_due()? && has_news && !decider.is_busy() {
            self.checkpoint(maps, decider)?;
        }
        self.write()
    }

    /// Blocks until all is written. Fails if this run is not.
    pub fn wait(&mut self) -> Result<()> {
        self.saver.wait()?;
        while self.is_busy() {
            self.write()?;
            std::thread::sleep(Job::<()>::PATIENCE);
        }
        ensure!(!matches!(self.outcome, Some(Err(_))), "ending with the run unsaved");
        Ok(())
    }

    /// All of it but SLAM's state, which that node adds.
    fn checkpoint(&mut self, maps: &Grids, decider: &Decider) -> Result<()> {
        let parts = Checkpoint {
            config: Some(config_file::to_tree(&self.setup)),
            grids: Some(maps.clone()),
            planner: decider.memory(),
            trajectory: Some(self.record.recorder.trajectory()),
            collisions: self.record.collisions.unwrap_or(0),
            ..Checkpoint::default()
        };
        self.saver.start(&self.record.folder.path, parts)
    }

    /// Reports a save that has ended, and starts the next.
    fn write(&mut self) -> Result<()> {
        if let Some((result, requests)) = Job::poll(&mut self.job)? {
            let is_current = !result.as_ref().is_ok_and(|path| *path != self.record.folder.path);
            let outcome = result.map(|path| path.display().to_string());
            let outcome = outcome.map_err(|error| format!("the run was not saved: {error:#}"));
            match &outcome {
                Ok(path) => self.log.info(format_args!("saved the run in {path}")),
                Err(error) => self.log.error(error),
            }
            self.answer(requests, &outcome);
            self.outcome = is_current.then_some(outcome);
        }
        if self.job.is_none()
            && let Some((run, folder, requests)) = self.queue.pop_front()
        {
            let write = move || Ok(save_run(&folder.path, &run).map(|()| folder.path.clone())?);
            self.job = Some(Job::start(move || (write(), requests)));
        }
        Ok(())
    }

    fn answer(&self, requests: Vec<Request>, outcome: &Result<String, String>) {
        let (Ok(message) | Err(message)) = outcome;
        for request in requests {
            if let Err(error) =
                request.respond(Trigger::Response { success: outcome.is_ok(), message: message.clone() })
            {
                self.log.warn(format_args!("could not answer a request to save: {error}"));
            }
        }
    }

    /// Whether a save is under way.
    fn is_busy(&self) -> bool {
        self.job.is_some() || !self.queue.is_empty()
    }

    /// The folder of this run's checkpoints, once the first has been written.
    pub fn checkpoint_folder(&self) -> &str {
        self.record.folder.path.to_str().filter(|_| self.saver.has_saved()).unwrap_or_default()
    }

    /// Why the run or its checkpoint was not saved, if so.
    pub fn failure(&self) -> Option<String> {
        self.outcome().and_then(|outcome| outcome.clone().err()).or_else(|| self.saver.failure())
    }

    /// The folder that this run was last saved in, or why it was not. Nothing while a save is under way.
    pub fn outcome(&self) -> Option<&Result<String, String>> {
        self.outcome.as_ref().filter(|_| !self.is_busy())
    }
}
