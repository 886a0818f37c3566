//! The fewest edits that bring an earlier copy of a map up to date.

use fnv::FnvHashMap;

use super::{Edge, Edit, Map, PoseGraph};

/// Whether two edges are the same but for rounding, which scaling their covariances in other steps brings.
fn is_same(one: &Edge, other: &Edge) -> bool {
    let (covariance, other_covariance) = (one.measurement.covariance, other.measurement.covariance);
    (one.kind, one.from, one.measurement.pose) == (other.kind, other.from, other.measurement.pose)
        && (covariance - other_covariance).amax() <= 1e-9 * covariance.amax()
}

impl PoseGraph {
    fn node_edits(&self, earlier: &Self) -> Vec<Edit> {
        let (old, new) = self.nodes().split_at(earlier.nodes().len());
        let pairs = || old.iter().zip(earlier.nodes());
        let mut edits = vec![];
        if pairs().any(|(now, then)| now.location != then.location) {
            edits.push(Edit::Solved(old.iter().map(|node| (node.id, node.location)).collect()));
        }
        let replaced = pairs().filter(|(now, then)| now.external != then.external);
        let poses = Vec::from_iter(replaced.map(|(now, _)| (now.id, now.external)));
        if !poses.is_empty() {
            edits.push(Edit::ExternalPoses(poses));
        }
        edits.extend(new.iter().cloned().map(Edit::Node));
        edits
    }

    fn edge_edits(&self, earlier: &Self) -> Vec<Edit> {
        let mut edits = vec![];
        if self.variance_factor() != earlier.variance_factor() {
            edits.push(Edit::VarianceFactor(self.variance_factor()));
        }
        let ratio = self.variance_factor() / earlier.variance_factor();
        let mut unmatched =
            FnvHashMap::from_iter(earlier.edges().iter().map(|edge| (edge.id(), edge.scaled(ratio))));
        for edge in self.edges() {
            if !unmatched.remove(&edge.id()).is_some_and(|old| is_same(edge, &old)) {
                edits.push(Edit::Edge(*edge));
            }
        }
        edits.extend(unmatched.into_keys().map(Edit::RemoveEdge));
        if self.probation() != earlier.probation() {
            edits.push(Edit::Probation(self.probation()));
        }
        edits
    }
}

impl Map {
    /// The edits that turn an earlier state of this map into the present one. From an empty map they give it whole.
    pub fn edits_since(&self, earlier: &Self) -> Vec<Edit> {
        let mut edits = vec![];
        for (id, trajectory) in &self.trajectories {
            if earlier.trajectories.get(id) != Some(trajectory) {
                edits.push(Edit::Trajectory(*id, trajectory.clone()));
            }
        }
        edits.extend(self.graph.node_edits(&earlier.graph));
        edits.extend(self.graph.edge_edits(&earlier.graph));
        let added = self.keyframes().filter(|keyframe| !earlier.keyframes.contains_key(&keyframe.id));
        edits.extend(added.cloned().map(Edit::Keyframe));
        let removed = earlier.keyframes.keys().filter(|id| !self.keyframes.contains_key(id));
        edits.extend(removed.copied().map(Edit::RemoveKeyframe));
        edits
    }
}
