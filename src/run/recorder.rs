//! Follows a run as it happens, and sums it up.

use super::revision::{between, revise};
use super::{Film, Run, mean, median};
use crate::config::Setup;
use crate::formats::lost;
use crate::formats::run_folder::{FORMAT_VERSION, Outcome, Row, Summary};
use crate::frontier::FrontierExtractor;
use crate::geometry::{Point, Pose};
use crate::grids::{Grids, Verdict};
use crate::map::{Placement, PoseGraph};
use crate::planning::StopReason;
use crate::sensing::Faults;
use crate::sim::Coverage;
use crate::slam::{Backend, Landmark};
use crate::uncertainty::{Score, Scorekeeper, median_uncertainty};

/// The longest step between rows, in metres: 0.1, less room for rounding.
const ROW_SPACING: f64 = 0.0995;
/// A pose may wander this far while the robot stands still, in metres.
const JITTER: f64 = 0.025;
/// A longer step between two poses, in metres, is a jump. It is no travel, and is not filled in.
const LONGEST_STEP: f64 = 6.0;
/// Travel between scorings of the map, in metres.
const SCORE_SPACING: f64 = 0.5;

/// How a run stands when it is summed up.
pub struct Ending<'a> {
    /// What was run, in a few words.
    pub title: String,
    /// What was asked for.
    pub setup: Setup,
    /// Why it ended.
    pub stop_reason: StopReason,
    /// Both maps.
    pub maps: &'a Grids,
    /// The filter's landmarks.
    pub landmarks: Vec<Landmark>,
    /// The pose graph, if SLAM keeps one.
    pub graph: Option<&'a PoseGraph>,
    /// Frontiers that the robot could not reach or remove.
    pub unreached: &'a [Point],
    /// The faults of sensors that were met.
    pub faults: Faults,
}

/// Keeps the trajectory and the film. Its memory follows the travel, not the time.
#[derive(Clone, Debug, Default)]
pub struct Recorder {
    rows: Vec<Row>,
    /// The latest moment, while it is not a row.
    pending: Option<Row>,
    keeps_every_pose: bool,
    has_truth: bool,
    /// Set from a resumption until the next pose.
    is_resuming: bool,
    /// What is added to times, so that they go on from an earlier outing's.
    time_shift: f64,
    scorekeeper: Option<Scorekeeper>,
    score_due_at: f64,
    pub(super) coverage: Option<Coverage>,
    film: Film,
}

impl Recorder {
    /// A recorder that keeps a row per 0.1 m or finer.
    pub fn new() -> Self {
        Self::default()
    }

    /// A recorder that keeps a row per call, for the scans of a log.
    pub fn per_scan() -> Self {
        Self { keeps_every_pose: true, ..Self::default() }
    }

    /// A recorder that adds to an earlier outing's trajectory. The way between the two is no travel.
    pub fn resume(rows: Vec<Row>) -> Self {
        Self { rows, is_resuming: true, ..Self::default() }
    }

    /// The latest moment.
    pub fn latest(&self) -> Option<Row> {
        self.pending.or(self.rows.last().copied())
    }

    /// The rows so far, up to the latest moment.
    pub fn trajectory(&self) -> Vec<Row> {
        self.rows.iter().copied().chain(self.pending).collect()
    }

    /// [`Self::trajectory`], with each row where the graph now puts it.
    pub fn revised_trajectory(&self, graph: Option<&PoseGraph>) -> Vec<Row> {
        let mut rows = self.trajectory();
        if let Some(graph) = graph {
            revise(&mut rows, graph, self.has_truth);
        }
        rows
    }

    /// Takes a pose once its scan is mapped. `truth` is the true or recorded pose. Always pass the same maps.
    pub fn record(&mut self, time: f64, truth: Option<Pose>, placement: &Placement, maps: &Grids) {
        let estimate = lost::encode(placement.location);
        let (pose, latest) = (truth.unwrap_or(estimate.pose), self.latest());
        if !(time.is_finite() && pose.is_finite() && estimate.is_finite()) {
            return;
        }
        self.has_truth |= truth.is_some();
        let is_resuming = std::mem::take(&mut self.is_resuming);
        if is_resuming {
            self.time_shift = latest.map_or(0.0, |latest| latest.t - time);
        }
        let step = latest.filter(|_| !is_resuming).map(|latest| (pose.position - latest.position()).norm());
        let step = step.filter(|&step| step <= LONGEST_STEP || self.keeps_every_pose);
        let before = latest.unwrap_or_default();
        let mut row = Row {
            t: time + self.time_shift,
            x: pose.position.x,
            y: pose.position.y,
            yaw: pose.yaw,
            live: Some([estimate.pose.position.x, estimate.pose.position.y, estimate.sigma()]),
            anchor: placement.anchor,
            path_m: before.path_m + step.unwrap_or(0.0),
            ..before
        };
        row.set_estimate(placement.location);
        let has_maps = maps.occupancy.revision() > 0;
        if has_maps && row.path_m >= self.score_due_at {
            self.score_due_at = row.path_m + SCORE_SPACING;
            let keeper = self.scorekeeper.get_or_insert_with(|| Scorekeeper::new(maps.dispersion.sigma_max));
            let score = keeper.update(&maps.dispersion);
            (row.siren, row.explored_m2) = (score.siren, score.explored_m2);
            row.coverage = self.coverage.as_mut().map(|coverage| coverage.update(maps));
        }
        if step.is_none() || self.keeps_every_pose {
            self.rows.extend(self.pending.take().into_iter().chain([row]));
        } else {
            self.thin(row);
        }
        if has_maps && self.film.is_due(row.path_m) {
            self.film.shoot(self.rows.len() - 1, row.path_m, maps);
        }
    }

    /// Keeps the fewest moments that are close enough, and fills in between those that are too far apart.
    fn thin(&mut self, row: Row) {
        let gap = |rows: &[Row]| rows.last().map_or(0.0, |last| (row.position() - last.position()).norm());
        // Where the robot turns back, the furthest point is kept: a landmark may be in view only from there.
        let tip =
            self.pending.zip(self.rows.last()).map(|(tip, last)| (tip.position() - last.position()).norm());
        let has_turned_back = tip.is_some_and(|tip| tip > JITTER && gap(&self.rows) < tip);
        if gap(&self.rows) > ROW_SPACING || has_turned_back {
            self.rows.extend(self.pending);
            let (from, parts) = (self.rows[self.rows.len() - 1], (gap(&self.rows) / ROW_SPACING).ceil());
            self.rows.extend((1..parts as usize).map(|part| between(&from, &row, part as f64 / parts)));
        }
        self.pending = Some(row);
    }

    /// The run up to now. Recording may go on afterwards.
    pub fn finish(&self, ending: Ending) -> Run {
        let Ending { title, setup, stop_reason, maps, landmarks, graph, unreached, faults } = ending;
        let sigma_max = maps.dispersion.sigma_max;
        let score = Score::of(&maps.dispersion, sigma_max);
        let coverage = self.coverage.as_ref().map(|coverage| coverage.recount(maps));
        let (mut trajectory, mut film) = (self.revised_trajectory(graph), self.film.clone());
        if let Some(last) = trajectory.last_mut() {
            *last = Row { siren: score.siren, explored_m2: score.explored_m2, coverage, ..*last };
        }
        let (first, last) =
            (trajectory.first().copied().unwrap_or_default(), self.latest().unwrap_or_default());
        film.shoot(trajectory.len().saturating_sub(1), last.path_m, maps);
        let squared_errors = trajectory.iter().map(|row| (row.position() - row.estimate()).norm_squared());
        let summary = Summary {
            format_version: FORMAT_VERSION,
            title,
            profile: Some(setup.config.profile),
            slam_backend: if graph.is_some() { Backend::Graph } else { Backend::Kalman },
            loop_closures: graph.map_or(0, PoseGraph::closures),
            stop_reason,
            sigma_max,
            cell_size: maps.occupancy.cell_size(),
            box_side: maps.dispersion.box_side,
            siren: score.siren,
            siren_at_1m: Score::of(&maps.dispersion, 1.0).siren,
            explored_m2: score.explored_m2,
            beyond_sigma_max_m2: score.beyond_sigma_max_m2,
            verdict: Some(Verdict::of(maps, faults)),
            path_m: last.path_m,
            duration_s: last.t - first.t,
            landmarks: landmarks.len(),
            landmarks_siren: landmarks.iter().fold(0.0, |sum, landmark| sum + landmark.siren(sigma_max)),
            median_uncertainty_m: median_uncertainty(&maps.dispersion),
            median_landmark_sigma_m: median(landmarks.iter().map(Landmark::sigma)),
            coverage,
            path_to_90_percent_m: trajectory
                .iter()
                .find(|row| row.coverage >= Some(0.9))
                .map(|row| row.path_m),
            collisions: None,
            pose_rmse_m: mean(squared_errors).filter(|_| self.has_truth).map(f64::sqrt),
            wall_error_m: None,
            unreached: unreached.iter().map(|&point| point.into()).collect(),
        };
        let frontiers = FrontierExtractor::new(&setup.config.frontier).extract(maps);
        Run {
            setup,
            outcome: Outcome { summary, trajectory, maps: maps.clone(), landmarks },
            graph: graph.cloned(),
            is_against_odometry: false,
            frontiers,
            film,
        }
    }
}
