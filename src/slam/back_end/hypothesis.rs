//! A loop that a search has found, and that later nodes must confirm before it is closed.

use super::recognition::{Candidates, Match, Recognition};
use crate::map::Edge;

/// A hypothesis is dropped once this many nodes have had too little in view to confirm it.
const MOST_MISSES: usize = 3;

/// Sightings of a place that agree with each other.
#[derive(Clone, Debug)]
pub struct Hypothesis {
    pub closures: Vec<Edge>,
    misses: usize,
    /// The sightings that it still needs.
    needed: f64,
    /// Whether it rests on a search among the nodes of other trajectories, and not on where the graph has the robot.
    pub is_relocation: bool,
}

impl Hypothesis {
    /// One that needs this many sightings, the first included.
    pub fn new(found: Match, needed: usize) -> Self {
        Self { closures: vec![], misses: 0, needed: needed as f64, is_relocation: false }.with(found)
    }

    /// The same, of a place in another trajectory.
    pub fn of_relocation(found: Match, needed: usize) -> Self {
        Self { closures: vec![], misses: 0, needed: needed as f64, is_relocation: true }.with(found)
    }

    fn with(mut self, found: Match) -> Self {
        self.closures.push(found.closure);
        // Even a poor view counts where the graph expects it. A lost robot has no such prior.
        self.needed -= if self.is_relocation { found.evidence } else { found.evidence.max(1.0) };
        self
    }

    /// Tries it on the present node, which may refute it.
    pub fn test(mut self, recognition: &Recognition, candidates: &Candidates) -> Option<Self> {
        let (graph, last) = (recognition.graph, self.closures.last()?);
        let expected =
            graph[last.from].pose() * last.measurement.pose * graph.relative(last.to, recognition.node.id);
        let old = recognition.likeliest(candidates.all(), expected);
        match old.map(|old| recognition.align(old, expected)) {
            Some(found) if found.is_disputed() && recognition.is_steady() => return None,
            Some(found) if found.is_sound() && found.is_near(expected) => self = self.with(found),
            _ => self.misses += 1,
        }
        (self.misses < MOST_MISSES).then_some(self)
    }

    pub fn is_confirmed(&self) -> bool {
        self.needed <= 0.0
    }
}
