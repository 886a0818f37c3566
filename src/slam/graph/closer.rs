//! The back end: looks for a loop at each new node, solves the graph, and takes back what proves wrong.

use super::atlas::Atlas;
use super::hypothesis::{Candidate, Hypothesis, Scope};
use super::recognition::{Match, Recognition};
use super::search::Searcher;
use super::{Edge, EdgeKind};
use crate::geometry::PoseEstimate;

/// Alignment finds a pose with no search if the standard deviation of its position is below this.
const ALIGNABLE_SIGMA_M: f64 = 0.1;
/// Alignment finds a pose with no search only if the standard deviation of its heading is below this.
const ALIGNABLE_SIGMA_RAD: f64 = 0.03;
/// A node is aligned with at most this many earlier passes.
const PASSES: usize = 2;
/// A closure is solved for at once if it moves its node by this many metres.
const NOTICEABLE_M: f64 = 0.1;
/// So is one that is this many times as sure as the graph was of its nodes, if as many of the graph's sigmas would have
/// been noticeable. It may move nothing, and still makes much of the map more certain.
const TELLING_RATIO: f64 = 3.0;
/// Others wait until they number this share of the nodes, so that solving costs the same for each node.
const UNSOLVED_SHARE: f64 = 0.03;
/// A loop that a search has found is on probation for this many nodes.
const PROBATION_NODES: usize = 20;
/// A loop on probation is taken back once this many nodes in a row are refuted by the older ones there.
const REFUTED_NODES_ON_PROBATION: usize = 3;
/// With no loop on probation, the robot is not where the graph has it once this many nodes in a row are refuted. It
/// takes more, since a moved door refutes a few too.
const REFUTED_NODES: usize = 8;
/// A closure whose squared error is above this, once solved, is taken back.
const OUTLIER_CHI_SQUARED: f64 = 25.0;
/// The graph is solved up to this many times while its weights keep changing.
const MOST_REWEIGHING_ROUNDS: usize = 4;
/// The graph's weights are steady once a round changes them by less than this ratio.
const STEADY_WEIGHT_RATIO: f64 = 1.15;

/// Whether alignment alone finds a pose that is known this well, with no search.
pub fn is_alignable(seen: &PoseEstimate) -> bool {
    seen.largest_sigma() < ALIGNABLE_SIGMA_M && seen.covariance.m33 < ALIGNABLE_SIGMA_RAD.powi(2)
}

#[derive(Clone, Debug, Default)]
pub struct LoopCloser {
    /// The first node that has not been looked at.
    next: usize,
    searcher: Searcher,
    hypothesis: Option<Hypothesis>,
    /// Changes to the edges that the graph's poses do not show yet.
    unsolved: usize,
    /// The nodes in a row that were refuted.
    refuted: Vec<usize>,
    is_resumed: bool,
    /// Whether edges were changed from outside since the last node.
    is_revised: bool,
}

/// What was found at one node.
#[derive(Default)]
struct Findings {
    /// Matches with older nodes whose place was known well enough.
    matches: Vec<Match>,
    /// Whether one of them tells the graph much that it did not know.
    is_telling: bool,
    is_refuted: bool,
    /// The older nodes that would take a search.
    uncertain: Vec<Candidate>,
}

impl Findings {
    fn at(recognition: &Recognition) -> Self {
        let pose = recognition.atlas.graph.nodes()[recognition.node].pose;
        let (mut near, uncertain): (Vec<_>, _) =
            recognition.candidates().into_iter().partition(|(_, seen)| is_alignable(seen));
        let mut findings = Self { uncertain, ..Self::default() };
        for _ in 0..PASSES {
            let Some(old) = recognition.likeliest(near.iter().map(|(old, _)| *old), pose) else { break };
            let (found, members) = (recognition.align(old, pose), recognition.surroundings(old));
            let tried = Vec::from_iter(
                near.extract_if(.., |(other, _)| members.iter().any(|(member, _)| member == other)),
            );
            findings.is_refuted |= found.is_refuted;
            if found.is_sound() && found.is_near(pose) {
                let known_m =
                    tried.iter().map(|(_, seen)| seen.largest_sigma()).fold(ALIGNABLE_SIGMA_M, f64::min);
                findings.is_telling |= known_m > TELLING_RATIO * found.closure.measurement.largest_sigma()
                    && TELLING_RATIO * known_m > NOTICEABLE_M;
                findings.matches.push(found);
            } else if found.is_sound() || found.is_disputed() {
                findings.uncertain.extend(tried);
            }
        }
        findings
    }
}

impl LoopCloser {
    /// One that goes on with a stored graph.
    pub fn after(atlas: &Atlas) -> Self {
        // It may have been stored with closures that were not solved for.
        Self { next: atlas.views.len(), unsolved: 1, is_resumed: true, ..Self::default() }
    }

    pub fn is_behind(&self, atlas: &Atlas) -> bool {
        self.next < atlas.views.len()
    }

    pub fn is_unsettled(&self) -> bool {
        self.unsolved > 0
    }

    /// Has the graph solved at the next node, since its edges were changed.
    pub fn note_revision(&mut self) {
        (self.unsolved, self.is_revised) = (self.unsolved + 1, true);
    }

    /// Looks at every node that is new.
    pub fn work(&mut self, atlas: &mut Atlas) {
        while self.is_behind(atlas) {
            let is_urgent = self.look_at(atlas, self.next) | std::mem::take(&mut self.is_revised);
            self.next += 1;
            if is_urgent || self.unsolved as f64 > UNSOLVED_SHARE * atlas.views.len() as f64 {
                self.settle(atlas);
            }
        }
    }

    /// Returns whether the graph has changed enough to be solved at once.
    fn look_at(&mut self, atlas: &mut Atlas, node: usize) -> bool {
        let (recognition, estimate) = (Recognition::new(atlas, node), atlas.graph.nodes()[node]);
        let Findings { matches, is_telling, is_refuted, uncertain } = Findings::at(&recognition);
        self.hypothesis =
            self.hypothesis.take().and_then(|hypothesis| hypothesis.test(&recognition, &uncertain));
        // A lost robot that half believes in one place goes on looking for a better one.
        if self.hypothesis.as_ref().is_none_or(|held| held.scope != Scope::Expected && !held.is_confirmed()) {
            let found = self.searcher.search(&recognition, &uncertain);
            let is_better = |found: &Hypothesis| self.hypothesis.is_none() || found.is_confirmed();
            self.hypothesis = found.filter(is_better).or(self.hypothesis.take());
        }

        atlas.probation.take_if(|first| node > *first + PROBATION_NODES);
        let mut closures: Vec<Edge> = matches.iter().map(|found| found.closure).collect();
        let mut is_urgent = is_telling
            || matches
                .iter()
                .any(|found| (found.pose.position - estimate.pose.position).norm() > NOTICEABLE_M);
        if let Some(confirmed) = self.hypothesis.take_if(|hypothesis| hypothesis.is_confirmed()) {
            (atlas.probation, is_urgent) = (Some(confirmed.closures[0].to), true);
            closures.extend(confirmed.closures);
        }
        if !closures.is_empty() || self.refuted.last().is_some_and(|last| last + 2 < node) {
            self.refuted.clear();
        }
        self.refuted.extend((is_refuted && closures.is_empty()).then_some(node));
        // A map of one node is given up: the robot was switched on under a cover, or in someone's arms.
        let found = || atlas.graph.nodes().iter().filter(|node| !node.is_lost()).count();
        if estimate.is_lost() && closures.is_empty() && !self.is_resumed && found() == 1 {
            atlas.graph.begin_anew(node);
            (self.hypothesis, self.unsolved) = (None, self.unsolved + 1);
            return true;
        }
        self.unsolved += closures.len();
        closures.into_iter().for_each(|closure| atlas.graph.close_loop(closure));
        if self.refuted.len()
            >= if atlas.probation.is_some() { REFUTED_NODES_ON_PROBATION } else { REFUTED_NODES }
        {
            self.take_back(atlas);
            is_urgent = true;
        }
        is_urgent
    }

    /// Undoes the loop that is on probation. If there is none, the robot has lost its way unnoticed.
    fn take_back(&mut self, atlas: &mut Atlas) {
        let first_refuted = std::mem::take(&mut self.refuted)[0];
        if let Some(first) = atlas.probation.take() {
            atlas.graph.retain_edges(|edge| !edge.is_closure() || edge.to < first);
        } else {
            let is_its_way = |edge: &&mut Edge| edge.kind == EdgeKind::Tracked && edge.to == first_refuted;
            let way = atlas.graph.edges.iter_mut().find(is_its_way);
            way.into_iter().for_each(|edge| *edge = Edge::gap(edge.from, edge.to, edge.measurement.pose));
        }
        (self.hypothesis, self.unsolved) = (None, self.unsolved + 1);
    }

    /// Solves for the changes that wait.
    pub fn settle(&mut self, atlas: &mut Atlas) {
        if std::mem::take(&mut self.unsolved) == 0 {
            return;
        }
        for round in 1..=MOST_REWEIGHING_ROUNDS {
            let Some(solution) = atlas.graph.solve() else { return };
            let poses = atlas.graph.in_order(solution.poses.clone());
            atlas.graph.nodes.iter_mut().zip(&poses).for_each(|(node, pose)| node.pose = *pose);
            let (edges, ratio) = (atlas.graph.edges().len(), atlas.calibrate());
            let is_steady = ratio.max(ratio.recip()) < STEADY_WEIGHT_RATIO;
            if is_steady && round < MOST_REWEIGHING_ROUNDS {
                atlas.graph.drop_outliers(&poses, OUTLIER_CHI_SQUARED);
            }
            if round == MOST_REWEIGHING_ROUNDS || (is_steady && atlas.graph.edges().len() == edges) {
                return atlas.graph.adopt(&solution);
            }
        }
    }
}
