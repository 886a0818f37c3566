//! Chooses what to pursue next: the user's goal, the planner's, the way home, or nothing.

use super::Executive;
use super::ending::{stop_reason, unreached};
use super::pursuit::Pursuit;
use super::second_look::{second_look, vanished};
use crate::frontier::{Frontier, FrontierKind};
use crate::planning::unknown_region::without_scraps;
use crate::planning::{
    Context, FrontierGoal, Goal, Intent, Phase, Situation, StopReason, Target, TargetKind,
};

/// The robot is home within this distance, in metres.
const HOME_RADIUS: f64 = 0.5;

/// The frontiers of one kind that a run is to visit, and the targets of those that it cannot.
fn wanted<'a>(
    context: &Context,
    frontiers: &'a [Frontier],
    kind: FrontierKind,
) -> (Vec<FrontierGoal<'a>>, Vec<Target>) {
    let (goals, left) = context.frontier_goals(frontiers, kind);
    (if context.params.is_tour() { without_scraps(context, goals) } else { goals }, left)
}

impl Executive {
    /// Chooses what to do next.
    pub fn decide(&mut self, situation: &Situation) {
        if self.status.is_paused || self.status.is_lost || !situation.estimate.is_finite() {
            return;
        }
        let (params, memory) = (self.params.clone(), self.memory.clone());
        let mut context =
            Context { travelled_m: self.status.distance_m, ..Context::new(&params, situation, &memory) };
        if self.requested_goal.is_some() {
            self.consider_request(&context);
            // A goal that is refused changes nothing.
            if self.pursuit.is_some() || matches!(self.status.phase, Phase::Finished(_)) {
                return;
            }
        }
        self.memory.note_reachable(&context.costmap);
        self.status.decisions += 1;
        self.watchdog.note_area(context.costmap.known_m2, self.status.distance_m);
        let mut goal = self.next_try_for_user(&context);
        if goal.is_none() && self.status.phase == Phase::Exploring {
            match self.explore(&mut context, situation.frontiers) {
                Ok(chosen) => goal = Some(chosen),
                Err(reason) => self.end(reason),
            }
        }
        if let (None, Phase::Returning(reason)) = (&goal, self.status.phase) {
            goal = self.go_home(&context);
            if goal.is_none() {
                self.status.phase = Phase::Finished(reason);
            }
        }
        self.pursue(goal.map(|goal| Pursuit::new(goal, &context)));
    }

    /// The planner's goal, or else a second look at a way that has closed.
    fn explore<'a>(
        &mut self,
        context: &mut Context<'a>,
        frontiers: &'a [Frontier],
    ) -> Result<Goal, StopReason> {
        let (goals, left) = wanted(context, frontiers, self.params.planner.frontier_kind());
        (context.frontiers, context.last_attempt) = (goals, self.last_attempt.take());
        self.status.unreached = unreached(context, &left);
        if let Some(goal) = self.planner.choose(context) {
            if let Some(closure) = goal.closure() {
                self.status.closures.push(closure);
                self.memory.note_attempt(
                    Target { position: closure.place, kind: TargetKind::Loop },
                    1.0,
                    &self.params,
                );
            }
            return Ok(goal);
        }
        let cut_off = left.iter().filter(|target| self.memory.may_try(target, &self.params));
        let mut places = Vec::from_iter(cut_off.map(|target| target.position));
        places.extend(vanished(&context.grids.occupancy, &self.memory));
        second_look(context, &places, &self.memory).ok_or_else(|| {
            let (open, closed) = wanted(context, frontiers, FrontierKind::Classical);
            stop_reason(context, &open, &closed, &mut self.status.unreached)
        })
    }

    fn go_home(&mut self, context: &Context) -> Option<Goal> {
        let home = self.memory.home.filter(|home| (home - context.robot()).norm() > HOME_RADIUS);
        self.status.is_home = home.is_none();
        let (home, costmap) = (home?, &context.costmap);
        let target = Target::place(home);
        let goal = match costmap.viewpoint(home) {
            _ if !self.memory.may_try(&target, &self.params) => None,
            Some(cell) => {
                Some(Goal::to_look(target, home, costmap.path_to(cell), 1.0).with_intent(Intent::ReturnHome))
            }
            None => second_look(context, &[home], &self.memory),
        };
        if goal.is_none() {
            self.status.unreached.push(home);
        }
        goal
    }
}
