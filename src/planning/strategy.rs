//! The part in which the planners differ: the choice of what to do next.

use std::fmt::Debug;

use rand_pcg::Pcg64Mcg;

use super::correction::Correction;
use super::gain::{LandmarkPlanner, TourPlanner};
use super::goal::Goal;
use super::nearest::NearestFrontier;
use super::pursuit::{Outcome, Pursuit};
use super::reachability::Reachability;
use super::{Memory, PlannerKind, PlannerParams};

/// All that one choice is made from.
pub(super) struct Choice<'a> {
    pub reachability: &'a Reachability<'a>,
    /// Those that the strategy wants, of the frontiers that are still worth a try.
    pub goals: &'a [Goal],
    pub memory: &'a Memory,
    pub travelled_m: f64,
}

pub(super) trait Strategy: Debug + Send + BoxedClone {
    /// What to do next, if anything is worth doing.
    fn choose(&mut self, choice: &Choice, rng: &mut Pcg64Mcg) -> Option<Pursuit>;

    /// The goals that it means to visit at all. By default those are all, nearest first.
    fn wanted(&self, reachability: &Reachability, mut goals: Vec<Goal>) -> Vec<Goal> {
        let cost = |goal: &Goal| reachability.cost(goal.cell).unwrap_or(f64::INFINITY);
        goals.sort_by(|a, b| cost(a).total_cmp(&cost(b)));
        goals
    }

    /// Whether it reads the robot's trail, which is otherwise not kept.
    fn needs_trail(&self) -> bool {
        false
    }

    /// Moves the places that it remembers along with the map.
    fn correct(&mut self, _correction: &Correction) {}

    /// Learns how its last pursuit ended, and after how many metres.
    fn note_outcome(&mut self, _progress_m: f64, _outcome: Outcome) {}
}

pub(super) trait BoxedClone {
    fn boxed_clone(&self) -> Box<dyn Strategy>;
}

impl<T: Strategy + Clone + 'static> BoxedClone for T {
    fn boxed_clone(&self) -> Box<dyn Strategy> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Strategy> {
    fn clone(&self) -> Self {
        (**self).boxed_clone()
    }
}

/// The strategy that the parameters ask for.
pub(super) fn strategy(params: &PlannerParams) -> Box<dyn Strategy> {
    match params.planner {
        PlannerKind::Gain if params.has_linear_filter => Box::new(LandmarkPlanner::default()),
        PlannerKind::Gain => Box::new(TourPlanner::default()),
        _ => Box::new(NearestFrontier),
    }
}
