//! Decides where and how often to search for a loop, and how much proof a find needs.

use super::correlation::Window;
use super::hypothesis::{Candidate, Hypothesis, Scope};
use super::recognition::{Match, Recognition};
use super::{Edge, EdgeKind};
use crate::geometry::{Point, Pose, PoseEstimate};

/// A search covers this many standard deviations.
const WINDOW_SIGMAS: f64 = 4.5;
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
/// A lost robot believes a single sighting if more than this share of its view fits.
const SURE_OVERLAP_SHARE: f64 = 0.8;
/// A find on the whole map that fits less well needs this many sightings.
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
    pub fn search(&mut self, recognition: &Recognition, candidates: &[Candidate]) -> Option<Hypothesis> {
        self.debt = self.debt.saturating_sub(SCORED_POSES_PER_NODE);
        // Neighbouring nodes see much the same, so a search at every second one is enough.
        let is_lost = recognition.atlas.graph.nodes()[recognition.node].is_lost();
        if self.debt > MOST_OWED_POSES || !(is_lost || recognition.node.is_multiple_of(2)) {
            return None;
        }
        let (mut apart, tied): (Vec<Candidate>, Vec<Candidate>) =
            candidates.iter().partition(|(_, seen)| seen.is_lost());
        // One lost trajectory cannot tell another where it is.
        apart.retain(|(old, _)| !(is_lost && recognition.atlas.graph.nodes()[*old].is_lost()));
        self.relocalise(recognition, &apart).or_else(|| self.search_by_covariance(recognition, &tied))
    }

    /// Searches among the nodes of other trajectories.
    fn relocalise(&mut self, recognition: &Recognition, candidates: &[Candidate]) -> Option<Hypothesis> {
        let (graph, node) = (&recognition.atlas.graph, recognition.node);
        // A LiDAR that was tilted or covered is the commoner cause, but the view that was lost cannot tell.
        let is_gap = |edge: &Edge| edge.kind == EdgeKind::Gap && edge.to == node;
        let was_just_lost =
            graph.edges_at(node).any(|edge| is_gap(edge) && !graph.nodes()[edge.from].is_lost());
        let pose = graph.nodes()[node].pose;
        let is_first = !was_just_lost && graph.edges_at(node).any(is_gap);
        let old = recognition.likeliest(candidates.iter().map(|(old, _)| *old), pose).filter(|_| is_first);
        if let Some(found) = old.map(|old| recognition.align(old, pose))
            && found.is_sound()
            && found.is_pinned()
            && found.is_near(pose)
            && found.overlap > SURE_OVERLAP_SHARE
        {
            return Some(Hypothesis::new(found, 1, Scope::Expected));
        }
        if !was_just_lost
            && let Some(found) = self.scan(recognition, candidates, (NEAR_GUESS_M, NEAR_GUESS_RAD))
        {
            return Some(Hypothesis::new(found, LEAST_SIGHTINGS, Scope::NearGuess));
        }
        let is_due = graph.nodes()[node].is_lost() && self.debt < MOST_OWED_POSES / 2;
        let found = is_due.then(|| self.scan(recognition, candidates, (f64::INFINITY, f64::INFINITY)))??;
        let needed = if found.overlap > SURE_OVERLAP_SHARE { 1 } else { RELOCATION_SIGHTINGS };
        Some(Hypothesis::new(found, needed, Scope::Anywhere))
    }

    fn scan(
        &mut self,
        recognition: &Recognition,
        candidates: &[Candidate],
        (reach_m, reach_rad): (f64, f64),
    ) -> Option<Match> {
        let centre = recognition.atlas.graph.nodes()[recognition.node].pose;
        let nodes = Vec::from_iter(candidates.iter().map(|(old, _)| *old));
        recognition.search(
            &nodes,
            Window { centre, reach_m: Point::repeat(reach_m), reach_rad },
            &mut self.debt,
        )
    }

    fn search_by_covariance(
        &mut self,
        recognition: &Recognition,
        candidates: &[Candidate],
    ) -> Option<Hypothesis> {
        let allowed = |(_, seen): &Candidate| *seen * PoseEstimate::with_sigmas(Pose::default(), SLIP);
        let sigmas =
            candidates.iter().map(allowed).map(|seen| (seen.largest_sigma(), seen.covariance.m33.sqrt()));
        let (metres, radians) = sigmas.reduce(|a, b| (a.0.max(b.0), a.1.max(b.1)))?;
        let found = self.scan(recognition, candidates, (WINDOW_SIGMAS * metres, WINDOW_SIGMAS * radians))?;
        let expected = allowed(candidates.iter().find(|(old, _)| *old == found.closure.from)?);
        let is_plausible =
            expected.mahalanobis_squared(found.closure.measurement.pose) < WINDOW_SIGMAS.powi(2);
        is_plausible.then(|| Hypothesis::new(found, sightings(&expected), Scope::Expected))
    }
}
