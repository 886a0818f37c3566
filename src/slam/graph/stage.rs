//! The pose graph as the SLAM stage: a front end that tracks, and a back end that may run beside it.

use std::sync::Arc;

use super::atlas::Atlas;
use super::closer::LoopCloser;
use super::motion_model::Step;
use super::notices::Notices;
use super::tracker::Tracker;
use super::view::View;
use super::{Anchor, EdgeKind, GraphCheckpoint, PoseGraph};
use crate::geometry::{Pose, PoseEstimate};
use crate::sensing::{Faults, ImuCheck, Odometry, Scan};
use crate::slam::{Keyframes, LandmarkMap, Slam, SlamCheckpoint, SlamError};

/// A longer gap between two scans counts as this many seconds.
const LONGEST_GAP_S: f64 = 3600.0;

/// Pose-graph SLAM.
#[derive(Clone, Debug)]
pub struct GraphSlam {
    atlas: Atlas,
    /// It is away while a [`BackEnd`] has it.
    closer: Option<LoopCloser>,
    /// Whether loops are left to [`GraphSlam::lend_back_end`].
    is_detached: bool,
    /// There is none before the first scan, at which the robot is taken to be at `start`.
    tracker: Option<Tracker>,
    start: PoseEstimate,
    last_reading: Option<(f64, Odometry)>,
    imu_check: ImuCheck,
    keyframes: Keyframes,
    notices: Notices,
}

/// The search for loops and the solver, with a copy of the graph, to be run on another thread.
pub struct BackEnd {
    atlas: Atlas,
    closer: LoopCloser,
}

impl BackEnd {
    /// Does the work that was due when it was lent. With `settles` it also solves for closures that could wait.
    pub fn run(mut self, settles: bool) -> Self {
        self.closer.work(&mut self.atlas);
        if settles {
            self.closer.settle(&mut self.atlas);
        }
        self
    }
}

impl GraphSlam {
    /// An empty graph. The start defines the map frame.
    pub fn new(keyframes: Keyframes, start: PoseEstimate) -> Self {
        let (atlas, closer) = (Atlas::default(), Some(LoopCloser::default()));
        let (is_detached, tracker, last_reading, imu_check, notices) = Default::default();
        Self { atlas, closer, is_detached, tracker, start, last_reading, imu_check, keyframes, notices }
    }

    /// Carries on from a checkpoint. The robot is first sought near `pose`, and then on the whole map.
    pub fn resume(
        mut keyframes: Keyframes,
        checkpoint: &GraphCheckpoint,
        pose: Pose,
    ) -> Result<Self, SlamError> {
        let atlas = checkpoint.atlas()?;
        keyframes.restore(checkpoint.keyframes(&atlas.graph)?);
        let (closer, start) = (LoopCloser::after(&atlas), PoseEstimate::isotropic(pose, 1e-6));
        Ok(Self { atlas, closer: Some(closer), ..Self::new(keyframes, start) })
    }

    /// From now on tracking closes no loops, and so never waits for one.
    pub fn detach_back_end(&mut self) {
        self.is_detached = true;
    }

    /// The back end, if it is here and has nodes to look at or, with `settles`, closures to solve for.
    pub fn lend_back_end(&mut self, settles: bool) -> Option<BackEnd> {
        let closer = self
            .closer
            .take_if(|closer| closer.is_behind(&self.atlas) || (settles && closer.is_unsettled()))?;
        Some(BackEnd { atlas: self.atlas.clone(), closer })
    }

    /// Takes the back end's graph, and hangs the nodes that were added meanwhile on to it.
    pub fn return_back_end(&mut self, BackEnd { mut atlas, closer }: BackEnd) {
        let known = atlas.views.len();
        let newer = self.atlas.graph.edges().iter().filter(|edge| edge.to >= known);
        newer.filter(|edge| edge.kind != EdgeKind::Closure).for_each(|edge| atlas.graph.extend(*edge));
        atlas.views.extend_from_slice(&self.atlas.views[known..]);
        (self.atlas, self.closer) = (atlas, Some(closer));
    }

    /// A tracker for the first scan, and the way from its node to that scan unless the scan is the node's own.
    fn begin(&mut self, view: &Arc<View>) -> (Tracker, Vec<Step>) {
        let nodes = self.atlas.graph.nodes();
        let distance = |node: &usize| (nodes[*node].pose.position - self.start.pose.position).norm();
        let found = (0..nodes.len()).filter(|&node| !nodes[node].is_lost());
        let Some(nearest) = found.min_by(|a, b| distance(a).total_cmp(&distance(b))) else {
            self.atlas.graph.push(self.start);
            self.atlas.views.push(view.clone());
            return (Tracker::at(&self.atlas, self.atlas.views.len() - 1), vec![]);
        };
        let motion = nodes[nearest].pose.inverse() * self.start.pose;
        (Tracker::at(&self.atlas, nearest), vec![Step { motion, is_guess: true, ..Step::default() }])
    }
}

impl Slam for GraphSlam {
    fn track(&mut self, scan: &Scan, odometry: &Odometry) -> Result<PoseEstimate, SlamError> {
        if !odometry.is_finite() {
            return Err(SlamError::NotFinite);
        }
        let odometry = &self.imu_check.screen(scan.time, odometry);
        let view = Arc::new(View::new(Arc::new(scan.without_intensities())));
        let (mut tracker, steps, jump_m) =
            match (self.tracker.take(), self.last_reading.replace((scan.time, *odometry))) {
                (Some(tracker), Some((time, last))) => {
                    let (steps, jump_m) =
                        Step::readings(&last, odometry, (scan.time - time).clamp(0.0, LONGEST_GAP_S));
                    (tracker, steps, jump_m)
                }
                _ => {
                    let (tracker, steps) = self.begin(&view);
                    (tracker, steps, None)
                }
            };
        let outcome = tracker.track(&mut self.atlas, view, &steps);
        // The back end brings its own copy of the edges home, so they change only while it is here.
        if let Some(closer) = &mut self.closer
            && tracker.recalibrate(&mut self.atlas)
        {
            closer.note_revision();
        }
        self.tracker = Some(tracker);
        if let Some(closer) = self.closer.as_mut().filter(|_| !self.is_detached) {
            closer.work(&mut self.atlas);
        }
        let estimate = self.estimate();
        self.notices.note(outcome, jump_m, &estimate);
        self.notices.note_sensors(odometry.is_absent, self.imu_check.judge(outcome.turn));
        Ok(estimate)
    }

    fn estimate(&self) -> PoseEstimate {
        self.anchor().and_then(|anchor| anchor.resolve(self.atlas.graph.nodes())).unwrap_or(self.start)
    }

    fn anchor(&self) -> Option<Anchor> {
        self.tracker.as_ref().map(|tracker| tracker.anchor)
    }

    fn graph(&self) -> Option<&PoseGraph> {
        Some(&self.atlas.graph)
    }

    fn keyframes(&mut self) -> (&mut Keyframes, Option<&PoseGraph>) {
        (&mut self.keyframes, Some(&self.atlas.graph))
    }

    fn settle(&mut self) {
        if let Some(closer) = &mut self.closer {
            closer.work(&mut self.atlas);
            closer.settle(&mut self.atlas);
        }
    }

    fn landmarks(&self) -> LandmarkMap {
        PoseGraph::default().places(|_| false)
    }

    fn steps(&self) -> u64 {
        self.atlas.views.len() as u64 + self.atlas.graph.revision() + self.keyframes.count()
    }

    fn checkpoint(&self) -> SlamCheckpoint {
        SlamCheckpoint::Graph(GraphCheckpoint::of(&self.atlas, self.keyframes.kept(), self.estimate().pose))
    }

    fn faults(&self) -> &Faults {
        &self.notices.faults
    }

    fn take_notices(&mut self) -> Vec<String> {
        self.notices.take()
    }
}
