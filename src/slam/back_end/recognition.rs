//! Finds where a node's view fits among older nodes.

use fnv::FnvHashSet;

use super::projection::project;
use super::salience::common_surfels;
use crate::geometry::{Cell, Point, Pose, PoseEstimate};
use crate::map::{Edge, EdgeKind, Node, NodeId, PoseGraph};
use crate::sensing::{Surfel, View};
use crate::slam::matching::{AGREEMENT, CHANCE_FIT, Correlation, SUBMAP_NODES, Submap, Window, align};

/// Two views may overlap if they are this near, or as near as the mean range of one of them.
const LEAST_REACH_M: f64 = 3.0;
/// The prior of an alignment, which only holds it in place where the scan does not: metres and radians.
const LOOSE_PRIOR: (f64, f64) = (0.3, 0.1);
/// What a match says along a bare corridor: next to nothing.
const NO_INFORMATION: (f64, f64) = (10.0, 1.0);
/// A match needs this share of the view to fit.
const LEAST_OVERLAP_SHARE: f64 = 0.3;
/// A match needs this many surfels to fit.
const LEAST_FITTING_SURFELS: f64 = 15.0;
/// A search looks for the views of this many nodes together.
const QUERY_NODES: usize = 6;
/// A search finds a pose only if this share of those views fits there.
const LEAST_QUERY_FIT_SHARE: f64 = 0.4;
/// The best match must score this much more than any other, or else the place is ambiguous.
const UNIQUENESS: f64 = 0.15;
/// Noise explains this share of a view being seen through.
const NOISE_CONFLICT_SHARE: f64 = 0.015;
/// Passers-by explain this many times what the robot's own last views see through of each other.
const PASSER_BY_CONFLICT_RATIO: f64 = 2.0;
/// A view tells one place from another once this many of its surfels fit.
const RICH_VIEW: f64 = 100.0;
/// Among all places of a building, this many of those must lie off its longest walls.
const SALIENT_VIEW: f64 = 15.0;
/// Two poses are the same reading of a view only if they are within this distance of each other.
const SAME_PLACE_M: f64 = 0.25;
/// Two poses are the same reading of a view only if their headings are within this angle.
const SAME_PLACE_RAD: f64 = 0.06;

/// A view's place beside an older node.
#[derive(Clone, Copy, Debug)]
pub struct Match {
    pub closure: Edge,
    /// Where it puts the view on the map.
    pub pose: Pose,
    /// Whether the view is plainly of another place.
    pub is_refuted: bool,
    /// The share of the view that fits, and the share that is seen through.
    pub overlap: f64,
    /// The evidence that it is the right place, in sightings. A clean view that fits whole counts for several.
    pub evidence: f64,
    conflict: f64,
    has_enough: bool,
}

impl Match {
    pub fn is_disputed(&self) -> bool {
        self.conflict > AGREEMENT
    }

    pub fn is_sound(&self) -> bool {
        self.has_enough && !self.is_disputed()
    }

    /// Whether the view fixes its place in every direction, which one of a bare corridor does not.
    pub fn is_pinned(&self) -> bool {
        self.closure.measurement.largest_sigma() < SAME_PLACE_M
    }

    /// Whether it puts the view about where something else does.
    pub fn is_near(&self, pose: Pose) -> bool {
        let apart = self.pose.minus(pose);
        apart.xy().norm() < SAME_PLACE_M && apart.z.abs() < SAME_PLACE_RAD
    }

    fn score(&self) -> f64 {
        self.overlap - 2.0 * self.conflict
    }
}

/// The older nodes that may have seen the same as the present one.
#[derive(Default)]
pub struct Candidates {
    /// Those that measured edges lead to, each with the present node's pose as far as it is known from there.
    pub connected: Vec<(NodeId, PoseEstimate)>,
    /// Those that none lead to, since one of the two is lost.
    pub unconnected: Vec<NodeId>,
}

impl Candidates {
    pub fn all(&self) -> impl Iterator<Item = NodeId> {
        self.connected.iter().map(|(node, _)| *node).chain(self.unconnected.iter().copied())
    }
}

/// The search for one node's place.
pub struct Recognition<'a> {
    pub graph: &'a PoseGraph,
    pub node: &'a Node,
    /// The nodes that it was tracked against, which have had their say.
    own: Submap,
    /// The share that its view and those just before see through of each other.
    own_conflict: f64,
    /// How many of its surfels lie on walls that could be anywhere.
    common: usize,
    /// The mean of its surfels, and how far off another view may overlap it.
    centroid: Point,
    reach_m: f64,
}

fn centroid(view: &View) -> Point {
    view.surfels().iter().map(|surfel| surfel.position).sum::<Point>() / view.surfels().len().max(1) as f64
}

impl<'a> Recognition<'a> {
    pub fn new(graph: &'a PoseGraph, id: NodeId) -> Self {
        let (node, surfels) = (&graph[id], graph[id].view.surfels());
        let range =
            surfels.iter().map(|surfel| surfel.position.norm()).sum::<f64>() / surfels.len().max(1) as f64;
        let own = Submap::around(graph, id, SUBMAP_NODES + 1, |other| !graph.is_older(id, other));
        Self {
            graph,
            node,
            own_conflict: own.compare(1..3, &node.view, Pose::default()).conflict(),
            own,
            common: common_surfels(surfels),
            centroid: centroid(&node.view),
            reach_m: range.max(LEAST_REACH_M),
        }
    }

    /// Whether its view agrees with the one before. One that does not, as on a slope, refutes nothing.
    pub fn is_steady(&self) -> bool {
        self.own_conflict < AGREEMENT
    }

    fn is_old(&self, other: NodeId) -> bool {
        self.graph.is_older(other, self.node.id) && !self.own.contains(other)
    }

    pub fn candidates(&self) -> Candidates {
        let is_within = |distance: f64, sigma: f64| distance < self.reach_m + 3.0 * sigma;
        let sigma = self.node.location.known().map_or(f64::INFINITY, |estimate| estimate.largest_sigma());
        let is_near = |other: &&Node| {
            is_within((other.pose().position - self.node.pose().position).norm(), sigma)
                && self.is_old(other.id)
        };
        let mut near = Vec::from_iter(self.graph.nodes().iter().filter(is_near).map(|other| other.id));
        let mut connected = project(self.graph, self.node.id, &near);
        let reached = FnvHashSet::from_iter(connected.iter().map(|(other, _)| *other));
        near.retain(|other| !reached.contains(other));
        connected.retain(|(_, seen)| is_within(seen.pose.position.norm(), seen.largest_sigma()));
        Candidates { connected, unconnected: near }
    }

    /// Of some older nodes, the one whose view is most like this node's, if that has the given pose on the map.
    pub fn likeliest(&self, others: impl IntoIterator<Item = NodeId>, pose: Pose) -> Option<NodeId> {
        let others = others.into_iter().map(|other| &self.graph[other]);
        let near = others.filter(|other| (other.pose().position - pose.position).norm() < self.reach_m);
        let unlikeness = |other: &Node| {
            let at = other.pose().inverse() * pose;
            (at.position.norm() + (at * self.centroid - centroid(&other.view)).norm(), other.id)
        };
        near.map(unlikeness).min_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, other)| other)
    }

    /// The older nodes that make the local map of one of them.
    pub fn surroundings(&self, old: NodeId) -> Submap {
        Submap::around(self.graph, old, SUBMAP_NODES, |other| self.is_old(other))
    }

    /// Aligns the view with an older node's local map, from a pose on the map.
    pub fn align(&self, old: NodeId, pose: Pose) -> Match {
        let (submap, view) = (self.surroundings(old), &self.node.view);
        let start = self.graph[old].pose().inverse() * pose;
        let prior = PoseEstimate::with_sigmas(start, LOOSE_PRIOR);
        let found = align(&submap.local_map(), view.surfels(), start, &prior);
        let comparison = submap.compare(0..5, view, found.pose);
        let information = found.information / self.graph.variance_factor();
        let covariance =
            (information + PoseEstimate::with_sigmas(start, NO_INFORMATION).information()).try_inverse();
        let covariance = covariance.unwrap_or_default().symmetric_part();
        let fitting = found.overlap * view.surfels().len() as f64;
        Match {
            closure: Edge {
                from: old,
                to: self.node.id,
                measurement: PoseEstimate { pose: found.pose, covariance },
                scan_covariance: (covariance * information * covariance).symmetric_part(),
                kind: EdgeKind::Closure,
            },
            pose: self.graph[old].pose() * found.pose,
            is_refuted: self.is_steady() && comparison.is_contradiction(found.overlap),
            overlap: found.overlap,
            evidence: self.evidence(found.overlap, comparison.conflict()),
            conflict: comparison.conflict(),
            has_enough: found.overlap >= LEAST_OVERLAP_SHARE && fitting >= LEAST_FITTING_SURFELS,
        }
    }

    /// What a match is worth, given the shares of the view that fit and that are seen through.
    fn evidence(&self, overlap: f64, conflict: f64) -> f64 {
        let fitting = overlap * self.node.view.surfels().len() as f64;
        // A wrong place often fits but for a few things, so even a little conflict counts against it.
        let cleanness = (NOISE_CONFLICT_SHARE + PASSER_BY_CONFLICT_RATIO * self.own_conflict) / conflict;
        let richness = fitting / RICH_VIEW;
        // All corners are alike.
        let salience = (fitting - self.common as f64).max(0.0) / SALIENT_VIEW;
        let quality = cleanness.min(1.0) * richness.min(1.0) * salience.min(1.0);
        quality.powi(2) * (overlap / CHANCE_FIT).powi(4)
    }

    /// The one place in a window of the map where the view fits among some older nodes. A rival means none.
    ///
    /// It adds the number of poses that it scored to `work`.
    pub fn search(&self, others: &[NodeId], mut window: Window, work: &mut usize) -> Option<Match> {
        let recent = self.own.members.iter().take(QUERY_NODES);
        let query = recent.flat_map(|member| Surfel::transform(member.view.surfels(), member.pose));
        let query: Vec<Point> = query.map(|surfel| surfel.position).collect();
        let is_near = |other: &&Node| {
            (other.pose().position - window.centre.position).norm()
                < window.reach_m.norm() + 2.0 * self.reach_m
        };
        let targets: Vec<&Node> = others.iter().map(|&other| &self.graph[other]).filter(is_near).collect();
        let mut seen = FnvHashSet::default();
        let surfels = targets.iter().flat_map(|other| Surfel::transform(other.view.surfels(), other.pose()));
        let points = surfels.map(|surfel| surfel.position);
        let map: Vec<Point> = points.filter(|&point| seen.insert(Cell::containing(point, 0.1))).collect();
        // The window need not reach further than the nodes do.
        let positions = targets.iter().map(|other| other.pose().position);
        let low = positions
            .clone()
            .reduce(|a, b| a.inf(&b))?
            .add_scalar(-self.reach_m)
            .sup(&(window.centre.position - window.reach_m));
        let high = positions
            .reduce(|a, b| a.sup(&b))?
            .add_scalar(self.reach_m)
            .inf(&(window.centre.position + window.reach_m));
        (window.centre.position, window.reach_m) =
            ((low + high) / 2.0, ((high - low) / 2.0).sup(&Point::zeros()));

        let aligned = |pose: Pose| Some(self.align(self.likeliest(others.iter().copied(), pose)?, pose));
        let mut correlation = Correlation::new(&map, query, LEAST_QUERY_FIT_SHARE)?;
        let poses = correlation.peaks(window);
        *work += correlation.work;
        let matches: Vec<Match> = poses.into_iter().filter_map(aligned).collect();
        let best = *matches.iter().max_by(|a, b| a.score().total_cmp(&b.score()))?;
        let is_rival = |other: &Match| !other.is_near(best.pose) && other.score() > best.score() - UNIQUENESS;
        (best.is_sound() && best.is_pinned() && !matches.iter().any(is_rival)).then_some(best)
    }
}
