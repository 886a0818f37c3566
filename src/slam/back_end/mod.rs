//! The back end: looks for a loop at each new node, solves the graph, and takes back what proves wrong.

mod calibration;
mod forecast;
mod hypothesis;
mod optimise;
mod places;
mod projection;
mod recognition;
mod salience;
mod search;
pub mod solver;

pub use forecast::{ClosureForecast, ExpectedClosure, drive_on};
pub use optimise::constraint;
pub use places::places;

use self::hypothesis::Hypothesis;
use self::optimise::{add_closure, optimise};
use self::recognition::{Candidates, Match, Recognition};
use self::search::Searcher;
use crate::geometry::{Location, PoseEstimate};
use crate::map::{Edge, EdgeKind, Edit, Editor, Map, MapError, NodeId};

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
/// They are also solved for once no node has been added for this many seconds.
const LONGEST_WAIT_S: f64 = 5.0;
/// A loop that a search has found is on probation for this many nodes.
const PROBATION_NODES: usize = 20;
/// A loop on probation is taken back once this many nodes in a row are refuted by the older ones there.
const REFUTED_NODES_ON_PROBATION: usize = 3;
/// With no loop on probation, the robot is not where the graph has it once this many nodes in a row are refuted. It
/// takes more, since a moved door refutes a few too.
const REFUTED_NODES: usize = 8;

/// Whether alignment alone finds a pose that is known this well, with no search.
fn is_alignable(seen: &PoseEstimate) -> bool {
    seen.largest_sigma() < ALIGNABLE_SIGMA_M && seen.covariance.m33 < ALIGNABLE_SIGMA_RAD.powi(2)
}

/// What was found at one node by alignment alone.
#[derive(Default)]
struct Findings {
    /// Matches with older nodes whose place was known well enough.
    matches: Vec<Match>,
    /// Whether one of them tells the graph much that it did not know.
    is_telling: bool,
    is_refuted: bool,
    /// The older nodes that would take a search.
    uncertain: Candidates,
}

impl Findings {
    fn at(recognition: &Recognition) -> Self {
        let (pose, mut uncertain) = (recognition.node.pose(), recognition.candidates());
        let mut near = Vec::from_iter(uncertain.connected.extract_if(.., |(_, seen)| is_alignable(seen)));
        let mut findings = Self { uncertain, ..Self::default() };
        for _ in 0..PASSES {
            let Some(old) = recognition.likeliest(near.iter().map(|(old, _)| *old), pose) else { break };
            let (found, submap) = (recognition.align(old, pose), recognition.surroundings(old));
            let tried = Vec::from_iter(near.extract_if(.., |(other, _)| submap.contains(*other)));
            findings.is_refuted |= found.is_refuted;
            if found.is_sound() && found.is_near(pose) {
                let known_m =
                    tried.iter().map(|(_, seen)| seen.largest_sigma()).fold(ALIGNABLE_SIGMA_M, f64::min);
                let is_surer = known_m > TELLING_RATIO * found.closure.measurement.largest_sigma()
                    && TELLING_RATIO * known_m > NOTICEABLE_M;
                findings.is_telling |=
                    is_surer || (found.pose.position - pose.position).norm() > NOTICEABLE_M;
                findings.matches.push(found);
            } else if found.is_sound() || found.is_disputed() {
                findings.uncertain.connected.extend(tried);
            }
        }
        findings
    }
}

/// Closes the loops of one map. It is small, so a copy can work on another thread with a copy of the map.
#[derive(Clone, Debug, Default)]
pub struct BackEnd {
    /// How many nodes it has looked at.
    examined: usize,
    /// The time of the scan after which it last looked at one.
    examined_at: f64,
    searcher: Searcher,
    hypothesis: Option<Hypothesis>,
    /// Changes to the edges that the graph's poses do not show yet.
    unsolved: usize,
    /// The graph's count of replaced edges when it was last solved.
    replacements: u64,
    /// The nodes in a row that were refuted.
    refuted: Vec<NodeId>,
    is_resumed: bool,
}

impl BackEnd {
    /// One that goes on with a map. A stored one may hold closures that were not solved for.
    pub fn new(map: &Map) -> Self {
        let (examined, replacements) = (map.graph().nodes().len(), map.graph().replacements());
        Self {
            examined,
            replacements,
            unsolved: examined.min(1),
            is_resumed: examined > 0,
            ..Self::default()
        }
    }

    /// Whether it has work to do, given the time of the last scan.
    pub fn is_due(&self, map: &Map, time: f64) -> bool {
        self.is_behind(map) || (self.is_unsettled(map) && time - self.examined_at >= LONGEST_WAIT_S)
    }

    /// Whether there is a node that it has not looked at.
    fn is_behind(&self, map: &Map) -> bool {
        self.examined < map.graph().nodes().len()
    }

    /// Whether there are edges that it has put off solving for.
    fn is_unsettled(&self, map: &Map) -> bool {
        self.unsolved > 0 || self.replacements != map.graph().replacements()
    }

    /// Looks for loops at every node that is new, and solves the graph when that is due.
    pub fn work(&mut self, map: &mut Editor, time: f64) -> Result<(), MapError> {
        while self.is_behind(map) {
            self.examined_at = time;
            let node = map.graph().nodes()[self.examined].id;
            self.examined += 1;
            let is_urgent = self.examine(map, node)? || self.replacements != map.graph().replacements();
            if is_urgent || self.unsolved as f64 > UNSOLVED_SHARE * map.graph().nodes().len() as f64 {
                self.solve(map)?;
            }
        }
        if self.is_due(map, time) { self.solve(map) } else { Ok(()) }
    }

    /// Does all the work that is due or was put off, as it should before the map is kept.
    pub fn settle(&mut self, map: &mut Editor) -> Result<(), MapError> {
        self.work(map, self.examined_at)?;
        self.solve(map)
    }

    fn solve(&mut self, map: &mut Editor) -> Result<(), MapError> {
        if !self.is_unsettled(map) {
            return Ok(());
        }
        (self.unsolved, self.replacements) = (0, map.graph().replacements());
        optimise(map)
    }

    /// Adds the closures at a node, or takes back what it refutes. Returns whether to solve the graph at once.
    fn examine(&mut self, map: &mut Editor, node: NodeId) -> Result<bool, MapError> {
        let recognition = Recognition::new(map.graph(), node);
        let findings = Findings::at(&recognition);
        let confirmed = self.pursue_hypothesis(&recognition, &findings.uncertain);
        let is_lost = recognition.node.location.is_lost();
        let number = map.graph().number(node);

        let mut closures = Vec::from_iter(findings.matches.iter().map(|found| found.closure));
        if let Some(confirmed) = &confirmed {
            map.apply(Edit::Probation(Some(confirmed.closures[0].to)))?;
            closures.extend(&confirmed.closures);
        } else if map
            .graph()
            .probation()
            .is_some_and(|first| number > map.graph().number(first) + PROBATION_NODES)
        {
            map.apply(Edit::Probation(None))?;
        }

        if !closures.is_empty()
            || self.refuted.last().is_some_and(|last| map.graph().number(*last) + 2 < number)
        {
            self.refuted.clear();
        }
        if closures.is_empty() && findings.is_refuted {
            self.refuted.push(node);
        }
        if closures.is_empty() && is_lost && self.begin_anew(map, node)? {
            return Ok(true);
        }
        self.unsolved += closures.len();
        closures.into_iter().try_for_each(|closure| add_closure(map, closure))?;
        let limit =
            if map.graph().probation().is_some() { REFUTED_NODES_ON_PROBATION } else { REFUTED_NODES };
        if self.refuted.len() >= limit {
            self.take_back(map)?;
            return Ok(true);
        }
        Ok(findings.is_telling || confirmed.is_some())
    }

    /// Tests the hypothesis on a node, or searches for one. Returns it once it is confirmed.
    fn pursue_hypothesis(
        &mut self,
        recognition: &Recognition,
        candidates: &Candidates,
    ) -> Option<Hypothesis> {
        self.hypothesis = self.hypothesis.take().and_then(|held| held.test(recognition, candidates));
        // A lost robot that half believes in one place goes on looking for a better one.
        if self.hypothesis.as_ref().is_none_or(|held| held.is_relocation && !held.is_confirmed())
            && let Some(found) = self.searcher.search(recognition, candidates)
            && (self.hypothesis.is_none() || found.is_confirmed())
        {
            self.hypothesis = Some(found);
        }
        self.hypothesis.take_if(|held| held.is_confirmed())
    }

    /// Gives up a map of one node for the trajectory of a lost node, and returns whether it has.
    ///
    /// The robot was then switched on under a cover, or in someone's arms.
    fn begin_anew(&mut self, map: &mut Editor, node: NodeId) -> Result<bool, MapError> {
        let graph = map.graph();
        let known = Vec::from_iter(graph.nodes().iter().filter_map(|node| node.location.known()).take(2));
        let (&[start], false) = (&known[..], self.is_resumed) else { return Ok(false) };
        let older =
            graph.nodes()[..graph.number(node)].iter().map(|old| (old.id, Location::Lost(old.pose())));
        let origin = PoseEstimate { pose: graph[node].pose(), ..start };
        map.apply(Edit::Solved(older.chain([(node, origin.into())]).collect()))?;
        self.hypothesis = None;
        self.unsolved += 1;
        Ok(true)
    }

    /// Undoes the loop that is on probation. If there is none, the robot has lost its way unnoticed.
    fn take_back(&mut self, map: &mut Editor) -> Result<(), MapError> {
        let (graph, first_refuted) = (map.graph(), self.refuted[0]);
        let mut edits = vec![];
        if graph.probation().is_some() {
            let doubtful = graph.edges().iter().filter(|edge| graph.is_on_probation(edge));
            edits.extend(doubtful.map(|edge| Edit::RemoveEdge(edge.id())));
            edits.push(Edit::Probation(None));
        } else if let Some(edge) = graph.arrival(first_refuted).filter(|edge| edge.kind == EdgeKind::Tracked)
        {
            edits.push(Edit::Edge(Edge::gap(edge.from, edge.to, edge.measurement.pose)));
        }
        self.refuted.clear();
        self.hypothesis = None;
        self.unsolved += 1;
        edits.into_iter().try_for_each(|edit| map.apply(edit))
    }
}
