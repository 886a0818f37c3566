//! The front end: follows the robot from scan to scan against a local map, and adds the graph's nodes.

use std::sync::Arc;

use nalgebra::{Matrix3, Vector3};

use super::atlas::{Atlas, LOCAL_NODES, Members};
use super::blind_edges::{BlindEdges, TrackedStep};
use super::continuity::Continuity;
use super::icp::Alignment;
use super::local_map::LocalMap;
use super::locator::{Fit, Locator};
use super::motion_model::{MotionModel, Step};
use super::node_choice::{NodeChoice, choose_node};
use super::verdict::{AGREEMENT, conflict, contradict, mismatch_chance};
use super::view::View;
use super::{Anchor, Edge, EdgeKind};
use crate::geometry::{Pose, PoseEstimate};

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

/// The IMU's heading is not used if it is further from the scans' than this many standard deviations.
const IMU_GATE: f64 = 6.0;

/// What became of a scan.
#[derive(Clone, Copy, Debug, Default)]
pub struct Outcome {
    /// Which of the steps it fits.
    pub step: usize,
    /// How far off that step was, in the robot's frame.
    pub odometry_error: Vector3<f64>,
    /// The turn since the last scan, if the scans measured that.
    pub turn: Option<f64>,
    /// Whether it fits none, and begins a new trajectory.
    pub is_lost: bool,
}

#[derive(Clone, Debug)]
pub struct Tracker {
    /// The last scan's pose.
    pub anchor: Anchor,
    /// The part of its covariance that stems from scan matching.
    scan_covariance: Matrix3<f64>,
    /// The same pose by the IMU's turns alone, if it has measured them all.
    imu_heading: Option<PoseEstimate>,
    /// The nodes around the anchor's, and their map, in its frame.
    members: Members,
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

impl Tracker {
    /// A tracker that stands at a node.
    pub fn at(atlas: &Atlas, node: usize) -> Self {
        let (members, mut blind_edges) = (atlas.members(node, LOCAL_NODES, |_| true), BlindEdges::default());
        blind_edges.note_node(node);
        Self {
            blind_edges,
            anchor: Anchor { node, ..Anchor::default() },
            scan_covariance: Matrix3::zeros(),
            imu_heading: None,
            local_map: atlas.local_map(&members),
            members,
            last_view: atlas.views[node].clone(),
            last_score: 1.0,
            continuity: Continuity::new(atlas.views[node].clone()),
            last_motion: Pose::default(),
            recent_conflict: 0.0,
            is_odometry_stuck: false,
            motion_model: MotionModel::default(),
        }
    }

    /// Places a scan after whichever of the steps it fits best.
    pub fn track(&mut self, atlas: &mut Atlas, view: Arc<View>, steps: &[Step]) -> Outcome {
        let before = self.anchor.node_from_base;
        // Where the scans have been at odds for a while, as on a slope, one more contradiction proves nothing.
        let may_be_carried =
            self.recent_conflict < AGREEMENT || atlas.graph.nodes()[self.anchor.node].is_lost();
        let Self { local_map, last_view, last_score, last_motion, .. } = &*self;
        let (last_score, last_motion) = (*last_score, *last_motion);
        let locator = Locator {
            local_map,
            last_view,
            last_pose: before.pose,
            last_score,
            last_motion,
            recent_conflict: self.recent_conflict,
            may_be_carried,
        };
        let are_wheels_still = steps.iter().all(|step| step.are_wheels_still);
        let coasts = |step: &Step| step.is_coasting || (are_wheels_still && self.is_odometry_stuck);
        let wheels = steps.first().map_or(Pose::default(), |step| step.motion);
        let steps = Vec::from_iter(
            steps.iter().map(|step| if coasts(step) { step.coasting(last_motion) } else { *step }),
        );
        let fits = steps.iter().enumerate().map(|(index, step)| {
            let motion = self.motion_model.predict(step);
            (
                index,
                motion,
                locator.locate(&view, &(before * motion), step.motion, self.motion_model.jitter(step)),
            )
        });
        let best = fits.reduce(|best, other| if other.2.is_better_than(&best.2) { other } else { best });
        let Some((index, motion, fit)) = best else { return Outcome::default() };

        let (step, predicted, Alignment { pose, overlap, .. }) =
            (&steps[index], before.pose * motion.pose, fit.alignment);
        let is_contradicted =
            fit.contradicts_last() && contradict(atlas.compare(&self.members, &view, pose), overlap);
        // Two rooms can be alike enough to pass that test, but not without a leap that no slip explains.
        let has_leapt = step.travel() < SHORT_STEP_M
            && !step.is_coasting
            && pose.minus(predicted).norm() > LEAP_M_OR_RAD
            && conflict(fit.verdicts) > AGREEMENT;
        let moved = before.pose.inverse() * pose;
        let is_broken = self.continuity.breaks(&view, step, moved, overlap);
        let is_contradicted = is_contradicted || has_leapt || is_broken;
        let is_unconfirmed = step.is_guess && fit.score < GUESS_SCORE && !view.surfels.is_empty();
        if is_unconfirmed
            || (may_be_carried && (is_contradicted || !fit.is_within_slip(predicted, step.motion)))
        {
            self.begin_trajectory(atlas, view, if is_contradicted { predicted } else { pose });
            return Outcome { step: index, is_lost: true, ..Outcome::default() };
        }
        self.recent_conflict = conflict(fit.verdicts).max(CONFLICT_FADING * self.recent_conflict);
        let is_at_rest = step.motion == Pose::default()
            && !step.is_coasting
            && moved.position.norm() < AT_REST_M
            && moved.yaw.abs() < AT_REST_RAD;
        let odometry_error = match is_at_rest && !step.is_guess {
            true => Vector3::zeros(),
            false => self.correct(step, motion, &fit, atlas.variance_factor),
        };
        // Along a bare corridor the match only repeats the guess, which is no first sign of motion.
        let measured = (Matrix3::identity() - fit.alignment.retained) * pose.minus(before.pose);
        let noise = PoseEstimate { covariance: 2.0 * atlas.variance_factor * fit.alignment.noise, ..before };
        let shift_m = match self.is_odometry_stuck {
            true => moved.position.norm(),
            false => measured.xy().norm() - MOTION_GATE * noise.largest_sigma(),
        };
        self.is_odometry_stuck = are_wheels_still && shift_m > AT_REST_M;
        let odometry_error = match step.is_coasting {
            true => moved.minus(wheels) * f64::from(are_wheels_still),
            false => odometry_error,
        };
        let is_measured = fit.alignment.retained.m33 < MEASURED_SHARE && self.recent_conflict < AGREEMENT;
        (self.last_view, self.last_score, self.last_motion) = (view, fit.score, moved);
        self.follow(atlas, overlap);
        Outcome { step: index, odometry_error, turn: is_measured.then_some(moved.yaw), is_lost: false }
    }

    /// Corrects the early edges that leant on odometry by what has since been learnt of odometry. Returns whether it did.
    pub fn recalibrate(&mut self, atlas: &mut Atlas) -> bool {
        let revised = self.blind_edges.revise(&self.motion_model);
        for (node, measurement) in &revised {
            let is_its_way = |edge: &&mut Edge| edge.kind == EdgeKind::Tracked && edge.to == *node;
            for edge in atlas.graph.edges.iter_mut().filter(is_its_way) {
                edge.measurement = *measurement * PoseEstimate::with_sigmas(Pose::default(), LEAST_SIGMA);
                edge.measurement.covariance += edge.scan_covariance;
            }
        }
        !revised.is_empty()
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
            pose: pose.plus(-correction * mismatch_chance(conflict(fit.verdicts))),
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
    fn begin_trajectory(&mut self, atlas: &mut Atlas, view: Arc<View>, guess: Pose) {
        let node = atlas.views.len();
        atlas.graph.extend(Edge::gap(self.anchor.node, node, guess));
        atlas.views.push(view);
        *self = Self { motion_model: self.motion_model.clone(), ..Self::at(atlas, node) };
    }

    /// Hangs the last scan from the node that serves it, which may be a new one.
    fn follow(&mut self, atlas: &mut Atlas, overlap: f64) {
        let Anchor { node: from, node_from_base, .. } = self.anchor;
        let scans_alone = PoseEstimate { covariance: self.scan_covariance, ..node_from_base };
        (self.anchor, self.scan_covariance) = match choose_node(atlas, &self.anchor, &self.last_view, overlap)
        {
            NodeChoice::Stay => return,
            NodeChoice::MoveTo(anchor) => {
                self.blind_edges.note_step(None);
                (anchor, scans_alone.moved_to(anchor.node_from_base.pose).covariance)
            }
            NodeChoice::Add => {
                let (to, (steadied, scan_covariance)) = (atlas.views.len(), self.steadied_by_imu());
                if steadied.pose != node_from_base.pose {
                    self.blind_edges.note_step(None);
                }
                let measurement = steadied * PoseEstimate::with_sigmas(Pose::default(), LEAST_SIGMA);
                atlas.graph.extend(Edge { from, to, measurement, scan_covariance, kind: EdgeKind::Tracked });
                atlas.views.push(self.last_view.clone());
                self.blind_edges.note_node(to);
                (Anchor { node: to, ..Anchor::default() }, Matrix3::zeros())
            }
        };
        self.imu_heading = Some(self.anchor.node_from_base * self.motion_model.imu_jitter());
        self.members = atlas.members(self.anchor.node, LOCAL_NODES, |_| true);
        self.local_map = atlas.local_map(&self.members);
    }

    /// The last scan's pose and the scans' part of its covariance, with the IMU's heading where that is surer.
    ///
    /// The two are correlated, so the heading ends as sure as the surer one and no more.
    fn steadied_by_imu(&self) -> (PoseEstimate, Matrix3<f64>) {
        let own = self.anchor.node_from_base;
        let variance = own.covariance.m33;
        let is_usable = |imu: &PoseEstimate| {
            imu.covariance.m33 < variance && imu.pose.minus(own.pose).z.powi(2) < IMU_GATE.powi(2) * variance
        };
        let Some(imu) = self.imu_heading.filter(is_usable) else { return (own, self.scan_covariance) };
        let gain = own.covariance.column(2) * ((1.0 - imu.covariance.m33 / variance) / variance);
        let retained = Matrix3::identity() - gain * Vector3::z().transpose();
        let pose = own.pose.plus(gain * imu.pose.minus(own.pose).z);
        let scan_covariance = retained * self.scan_covariance * retained.transpose();
        (PoseEstimate { pose, covariance: (retained * own.covariance).symmetric_part() }, scan_covariance)
    }
}
