//! Chooses what to pursue next: a goal, the way home, or nothing.

use super::Planner;
use crate::planning::ending::{stop_reason, unreached};
use crate::planning::goal::Subject;
use crate::planning::pursuit::Pursuit;
use crate::planning::reachability::Reachability;
use crate::planning::second_look::{second_look, vanished};
use crate::planning::strategy::Choice;
use crate::planning::{Intent, Phase, Situation, StopReason, Terrain};

/// The robot is home within this distance, in metres.
const HOME_RADIUS: f64 = 0.5;

impl Planner {
    /// Chooses what to do next.
    pub fn decide(&mut self, situation: &Situation) {
        if self.status.is_paused || self.status.is_lost || !situation.estimate.is_finite() {
            return;
        }
        let params = self.params.clone();
        let terrain =
            Terrain::new(&params, &situation.maps.occupancy, situation.estimate.pose.position, &self.memory);
        let reachability = Reachability::new(&params, situation, terrain);
        if self.requested_goal.is_some() {
            self.consider_request(&reachability);
            // A goal that is refused changes nothing.
            if self.pursuit.is_some() || matches!(self.status.phase, Phase::Finished(_)) {
                return;
            }
        }
        self.memory.note_reachable(&reachability);
        self.status.decisions += 1;
        self.watchdog.note_area(reachability.terrain.known_m2, self.status.distance_m);
        if let Some(pursuit) = self.pursue_user_goal(&reachability) {
            return self.pursue(Some(pursuit.for_driver(&reachability)));
        }
        if self.status.phase == Phase::Exploring {
            match self.explore(&reachability) {
                Ok(pursuit) => self.pursue(Some(pursuit.for_driver(&reachability))),
                Err(reason) => self.end(reason),
            }
        }
        if let Phase::Returning(reason) = self.status.phase {
            let pursuit = self.go_home(&reachability).map(|pursuit| pursuit.for_driver(&reachability));
            if pursuit.is_none() {
                self.status.phase = Phase::Finished(reason);
            }
            self.pursue(pursuit);
        }
    }

    fn explore(&mut self, reachability: &Reachability) -> Result<Pursuit, StopReason> {
        let (goals, left) = reachability.goals(self.params.planner.frontier_kind(), &self.memory);
        self.status.unreached = unreached(reachability, &left);
        let goals = self.strategy.wanted(reachability, goals);
        let choice =
            Choice { reachability, goals: &goals, memory: &self.memory, travelled_m: self.status.distance_m };
        let pursuit = self.strategy.choose(&choice, &mut self.rng);
        self.status.closures.extend(pursuit.as_ref().and_then(|pursuit| pursuit.purpose.closure()));
        let cut_off = left.iter().filter(|subject| self.memory.may_try(subject, &self.params));
        let gone = || vanished(&reachability.situation.maps.occupancy, &self.memory);
        let targets = || Vec::from_iter(cut_off.map(|subject| subject.centre).chain(gone()));
        let pursuit = pursuit.or_else(|| second_look(reachability, &targets(), &self.memory));
        pursuit.ok_or_else(|| {
            stop_reason(reachability, &*self.strategy, &self.memory, &mut self.status.unreached)
        })
    }

    fn go_home(&mut self, reachability: &Reachability) -> Option<Pursuit> {
        let home = self.memory.home.filter(|home| (home - reachability.robot()).norm() > HOME_RADIUS);
        self.status.is_home = home.is_none();
        let home = home?;
        let subject = Subject::place(home);
        let pursuit = match reachability.viewpoint(home) {
            _ if !self.memory.may_try(&subject, &self.params) => None,
            Some(cell) => Some(
                Pursuit::to_look(subject, home, reachability.path_to(cell), 1.0)
                    .with_intent(Intent::ReturnHome),
            ),
            None => second_look(reachability, &[home], &self.memory),
        };
        if pursuit.is_none() {
            self.status.unreached.push(home);
        }
        pursuit
    }
}
