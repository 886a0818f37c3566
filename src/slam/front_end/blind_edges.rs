//! The edges that leant on odometry before it was calibrated. They are worked out again once it is.
//!
//! A robot that starts in the middle of a hall would otherwise hang its whole map on uncalibrated wheels. So would one
//! that has only a pillar or a bare wall in sight, which leaves one direction to the wheels.

use nalgebra::Matrix3;

use super::motion_model::MotionModel;
use super::step::Step;
use crate::geometry::{Pose, PoseEstimate};
use crate::map::NodeId;

/// The edges are first worked out again when the model has learnt from this many spans, and then each time that
/// number doubles.
const FIRST_REVISION_SPANS: f64 = 4.0;
/// The edges are final once they were worked out with a model that had learnt from this many spans.
const LAST_REVISION_SPANS: f64 = 128.0;
/// No more steps than this are kept.
const MOST_STEPS: usize = 20_000;

/// One step of the tracker, in the frame of its node.
#[derive(Clone, Copy, Debug)]
pub struct TrackedStep {
    pub step: Step,
    /// Where odometry put the scan, and where the match did.
    pub predicted: Pose,
    pub matched: Pose,
    /// The share of the prediction's error that the match has kept, and the covariance added for doubt of the match.
    pub retained: Matrix3<f64>,
    pub doubt: Matrix3<f64>,
    /// Whether the scan measured travel ahead, travel sideways and the turn.
    pub is_measured: [bool; 3],
}

impl TrackedStep {
    /// The same step from another pose, with another model. The covariance leaves the scans' own part out.
    fn replay(&self, before: PoseEstimate, model: &mut MotionModel) -> PoseEstimate {
        let predicted = before * model.predict(&self.step);
        model.pass(&self.step, self.is_measured);
        PoseEstimate {
            pose: self.matched.plus(self.retained * predicted.pose.minus(self.predicted)),
            covariance: (self.retained * predicted.covariance * self.retained.transpose()).symmetric_part()
                + self.doubt,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct BlindEdges {
    /// The node that each leads to, and its steps.
    edges: Vec<(NodeId, Vec<TrackedStep>)>,
    /// The steps since the last node was added, if they alone lead from it.
    steps: Option<Vec<TrackedStep>>,
    /// The number of the edges' steps.
    count: usize,
    /// The model's spans when they were last worked out.
    revised_at: f64,
}

impl BlindEdges {
    /// Takes a step, or `None` if the pose has changed in a way that cannot be replayed.
    pub fn note_step(&mut self, step: Option<TrackedStep>) {
        match (&mut self.steps, step.filter(|_| self.revised_at < LAST_REVISION_SPANS)) {
            (Some(steps), Some(step)) if self.count + steps.len() < MOST_STEPS => steps.push(step),
            _ => self.steps = None,
        }
    }

    /// Takes a node that has just been added.
    pub fn note_node(&mut self, node: NodeId) {
        let is_blind = |steps: &Vec<TrackedStep>| steps.iter().any(|step| step.is_measured.contains(&false));
        if let Some(steps) = self.steps.replace(vec![]).filter(is_blind) {
            self.count += steps.len();
            self.edges.push((node, steps));
        }
    }

    /// The node that each edge leads to and its new measurement, if the model has learnt enough since the last call.
    ///
    /// The covariance lacks the part that stems from scan matching.
    pub fn revise(&mut self, model: &MotionModel) -> Vec<(NodeId, PoseEstimate)> {
        if model.spans() < FIRST_REVISION_SPANS.max(2.0 * self.revised_at)
            || self.revised_at >= LAST_REVISION_SPANS
        {
            return vec![];
        }
        self.revised_at = model.spans();
        let (mut replayed, mut revised) = (model.rested(), Vec::<(NodeId, PoseEstimate)>::new());
        for (node, steps) in &self.edges {
            if revised.last().is_none_or(|(last, _)| last.index + 1 != node.index) {
                replayed = model.rested();
            }
            let start = PoseEstimate::default();
            revised
                .push((*node, steps.iter().fold(start, |before, step| step.replay(before, &mut replayed))));
        }
        revised
    }
}
