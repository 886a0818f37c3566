//! Follows the robot from scan to scan against a local map, and adds the graph's nodes.

use std::sync::Arc;

use nalgebra::{Matrix3, Vector3};

use super::blind_edges::{BlindEdges, TrackedStep};
use super::continuity::Continuity;
use super::locator::{Fit, Locator};
use super::motion_model::MotionModel;
use super::node_choice::{NodeChoice, choose_node};
use super::step::Step;
use crate::geometry::{Location, Pose, PoseEstimate};
use crate::map::{Anchor, Edge, EdgeKind, Edit, Editor, Map, MapError, Node, NodeId, Trajectory};
use crate::sensing::View;
use crate::slam::GATE_SIGMAS;
use crate::slam::matching::{AGREEMENT, Alignment, LocalMap, SUBMAP_NODES, Submap, mismatch_chance};

/// A conflict between scans is remembered, and fades by this factor with each scan.
const CONFLICT_FADING: f64 = 0.85;
/// A step is short if odometry reports less travel than this.
const SHORT_STEP_M: f64 = 0.15;
/// No slip explains a short step that is off by more than this, with metres and radians taken together.
const LEAP_M_OR_RAD: f64 = 0.4;
/// A pose that was only guessed stands if its scan scores this well.
const GUESS_SCORE: f64 = 0.6;
/// The least covariance of an edge, which keeps its information finite: metres and radians.
const LEAST_SIGMA: (f64, f64) = (1e-4, 1e-5);
/// The scans measure an axis if they leave less than this share of the prior's error in it.
const MEASURED_SHARE: f64 = 0.15;
/// With its wheels still, a robot whose scan has shifted by less than this has not moved.
const AT_REST_M: f64 = 0.02;
/// With its wheels still, a robot whose scan has turned by less than this has not turned.
const AT_REST_RAD: f64 = 0.01;
/// Beyond that, it takes this many standard deviations of two matches to show that odometry is stuck.
const MOTION_GATE: f64 = 3.0;

/// What became of a scan.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    /// Which of the steps it fits.
    pub step: usize,
    /// How far off that step was, in the robot's frame.
    pub odometry_error: Vector3<f64>,
    /// The turn since the last scan, if the scans measured that.
    pub turn: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Tracker {
    /// The last scan's pose.
    pub anchor: Anchor,
    /// The id of the next node of its trajectory.
    next_node: NodeId,
    /// The part of its covariance that stems from scan matching.
    scan_covariance: Matrix3<f64>,
    /// The same pose by the IMU's turns alone, if it has measured them all.
    imu_heading: Option<PoseEstimate>,
    /// The nodes around the anchor's, and their map, in its frame.
    submap: Submap,
    local_map: LocalMap,
    last_view: Arc<View>,
    last_score: f64,
    continuity: Continuity,
    /// The last step as the scans measured it.
    last_motion: Pose,
    /// The most that scans have lately seen through of each other.
    recent_conflict: f64,
    /// Whether the robot has last moved while odometry stood still.
    is_odometry_stuck: bool,
    motion_model: MotionModel,
    blind_edges: BlindEdges,
}

/// A step, the motion that it predicts, and where the scan fits after it.
struct Match {
    /// Its place among the steps that odometry may stand for.
    rank: usize,
    step: Step,
    motion: PoseEstimate,
    fit: Fit,
}

/// The id of the first node of a new trajectory.
fn first_node(map: &Map) -> NodeId {
    NodeId { trajectory: map.next_trajectory_id(), index: 0 }
}

/// Adds a node, and its trajectory with what has been learnt of odometry by now.
fn add_node(
    map: &mut Editor,
    id: NodeId,
    view: Arc<View>,
    location: Location,
    model: &MotionModel,
) -> Result<(), MapError> {
    map.apply(Edit::Trajectory(id.trajectory, Trajectory { calibration: Some(model.calibration().into()) }))?;
    map.apply(Edit::Node(Node { id, location, external: None, view }))
}

impl Tracker {
    /// Makes a view the first node of an empty map, and stands there.
    pub fn on_new_map(map: &mut Editor, view: Arc<View>, start: PoseEstimate) -> Result<Self, MapError> {
        let (id, model) = (first_node(map), MotionModel::new(None));
        add_node(map, id, view, start.into(), &model)?;
        Ok(Self::at(map, id, NodeId { index: 1, ..id }, model))
    }

    /// Stands at a stored node, with the calibration of the latest trajectory that has one.
    pub fn on_stored_map(map: &Map, node: NodeId) -> Self {
        let calibration =
            map.trajectories().values().rev().find_map(|trajectory| trajectory.calibration.as_deref());
        Self::at(map, node, first_node(map), MotionModel::new(calibration))
    }

    fn at(map: &Map, node: NodeId, next_node: NodeId, motion_model: MotionModel) -> Self {
        let (submap, view) =
            (Submap::around(map.graph(), node, SUBMAP_NODES, |_| true), &map.graph()[node].view);
        let mut blind_edges = BlindEdges::default();
        blind_edges.note_node(node);
        Self {
            anchor: Anchor { node, ..Anchor::default() },
            next_node,
            scan_covariance: Matrix3::zeros(),
            imu_heading: None,
            local_map: submap.local_map(),
            submap,
            last_view: view.clone(),
            last_score: 1.0,
            continuity: Continuity::new(view.clone()),
            last_motion: Pose::default(),
            recent_conflict: 0.0,
            is_odometry_stuck: false,
            motion_model,
            blind_edges,
        }
    }

    /// Places a scan after whichever of the steps it fits best: predict and match, test, and update.
    pub fn track(&mut self, map: &mut Editor, view: Arc<View>, steps: &[Step]) -> Result<Outcome, MapError> {
        // Where the scans have been at odds for a while, as on a slope, one more contradiction proves nothing.
        let may_be_carried =
            self.recent_conflict < AGREEMENT || map.graph()[self.anchor.node].location.is_lost();
        let Some(best) = self.best_match(&view, steps, may_be_carried) else { return Ok(Outcome::default()) };
        if let Some(guess) = self.test(&view, &best, may_be_carried) {
            self.begin_trajectory(map, view, guess)?;
            return Ok(Outcome { step: best.rank, ..Outcome::default() });
        }
        let outcome = self.update(view, &best, steps, map.graph().variance_factor());
        // While the scans are at odds, a low overlap is no sign of new ground.
        let overlap = if self.recent_conflict > AGREEMENT { 1.0 } else { best.fit.alignment.overlap };
        self.follow(map, overlap)?;
        Ok(outcome)
    }

    fn best_match(&self, view: &View, steps: &[Step], may_be_carried: bool) -> Option<Match> {
        let before = self.anchor.node_from_base;
        let locator = Locator {
            local_map: &self.local_map,
            last_view: &self.last_view,
            last_pose: before.pose,
            last_score: self.last_score,
            last_motion: self.last_motion,
            recent_conflict: self.recent_conflict,
            may_be_carried,
        };
        let is_stuck = self.is_odometry_stuck && steps.iter().all(|step| step.are_wheels_still);
        let matches = steps.iter().enumerate().map(|(rank, step)| {
            let step = if step.is_coasting || is_stuck { step.coasting(self.last_motion) } else { *step };
            let motion = self.motion_model.predict(&step);
            let fit = locator.locate(view, &(before * motion), step.motion, self.motion_model.jitter(&step));
            Match { rank, step, motion, fit }
        });
        matches.reduce(|best, other| if other.fit.is_better_than(&best.fit) { other } else { best })
    }

    /// If the match shows that the robot has lost its way, the best guess at its pose.
    fn test(&mut self, view: &Arc<View>, best: &Match, may_be_carried: bool) -> Option<Pose> {
        let (Match { step, fit, .. }, before) = (best, self.anchor.node_from_base.pose);
        let (predicted, Alignment { pose, overlap, .. }) = (before * best.motion.pose, fit.alignment);
        let contradicts_submap = fit.contradicts_last()
            && self.submap.compare(0..SUBMAP_NODES, view, pose).is_contradiction(overlap);
        // Two rooms can be alike enough to pass that test, but not without a leap that no slip explains.
        let has_leapt = step.travel() < SHORT_STEP_M
            && !step.is_coasting
            && pose.minus(predicted).norm() > LEAP_M_OR_RAD
            && fit.comparison.conflict() > AGREEMENT;
        let is_broken = self.continuity.breaks(view, step, before.inverse() * pose, overlap);
        let is_contradicted = contradicts_submap || has_leapt || is_broken;
        // The stored view may be the smaller one, as when it was taken with a narrower LiDAR.
        let shared = overlap.max(fit.comparison.seen_again()) - fit.comparison.conflict();
        let is_unconfirmed = step.is_guess && shared < GUESS_SCORE && !view.surfels().is_empty();
        let is_carried = may_be_carried && (is_contradicted || !fit.is_within_slip(predicted, step.motion));
        (is_unconfirmed || is_carried).then_some(if is_contradicted { predicted } else { pose })
    }

    /// Takes a match that has passed the test. `steps` are those that odometry reported.
    fn update(&mut self, view: Arc<View>, best: &Match, steps: &[Step], variance_factor: f64) -> Outcome {
        let (Match { step, fit, .. }, before) = (best, self.anchor.node_from_base);
        let Alignment { pose, retained, noise, .. } = fit.alignment;
        let moved = before.pose.inverse() * pose;
        self.recent_conflict = fit.comparison.conflict().max(CONFLICT_FADING * self.recent_conflict);
        let is_at_rest = step.motion == Pose::default()
            && !(step.is_coasting || step.is_guess)
            && moved.position.norm() < AT_REST_M
            && moved.yaw.abs() < AT_REST_RAD;
        let mut odometry_error = Vector3::zeros();
        if !is_at_rest {
            odometry_error = self.correct(step, best.motion, fit, variance_factor);
        }

        let shift_m = if self.is_odometry_stuck {
            moved.position.norm()
        } else {
            // Along a bare corridor the match only repeats the guess, which is no first sign of motion.
            let measured = (Matrix3::identity() - retained) * pose.minus(before.pose);
            let noise = PoseEstimate { covariance: 2.0 * variance_factor * noise, ..before };
            measured.xy().norm() - MOTION_GATE * noise.largest_sigma()
        };
        let are_wheels_still = steps.iter().all(|step| step.are_wheels_still);
        self.is_odometry_stuck = are_wheels_still && shift_m > AT_REST_M;
        if step.is_coasting {
            odometry_error = if are_wheels_still { moved.minus(steps[0].motion) } else { Vector3::zeros() };
        }
        (self.last_view, self.last_score, self.last_motion) = (view, fit.score, moved);
        let is_measured = retained.m33 < MEASURED_SHARE && self.recent_conflict < AGREEMENT;
        Outcome { step: best.rank, odometry_error, turn: is_measured.then_some(moved.yaw) }
    }

    /// Corrects the early edges that leant on odometry by what has since been learnt of odometry.
    pub fn recalibrate(&mut self, map: &mut Editor) -> Result<(), MapError> {
        for (node, measurement) in self.blind_edges.revise(&self.motion_model) {
            if let Some(&edge) = map.graph().arrival(node).filter(|edge| edge.kind == EdgeKind::Tracked) {
                let mut measurement = measurement * PoseEstimate::with_sigmas(Pose::default(), LEAST_SIGMA);
                measurement.covariance += edge.scan_covariance;
                map.apply(Edit::Edge(Edge { measurement, ..edge }))?;
            }
        }
        Ok(())
    }

    /// Moves the anchor by a step and its match. Returns how far off the step was, if a sensor measured it.
    fn correct(
        &mut self,
        step: &Step,
        motion: PoseEstimate,
        fit: &Fit,
        variance_factor: f64,
    ) -> Vector3<f64> {
        let (before, Alignment { pose, retained, noise, .. }) = (self.anchor.node_from_base, fit.alignment);
        let predicted = before * motion;
        self.imu_heading =
            self.imu_heading.filter(|_| self.motion_model.trusts_imu(step)).map(|old| old * motion);
        let correction = pose.minus(predicted.pose);
        // Joseph's form, which holds for any gain: the match was made with a looser prior than this one.
        let updated = |prior: Matrix3<f64>| {
            (retained * prior * retained.transpose() + noise * variance_factor).symmetric_part()
        };
        let scans_alone =
            PoseEstimate { covariance: self.scan_covariance, ..before } * PoseEstimate::exact(motion.pose);
        self.scan_covariance = updated(scans_alone.covariance);
        // A mixture: as the scans contradict each other more, the match gives way to odometry.
        let doubt = (correction * correction.transpose() + predicted.covariance)
            * mismatch_chance(self.recent_conflict);
        self.anchor.node_from_base = PoseEstimate {
            pose: pose.plus(-correction * mismatch_chance(fit.comparison.conflict())),
            covariance: updated(predicted.covariance) + doubt,
        };

        let to_body = before.pose.rotation().transpose();
        let (error, unmeasured) = (to_body * correction, to_body * retained * to_body.transpose());
        let is_measured =
            |axis: usize| unmeasured[(axis, axis)] < MEASURED_SHARE && self.recent_conflict < AGREEMENT;
        let (is_measured, matched) = ([0, 1, 2].map(is_measured), self.anchor.node_from_base.pose);
        let tracked =
            TrackedStep { step: *step, predicted: predicted.pose, matched, retained, doubt, is_measured };
        let is_plain = !step.is_guess && !step.is_coasting && self.recent_conflict < AGREEMENT;
        self.blind_edges.note_step(is_plain.then_some(tracked));
        self.motion_model.learn(step, [0, 1, 2].map(|axis| is_measured[axis].then_some(error[axis])));
        if step.is_guess { Vector3::zeros() } else { error }
    }

    /// Makes a scan the first node of a trajectory, at a guess in the frame of the present node.
    fn begin_trajectory(&mut self, map: &mut Editor, view: Arc<View>, guess: Pose) -> Result<(), MapError> {
        let id = first_node(map);
        self.extend(map, Edge::gap(self.anchor.node, id, guess), view)?;
        *self = Self::at(map, id, NodeId { index: 1, ..id }, self.motion_model.clone());
        Ok(())
    }

    /// Adds an edge, and the node that it leads to.
    fn extend(&self, map: &mut Editor, edge: Edge, view: Arc<View>) -> Result<(), MapError> {
        let location = edge.extend(map.graph()[edge.from].location);
        add_node(map, edge.to, view, location, &self.motion_model)?;
        map.apply(Edit::Edge(edge))
    }

    /// Hangs the last scan from the node that serves it, which may be a new one.
    fn follow(&mut self, map: &mut Editor, overlap: f64) -> Result<(), MapError> {
        let Anchor { node: from, node_from_base } = self.anchor;
        match choose_node(map.graph(), &self.anchor, &self.last_view, overlap) {
            NodeChoice::Stay => return Ok(()),
            NodeChoice::MoveTo(anchor) => {
                self.blind_edges.note_step(None);
                let scans_alone = PoseEstimate { covariance: self.scan_covariance, ..node_from_base };
                self.scan_covariance = scans_alone.moved_to(anchor.node_from_base.pose).covariance;
                self.anchor = anchor;
            }
            NodeChoice::Add => {
                let (to, (steadied, scan_covariance)) = (self.next_node, self.steadied_by_imu());
                if steadied.pose != node_from_base.pose {
                    self.blind_edges.note_step(None);
                }
                let measurement = steadied * PoseEstimate::with_sigmas(Pose::default(), LEAST_SIGMA);
                self.next_node.index += 1;
                let edge = Edge { from, to, measurement, scan_covariance, kind: EdgeKind::Tracked };
                self.extend(map, edge, self.last_view.clone())?;
                self.blind_edges.note_node(to);
                self.scan_covariance = Matrix3::zeros();
                self.anchor = Anchor { node: to, ..Anchor::default() };
            }
        }
        self.imu_heading = Some(self.anchor.node_from_base * self.motion_model.imu_jitter());
        self.submap = Submap::around(map.graph(), self.anchor.node, SUBMAP_NODES, |_| true);
        self.local_map = self.submap.local_map();
        Ok(())
    }

    /// The last scan's pose and the scans' part of its covariance, with the IMU's heading where that is surer.
    ///
    /// The two are correlated, so the heading ends as sure as the surer one and no more.
    fn steadied_by_imu(&self) -> (PoseEstimate, Matrix3<f64>) {
        let own = self.anchor.node_from_base;
        let variance = own.covariance.m33;
        let is_usable = |imu: &PoseEstimate| {
            imu.covariance.m33 < variance
                && imu.pose.minus(own.pose).z.powi(2) < GATE_SIGMAS.powi(2) * variance
        };
        let Some(imu) = self.imu_heading.filter(is_usable) else { return (own, self.scan_covariance) };
        let gain = own.covariance.column(2) * ((1.0 - imu.covariance.m33 / variance) / variance);
        let retained = Matrix3::identity() - gain * Vector3::z().transpose();
        let pose = own.pose.plus(gain * imu.pose.minus(own.pose).z);
        let scan_covariance = retained * self.scan_covariance * retained.transpose();
        (PoseEstimate { pose, covariance: (retained * own.covariance).symmetric_part() }, scan_covariance)
    }
}
