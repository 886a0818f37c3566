//! Carries the places that the executive remembers along when a loop closure moves the map under them.

use rstar::RTree;
use rstar::primitives::GeomWithData;

use crate::geometry::{Point, Pose};
use crate::map::{Node, PoseGraph};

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

/// Where each node was when the executive's places were last in step with them. Nothing hangs on a lost one.
#[derive(Clone, Debug, Default)]
pub(super) struct GraphWatcher {
    poses: Vec<Option<Pose>>,
    revision: u64,
}

fn pose_on_map(node: &Node) -> Option<Pose> {
    node.on_map().known().map(|estimate| estimate.pose)
}

impl GraphWatcher {
    /// The correction since the last one, if there is any that matters.
    pub fn watch(&mut self, graph: &PoseGraph) -> Option<Correction> {
        // A graph that has shrunk is another one.
        if graph.nodes().len() < self.poses.len() {
            self.poses.clear();
        }
        let mut correction = None;
        if self.revision != graph.revision() {
            self.revision = graph.revision();
            correction = self.correction(graph);
            for (old, node) in self.poses.iter_mut().zip(graph.nodes()) {
                if correction.is_some() || old.is_none() {
                    *old = pose_on_map(node);
                }
            }
        }
        self.poses.extend(graph.nodes()[self.poses.len()..].iter().map(pose_on_map));
        correction
    }

    fn correction(&self, graph: &PoseGraph) -> Option<Correction> {
        let pairs =
            || self.poses.iter().zip(graph.nodes()).filter_map(|(old, node)| old.zip(pose_on_map(node)));
        let motion = |(old, new): (Pose, Pose)| GeomWithData::new(old.position.into(), new * old.inverse());
        let has_moved = pairs().any(|(old, new)| (new.position - old.position).norm() > NOTICEABLE_M);
        has_moved.then(|| Correction(RTree::bulk_load(pairs().map(motion).collect())))
    }
}
