//! Decides where and how often to search for a loop, and how much proof a find needs.

use super::hypothesis::Hypothesis;
use super::recognition::{Candidates, Match, Recognition};
use crate::geometry::{Point, Pose, PoseEstimate};
use crate::map::{EdgeKind, NodeId};
use crate::slam::GATE_SIGMAS;
use crate::slam::matching::Window;

/// A search allows for a slip that no covariance knows of, with these standard deviations in metres and radians.
const SLIP: (f64, f64) = (0.25, 0.035);
/// A find needs at least this many sightings.
const LEAST_SIGHTINGS: usize = 3;
/// No find needs more sightings than this.
const MOST_SIGHTINGS: usize = 12;
/// A find needs this many more sightings for each metre of sigma: a wide window holds more look-alikes.
const SIGHTINGS_PER_M: f64 = 1.5;
/// A lost robot is sought within this distance of odometry's guess before it is sought on the whole map.
const NEAR_GUESS_M: f64 = 2.0;
/// The search near odometry's guess covers this angle to either side.
const NEAR_GUESS_RAD: f64 = 0.4;
/// A lost robot needs a single sighting of the place where it last stood if more than this share of its view fits.
const SURE_OVERLAP_SHARE: f64 = 0.8;
/// A find on the whole map needs this many sightings.
const RELOCATION_SIGHTINGS: usize = 6;
/// Each node pays for scoring this many poses. Effort is counted and not timed, so that runs repeat.
const SCORED_POSES_PER_NODE: usize = 40_000;
/// No search starts while more than this many scored poses are not yet paid for.
const MOST_OWED_POSES: usize = 3_000_000;

/// How many sightings confirm a find at a place that was known this well.
pub fn sightings(expected: &PoseEstimate) -> usize {
    (LEAST_SIGHTINGS + (SIGHTINGS_PER_M * expected.sigma()) as usize).min(MOST_SIGHTINGS)
}

#[derive(Clone, Debug, Default)]
pub struct Searcher {
    /// The work that nodes have yet to pay for.
    debt: usize,
}

impl Searcher {
    /// Searches among some candidates, as far as their relative covariance allows.
    pub fn search(&mut self, recognition: &Recognition, candidates: &Candidates) -> Option<Hypothesis> {
        self.debt = self.debt.saturating_sub(SCORED_POSES_PER_NODE);
        let (graph, is_lost) = (recognition.graph, recognition.node.location.is_lost());
        // Neighbouring nodes see much the same, so a search at every second one is enough.
        if self.debt > MOST_OWED_POSES || !(is_lost || graph.number(recognition.node.id).is_multiple_of(2)) {
            return None;
        }
        // One lost trajectory cannot tell another where it is.
        let mut unconnected = candidates.unconnected.clone();
        unconnected.retain(|&old| !(is_lost && graph[old].location.is_lost()));
        self.relocalise(recognition, &unconnected)
            .or_else(|| self.search_by_covariance(recognition, &candidates.connected))
    }

    /// Searches among the nodes of other trajectories.
    fn relocalise(&mut self, recognition: &Recognition, candidates: &[NodeId]) -> Option<Hypothesis> {
        let (graph, node) = (recognition.graph, recognition.node);
        let gap = graph.arrival(node.id).filter(|edge| edge.kind == EdgeKind::Gap);
        // A LiDAR that was tilted or covered is the commoner cause, but the view that was lost cannot tell.
        let was_just_lost = gap.is_some_and(|gap| !graph[gap.from].location.is_lost());
        if gap.is_some()
            && !was_just_lost
            && let Some(old) = recognition.likeliest(candidates.iter().copied(), node.pose())
            && let found = recognition.align(old, node.pose())
            && found.is_sound()
            && found.is_pinned()
            && found.is_near(node.pose())
            && found.overlap > SURE_OVERLAP_SHARE
        {
            return Some(Hypothesis::new(found, 1));
        }
        if !was_just_lost
            && let Some(found) = self.scan(recognition, candidates, (NEAR_GUESS_M, NEAR_GUESS_RAD))
        {
            return Some(Hypothesis::of_relocation(found, LEAST_SIGHTINGS));
        }
        if !node.location.is_lost() || self.debt >= MOST_OWED_POSES / 2 {
            return None;
        }
        let found = self.scan(recognition, candidates, (f64::INFINITY, f64::INFINITY))?;
        Some(Hypothesis::of_relocation(found, RELOCATION_SIGHTINGS))
    }

    /// Searches within some metres and radians of the node's pose.
    fn scan(&mut self, recognition: &Recognition, candidates: &[NodeId], reach: (f64, f64)) -> Option<Match> {
        let window =
            Window { centre: recognition.node.pose(), reach_m: Point::repeat(reach.0), reach_rad: reach.1 };
        recognition.search(candidates, window, &mut self.debt)
    }

    fn search_by_covariance(
        &mut self,
        recognition: &Recognition,
        candidates: &[(NodeId, PoseEstimate)],
    ) -> Option<Hypothesis> {
        let allowed =
            |(_, seen): &(NodeId, PoseEstimate)| *seen * PoseEstimate::with_sigmas(Pose::default(), SLIP);
        let sigmas =
            candidates.iter().map(allowed).map(|seen| (seen.largest_sigma(), seen.covariance.m33.sqrt()));
        let (metres, radians) = sigmas.reduce(|a, b| (a.0.max(b.0), a.1.max(b.1)))?;
        let nodes = Vec::from_iter(candidates.iter().map(|(old, _)| *old));
        let found = self.scan(recognition, &nodes, (GATE_SIGMAS * metres, GATE_SIGMAS * radians))?;
        let expected = allowed(candidates.iter().find(|(old, _)| *old == found.closure.from)?);
        let is_plausible = expected.mahalanobis_squared(found.closure.measurement.pose) < GATE_SIGMAS.powi(2);
        is_plausible.then(|| Hypothesis::new(found, sightings(&expected)))
    }
}
