//! One decision: order the tour, starting from the last one's order, and set out on it.

use rand_pcg::Pcg64Mcg;

use super::closure::{LoopFinder, SAME_LOOP_M};
use super::first_wall::FirstWall;
use super::hinterland::without_scraps;
use super::outlook::Outlook;
use super::route::{Stop, distances, set_out, stops};
use super::target::{Target, Viewer};
use crate::geometry::{Point, direction};
use crate::planning::correction::Correction;
use crate::planning::gain::lattice::Lattice;
use crate::planning::gain::roadmap::{ROBOT, Roadmap};
use crate::planning::goal::{Goal, Subject};
use crate::planning::pursuit::Pursuit;
use crate::planning::reachability::Reachability;
use crate::planning::strategy::{Choice, Strategy};

/// The roadmap's spacing around the robot, unless the robot is wider.
const SPACING_M: f64 = 0.5;
/// The known area has changed if it differs by this much.
const NEWS_M2: f64 = 0.5;
/// Viewpoints are chosen together for this many targets.
const VIEWPOINTS_AHEAD: usize = 5;
/// The robot drives into the open for this many times its LiDAR's range, in search of another wall.
const VENTURE_RANGES: f64 = 20.0;
/// Once all that is left is beyond sigma_max, a loop may open more of it up, and need pay only this share of its price.
const LAST_RESORT_SHARE: f64 = 0.1;
/// A place has improved once its sigma has fallen to this share.
const IMPROVEMENT: f64 = 0.9;

/// What the tour planner keeps between decisions.
#[derive(Clone, Debug, Default)]
pub struct TourPlanner {
    /// The frontiers of the last tour, in order.
    order: Vec<Point>,
    /// The area that had been seen then.
    explored_m2: f64,
    /// The frontier that the robot last set out for, and those that then proved to be beyond sigma_max.
    pursued: Option<Point>,
    refused: Vec<Subject>,
    /// Where it has tried to close a loop.
    tried: Vec<Point>,
    /// The travel with no wall in sight since it last had a target that was not in the open, and all travel then.
    ventured_m: f64,
    travelled_m: f64,
    first_wall: FirstWall,
}

impl Strategy for TourPlanner {
    fn wanted(&self, reachability: &Reachability, goals: Vec<Goal>) -> Vec<Goal> {
        without_scraps(reachability, goals)
    }

    fn needs_trail(&self) -> bool {
        true
    }

    fn correct(&mut self, correction: &Correction) {
        let refused = self.refused.iter_mut().map(|subject| &mut subject.centre);
        self.order
            .iter_mut()
            .chain(&mut self.tried)
            .chain(&mut self.pursued)
            .chain(refused)
            .for_each(|point| *point = correction.apply(*point));
    }

    fn choose(&mut self, choice: &Choice, rng: &mut Pcg64Mcg) -> Option<Pursuit> {
        let (reachability, params) = (choice.reachability, choice.reachability.params);
        let goal_cells = Vec::from_iter(choice.goals.iter().map(|goal| goal.cell));
        let lattice = Lattice::graded(reachability, SPACING_M.max(2.0 * params.robot_radius_m));
        let roadmap = Roadmap::new(reachability, &lattice, &goal_cells);
        let (viewer, outlook) = (Viewer::new(choice, &roadmap), Outlook::new(reachability, &roadmap));
        let (sight, leg_m) = (outlook.sight(reachability.robot()), choice.travelled_m - self.travelled_m);
        self.ventured_m += if sight.is_blind() { leg_m } else { 0.0 };
        self.travelled_m = choice.travelled_m;
        let goal_nodes = roadmap.points.len() - goal_cells.len()..;
        let targets =
            choice.goals.iter().zip(goal_nodes).filter_map(|(goal, node)| viewer.target(goal, node));
        let (open, targets): (Vec<_>, Vec<_>) =
            self.within_limit(&outlook, targets).into_iter().partition(|target| outlook.is_open(target));

        let has_work = !(open.is_empty() && targets.is_empty());
        if let Some(pursuit) = self.first_wall.pursuit(choice, has_work) {
            return Some(pursuit);
        }
        let stops = stops(&roadmap, &targets);
        let explored_m2 = reachability.terrain.known_m2;
        let has_news = (explored_m2 - std::mem::replace(&mut self.explored_m2, explored_m2)).abs() > NEWS_M2;
        let tour = self.tour(choice, &roadmap, &stops, &targets, has_news, rng);

        let nodes = Vec::from_iter([ROBOT].into_iter().chain(tour.iter().map(|stop| stop.node)));
        let tries =
            |place: Point| self.tried.iter().filter(|tried| (*tried - place).norm() < SAME_LOOP_M).count();
        let may_try = |place: Point| tries(place) < params.planning.max_attempts;
        let is_at_limit = !has_work && !choice.goals.is_empty();
        let price_per_m = params.gain.min_gain_per_m * if is_at_limit { LAST_RESORT_SHARE } else { 1.0 };
        if let Some(pursuit) =
            LoopFinder::new(&outlook).and_then(|loops| loops.pursuit(&nodes, price_per_m, may_try))
        {
            self.tried.extend(pursuit.purpose.closure().map(|closure| closure.place));
            return Some(pursuit);
        }
        let ordered = tour.iter().flat_map(|stop| &stop.targets).map(|&target| &targets[target]);
        let first = Vec::from_iter(ordered.take(VIEWPOINTS_AHEAD));
        if first.is_empty() {
            return self.venture(choice, &roadmap, &open);
        }
        (self.ventured_m, self.pursued) = (0.0, Some(first[0].goal.subject.centre));
        Some(set_out(choice, &roadmap, &first))
    }
}

impl TourPlanner {
    /// The targets that will be mapped within sigma_max.
    ///
    /// One that has looked worse on the way to it would look better again from afar. It is left, with those around it,
    /// until a loop has improved that place.
    fn within_limit(&mut self, outlook: &Outlook, targets: impl Iterator<Item = Target>) -> Vec<Target> {
        let (mut within, beyond): (Vec<_>, Vec<_>) =
            targets.partition(|target| outlook.is_within_limit(target));
        let radius = outlook.reachability.situation.sensor_range / 2.0;
        let is_near = |target: &Target, place: &Point| (target.goal.subject.centre - place).norm() < radius;
        let was_first = |target: &&Target| self.pursued.is_some_and(|pursued| is_near(target, &pursued));
        self.refused.extend(beyond.iter().find(was_first).map(|target| target.goal.subject));
        within.retain(|target| {
            let is_no_better =
                |old: &Subject| target.goal.subject.landmark_sigma >= IMPROVEMENT * old.landmark_sigma;
            !self.refused.iter().any(|old| is_near(target, &old.centre) && is_no_better(old))
        });
        self.pursued = None;
        within
    }

    /// The stops in order. Without news the first stays the first, so that the robot cannot dither.
    fn tour<'a>(
        &mut self,
        choice: &Choice,
        roadmap: &Roadmap,
        stops: &'a [Stop],
        targets: &[Target],
        has_news: bool,
        rng: &mut Pcg64Mcg,
    ) -> Vec<&'a Stop> {
        let params = choice.reachability.params;
        let centre = |target: &usize| targets[*target].goal.subject.centre;
        let stop_of = |old: &Point| {
            let gap = |stop: &Stop| {
                stop.targets.iter().map(|target| (centre(target) - old).norm()).fold(f64::INFINITY, f64::min)
            };
            let nearest = stops.iter().map(gap).zip(1..).min_by(|a, b| a.0.total_cmp(&b.0));
            nearest.filter(|(gap, _)| *gap < params.frontier_radius_m).map(|(_, stop)| stop)
        };
        let mut guess: Vec<usize> = vec![];
        for stop in self.order.iter().filter_map(stop_of) {
            guess.extend((!guess.contains(&stop)).then_some(stop));
        }
        let fixed = usize::from(!has_news && self.order.first().and_then(stop_of).is_some());
        let order =
            distances(roadmap, stops, targets).best_order(guess, fixed, 200 * params.gain.effort, rng);
        let tour = Vec::from_iter(order.into_iter().map(|stop| &stops[stop - 1]));
        self.order = tour.iter().flat_map(|stop| &stop.targets).map(centre).collect();
        tour
    }

    /// With only open space left, drives straight on into it, for as long as that may yet find a wall.
    fn venture(&mut self, choice: &Choice, roadmap: &Roadmap, open: &[Target]) -> Option<Pursuit> {
        let situation = choice.reachability.situation;
        let pose = situation.estimate.pose;
        let ahead = pose.position + direction(pose.yaw) * situation.sensor_range;
        let cost = |target: &&Target| {
            f64::from(roadmap.towards(ROBOT)[target.viewpoints[0]].0)
                + (target.goal.subject.centre - ahead).norm()
        };
        let has_patience = self.ventured_m < VENTURE_RANGES * situation.sensor_range;
        let target = open.iter().filter(|_| has_patience).min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        self.pursued = Some(target.goal.subject.centre);
        Some(set_out(choice, roadmap, &[target]))
    }
}
