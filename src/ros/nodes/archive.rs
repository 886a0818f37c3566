//! The record of a run, and its folder. It lives in the planner's node, and alone there sees the truth.

use std::collections::VecDeque;
use std::fs;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result};
use r2r::ServiceRequest;
use r2r::nav_msgs::msg::Odometry;
use r2r::std_msgs::msg::UInt32;
use r2r::std_srvs::srv::Trigger;

use crate::config::Config;
use crate::formats::run_folder::{self, Claim};
use crate::geometry::{Gap, Pose, PoseEstimate, SAME_TIME, Timeline};
use crate::mapping::Maps;
use crate::planning::{Phase, Status, StopReason};
use crate::ros::convert::{read_pose, seconds};
use crate::ros::runtime::{Inbox, Job, LATCHED, Log, Node, SENSOR};
use crate::run::{Ending, Recorder, Run, Setup};
use crate::slam::Landmark;

/// The most poses that wait for the maps to catch up with them.
const MAX_UNMAPPED: usize = 1000;

type Request = ServiceRequest<Trigger::Service>;

/// A folder that held nothing when this run took it, so that no saved map is ever replaced by another run's.
struct Folder {
    path: PathBuf,
    _claim: Claim,
}

impl Folder {
    fn take(out: &str) -> Result<Self> {
        let claim = |path: PathBuf| run_folder::claim(&path).map(|claim| Self { path, _claim: claim });
        let out = std::path::absolute(out)?;
        let is_unused = fs::read_dir(&out).map_or(!out.exists(), |mut entries| entries.next().is_none());
        if let Some(Ok(folder)) = is_unused.then(|| claim(out.clone())) {
            return Ok(folder);
        }
        let name = out.file_name().unwrap_or_default().to_string_lossy();
        Ok(claim(run_folder::fresh(out.parent().unwrap_or(Path::new("/")), &name)?)?)
    }
}

/// It goes away if nothing was saved in it.
impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir(&self.path);
    }
}

/// What is kept of one run.
struct Record {
    folder: Arc<Folder>,
    recorder: Recorder,
    /// As of the last maps.
    landmarks: Vec<Landmark>,
    collisions: Option<usize>,
}

impl Record {
    fn new(out: &str) -> Result<Self> {
        let folder = Arc::new(Folder::take(out).context("`out` cannot be written")?);
        Ok(Self { folder, recorder: Recorder::new(), landmarks: vec![], collisions: None })
    }
}

/// Records runs, and writes their folders on another thread.
pub struct Archive {
    requests: Inbox<Request>,
    ground_truth: Inbox<Odometry>,
    collisions: Inbox<UInt32>,
    truth: Timeline<Pose>,
    latest_collisions: Option<usize>,
    unmapped: VecDeque<(f64, PoseEstimate)>,
    record: Record,
    /// Runs that wait to be written, each with whoever asked.
    queue: VecDeque<(Run, Arc<Folder>, Vec<Request>)>,
    job: Option<Job<(Result<PathBuf>, Vec<Request>)>>,
    /// How the last save of this run went.
    outcome: Option<Result<String, String>>,
    out: String,
    config: Config,
    log: Log,
}

impl Archive {
    /// Takes a folder for the first run.
    pub fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            requests: node.serve("explore/save")?,
            ground_truth: node.listen("ground_truth", SENSOR)?,
            collisions: node.listen("collisions", LATCHED)?,
            truth: Timeline::default(),
            latest_collisions: None,
            unmapped: VecDeque::new(),
            record: Record::new(&node.params.out)?,
            queue: VecDeque::new(),
            job: None,
            outcome: None,
            out: node.params.out.clone(),
            config: node.config.clone(),
            log: node.log.clone(),
        })
    }

    /// Takes what has arrived, and returns the requests to save.
    pub fn receive(&mut self, poses: &[(f64, PoseEstimate)]) -> Vec<Request> {
        let read =
            |truth: Odometry| read_pose(&truth.pose.pose).map(|pose| (seconds(&truth.header.stamp), pose));
        while let Some((time, pose)) = self.ground_truth.read(read) {
            self.truth.insert(time, pose);
        }
        while let Some(count) = self.collisions.take() {
            self.latest_collisions = Some(count.data as usize);
        }
        self.unmapped.extend(poses);
        self.unmapped.drain(..self.unmapped.len().saturating_sub(MAX_UNMAPPED));
        std::iter::from_fn(|| self.requests.take()).collect()
    }

    /// Records the way up to maps of some time. Later poses may belong to the next run, so they wait.
    pub fn record(&mut self, maps_time: f64, maps: &Maps, landmarks: &[Landmark]) {
        let count =
            self.unmapped.iter().rposition(|(time, _)| *time <= maps_time + SAME_TIME).map_or(0, |at| at + 1);
        for (time, estimate) in self.unmapped.drain(..count) {
            match self.truth.at(time) {
                Err(Gap::NotYet(gap) | Gap::Past(gap)) if gap < 1.0 => {}
                truth => self.record.recorder.record(time, truth.ok(), &estimate, maps),
            }
        }
        (self.record.landmarks, self.record.collisions) = (landmarks.to_vec(), self.latest_collisions);
    }

    /// Starts to save the run as it stands.
    pub fn save(&mut self, maps: &Maps, status: &Status, requests: Vec<Request>) {
        if maps.occupancy.revision() == 0 {
            return self.answer(requests, &Err("there is no map yet".into()));
        }
        let mut run = self.record.recorder.finish(Ending {
            title: format!("{} over ROS 2", self.config.planner.name()),
            setup: Setup { config: self.config.clone(), ..Setup::default() },
            stop_reason: match status.phase {
                Phase::Exploring => StopReason::Interrupted,
                Phase::Returning(reason) | Phase::Finished(reason) => reason,
            },
            maps,
            landmarks: self.record.landmarks.clone(),
            unreached: &status.unreached,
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
    }

    /// Begins the record of another run, in another folder.
    pub fn begin_again(&mut self) -> Result<()> {
        self.unmapped.clear();
        (self.record, self.outcome) = (Record::new(&self.out)?, None);
        Ok(())
    }

    /// Reports a save that has ended, and starts the next.
    pub fn work(&mut self) -> Result<()> {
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
            let write = move || Ok(run_folder::write(&folder.path, &run).map(|()| folder.path.clone())?);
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
    pub fn is_busy(&self) -> bool {
        self.job.is_some() || !self.queue.is_empty()
    }

    /// The folder that this run was last saved in, or why it was not. Nothing while a save is under way.
    pub fn outcome(&self) -> Option<&Result<String, String>> {
        self.outcome.as_ref().filter(|_| !self.is_busy())
    }
}
