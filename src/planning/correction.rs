//! Carries places that the planner remembers along when a loop closure moves the map under them.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::geometry::{Point, Pose, PoseEstimate};
use crate::slam::PoseGraph;

/// Nothing is carried until some node has moved by this much, in metres.
const NOTICEABLE_M: f64 = 0.05;

/// How the map has moved. Each place moves rigidly with the node that was nearest to it.
pub(super) struct Correction(RTree<GeomWithData<[f64; 2], Pose>>);

impl Correction {
    /// Where a place is now.
    pub fn apply(&self, point: Point) -> Point {
        self.0.nearest_neighbor(point.into()).map_or(point, |node| node.data * point)
    }
}

/// The graph's nodes, as they were when the planner's places were last in step with them.
#[derive(Clone, Debug, Default)]
pub(super) struct GraphWatcher {
    nodes: Vec<PoseEstimate>,
    revision: u64,
}

impl GraphWatcher {
    /// The correction since the last one, if there is any that matters.
    pub fn watch(&mut self, graph: &PoseGraph) -> Option<Correction> {
        // A graph that has shrunk is another one.
        self.nodes.truncate(if graph.nodes().len() < self.nodes.len() { 0 } else { usize::MAX });
        let has_changed = std::mem::replace(&mut self.revision, graph.revision()) != graph.revision();
        // A lost node was at no place on the map, so nothing that is remembered hangs on it.
        let pairs =
            || self.nodes.iter().zip(graph.nodes()).filter(|(old, new)| !old.is_lost() && !new.is_lost());
        let has_moved = has_changed
            && pairs().any(|(old, new)| (new.pose.position - old.pose.position).norm() > NOTICEABLE_M);
        let motion = |(old, new): (&PoseEstimate, &PoseEstimate)| {
            GeomWithData::new(old.pose.position.into(), new.pose * old.pose.inverse())
        };
        let correction = has_moved.then(|| Correction(RTree::bulk_load(pairs().map(motion).collect())));
        if has_changed {
            let outdated =
                self.nodes.iter_mut().zip(graph.nodes()).filter(|(old, _)| has_moved || old.is_lost());
            outdated.for_each(|(old, new)| *old = *new);
        }
        self.nodes.extend(graph.nodes().iter().skip(self.nodes.len()));
        correction
    }
}
