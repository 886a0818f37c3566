//! The edges that odometry alone measured before it was calibrated. They are worked out again once it is.
//!
//! A robot that starts in the middle of a hall would otherwise hang its whole map on uncalibrated wheels.

use super::motion_model::{MotionModel, Step};
use crate::geometry::PoseEstimate;

/// The edges are first worked out again when the model has learnt from this many spans, and then each time that
/// number doubles.
const FIRST_REVISION_SPANS: f64 = 4.0;
/// The edges are final once they were worked out with a model that had learnt from this many spans.
const LAST_REVISION_SPANS: f64 = 128.0;
/// No more steps than this are kept.
const MOST_STEPS: usize = 20_000;

#[derive(Clone, Debug, Default)]
pub struct BlindEdges {
    /// The node that each leads to, and its steps.
    edges: Vec<(usize, Vec<Step>)>,
    /// The steps since the last node was added, unless a scan has had a say.
    steps: Option<Vec<Step>>,
    count: usize,
    /// The model's spans when they were last worked out.
    revised_at: f64,
}

impl BlindEdges {
    /// Takes a step that odometry alone has measured, or else `None`.
    pub fn note_step(&mut self, step: Option<Step>) {
        let step = step.filter(|_| self.count < MOST_STEPS && self.revised_at < LAST_REVISION_SPANS);
        self.steps = self.steps.take().zip(step).map(|(mut steps, step)| {
            self.count += 1;
            steps.push(step);
            steps
        });
    }

    /// Takes a node that has just been added.
    pub fn note_node(&mut self, node: usize) {
        self.edges.extend(self.steps.replace(vec![]).map(|steps| (node, steps)));
    }

    /// The node that each edge leads to and its new measurement, if the model has learnt enough since the last call.
    pub fn revise(&mut self, model: &MotionModel) -> Vec<(usize, PoseEstimate)> {
        if model.spans() < FIRST_REVISION_SPANS.max(2.0 * self.revised_at)
            || self.revised_at >= LAST_REVISION_SPANS
        {
            return vec![];
        }
        self.revised_at = model.spans();
        let (mut replayed, mut last) = (model.rested(), 0);
        let measure = |(node, steps): &(usize, Vec<Step>)| {
            if std::mem::replace(&mut last, *node) + 1 != *node {
                replayed = model.rested();
            }
            let step = |sum: PoseEstimate, step: &Step| {
                let motion = replayed.predict(step);
                replayed.learn(step, [None; 3]);
                sum * motion
            };
            (*node, steps.iter().fold(PoseEstimate::default(), step))
        };
        self.edges.iter().map(measure).collect()
    }
}
