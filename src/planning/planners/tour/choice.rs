//! One decision: order the tour, starting from the last one's order, and set out on it.

use rand_pcg::Pcg64Mcg;

use super::closure::LoopFinder;
use super::first_wall::FirstWall;
use super::outlook::Outlook;
use super::route::{Stop, distances, set_out, stops};
use super::visit::{Viewer, Visit};
use crate::geometry::{Point, direction};
use crate::planning::planners::lattice::Lattice;
use crate::planning::planners::roadmap::{ROBOT, Roadmap};
use crate::planning::{Context, Goal, Planner};

/// The roadmap's spacing around the robot, unless the robot is wider.
const SPACING_M: f64 = 0.5;
/// The known area has changed if it differs by this much.
const NEWS_M2: f64 = 0.5;
/// Viewpoints are chosen together for this many visits.
const VIEWPOINTS_AHEAD: usize = 5;
/// The robot drives into the open for this many times its LiDAR's range, in search of another wall.
const VENTURE_RANGES: f64 = 20.0;
/// Once all that is left is beyond sigma_max, a loop may open more of it up, and need pay only this share of its price.
const LAST_RESORT_SHARE: f64 = 0.1;
/// A place has improved once its sigma has fallen to this share.
const IMPROVEMENT: f64 = 0.9;

/// What the tour planner keeps between decisions.
pub struct TourPlanner {
    /// The frontiers of the last tour, in order.
    order: Vec<Point>,
    /// The area that had been seen then.
    explored_m2: f64,
    /// The frontier that the robot last set out for, and those that then proved to be beyond sigma_max, each with its
    /// landmark's sigma then.
    pursued: Option<Point>,
    refused: Vec<(Point, f64)>,
    /// The travel with no wall in sight since it last had a visit that was not in the open, and all travel then.
    ventured_m: f64,
    travelled_m: f64,
    first_wall: FirstWall,
    rng: Pcg64Mcg,
}

impl Planner for TourPlanner {
    fn choose(&mut self, context: &Context) -> Option<Goal> {
        let params = context.params;
        let goal_cells = Vec::from_iter(context.frontiers.iter().map(|goal| goal.cell));
        let lattice = Lattice::graded(context, SPACING_M.max(2.0 * params.robot_radius_m));
        let roadmap = Roadmap::new(context, &lattice, &goal_cells);
        let (viewer, outlook) = (Viewer::new(context, &roadmap), Outlook::new(context, &roadmap));
        let (sight, leg_m) = (outlook.sight(context.robot()), context.travelled_m - self.travelled_m);
        self.ventured_m += if sight.is_blind() { leg_m } else { 0.0 };
        self.travelled_m = context.travelled_m;
        let goal_nodes = roadmap.points.len() - goal_cells.len()..;
        let visits =
            context.frontiers.iter().zip(goal_nodes).filter_map(|(goal, node)| viewer.visit(goal, node));
        let (open, visits): (Vec<_>, Vec<_>) =
            self.within_limit(&outlook, visits).into_iter().partition(|visit| outlook.is_open(visit));

        let has_work = !(open.is_empty() && visits.is_empty());
        if let Some(goal) = self.first_wall.goal(context, has_work) {
            return Some(goal);
        }
        let stops = stops(&roadmap, &visits);
        let explored_m2 = context.costmap.known_m2;
        let has_news = (explored_m2 - std::mem::replace(&mut self.explored_m2, explored_m2)).abs() > NEWS_M2;
        let tour = self.tour(context, &roadmap, &stops, &visits, has_news);

        let nodes = Vec::from_iter([ROBOT].into_iter().chain(tour.iter().map(|stop| stop.node)));
        let is_at_limit = !has_work && !context.frontiers.is_empty();
        let price_per_m = params.gain.min_gain_per_m * if is_at_limit { LAST_RESORT_SHARE } else { 1.0 };
        if let Some(goal) = LoopFinder::new(&outlook).and_then(|loops| loops.goal(&nodes, price_per_m)) {
            return Some(goal);
        }
        let ordered = tour.iter().flat_map(|stop| &stop.visits).map(|&visit| &visits[visit]);
        let first = Vec::from_iter(ordered.take(VIEWPOINTS_AHEAD));
        if first.is_empty() {
            return self.venture(context, &roadmap, &open);
        }
        (self.ventured_m, self.pursued) = (0.0, Some(first[0].goal.target.position));
        Some(set_out(context, &roadmap, &first))
    }
}

impl TourPlanner {
    pub fn new(rng: Pcg64Mcg) -> Self {
        Self {
            order: vec![],
            explored_m2: 0.0,
            pursued: None,
            refused: vec![],
            ventured_m: 0.0,
            travelled_m: 0.0,
            first_wall: FirstWall::default(),
            rng,
        }
    }

    /// The visits that will be mapped within sigma_max.
    ///
    /// One that has looked worse on the way to it would look better again from afar. It is left, with those around it,
    /// until a loop has improved that place.
    fn within_limit<'a>(
        &mut self,
        outlook: &Outlook,
        visits: impl Iterator<Item = Visit<'a>>,
    ) -> Vec<Visit<'a>> {
        let (mut within, beyond): (Vec<_>, Vec<_>) = visits.partition(|visit| outlook.is_within_limit(visit));
        let radius = outlook.context.sensor_range / 2.0;
        let is_near = |visit: &Visit, place: &Point| (visit.goal.target.position - place).norm() < radius;
        let was_first = |visit: &&Visit| self.pursued.is_some_and(|pursued| is_near(visit, &pursued));
        self.refused.extend(
            beyond
                .iter()
                .find(was_first)
                .map(|visit| (visit.goal.target.position, visit.goal.landmark_sigma)),
        );
        within.retain(|visit| {
            let is_no_better = |sigma: f64| visit.goal.landmark_sigma >= IMPROVEMENT * sigma;
            !self.refused.iter().any(|(place, sigma)| is_near(visit, place) && is_no_better(*sigma))
        });
        self.pursued = None;
        within
    }

    /// The stops in order. Without news the first stays the first, so that the robot cannot dither.
    fn tour<'a>(
        &mut self,
        context: &Context,
        roadmap: &Roadmap,
        stops: &'a [Stop],
        visits: &[Visit],
        has_news: bool,
    ) -> Vec<&'a Stop> {
        let params = context.params;
        let centre = |visit: &usize| visits[*visit].goal.target.position;
        let stop_of = |old: &Point| {
            let gap = |stop: &Stop| {
                stop.visits.iter().map(|visit| (centre(visit) - old).norm()).fold(f64::INFINITY, f64::min)
            };
            let nearest = stops.iter().map(gap).zip(1..).min_by(|a, b| a.0.total_cmp(&b.0));
            nearest.filter(|(gap, _)| *gap < params.frontier_radius_m).map(|(_, stop)| stop)
        };
        let mut guess: Vec<usize> = vec![];
        for stop in self.order.iter().filter_map(stop_of) {
            if !guess.contains(&stop) {
                guess.push(stop);
            }
        }
        let fixed = usize::from(!has_news && self.order.first().and_then(stop_of).is_some());
        let order = distances(roadmap, stops, visits).best_order(
            guess,
            fixed,
            200 * params.gain.effort,
            &mut self.rng,
        );
        let tour = Vec::from_iter(order.into_iter().map(|stop| &stops[stop - 1]));
        self.order = tour.iter().flat_map(|stop| &stop.visits).map(centre).collect();
        tour
    }

    /// With only open space left, drives straight on into it, for as long as that may yet find a wall.
    fn venture(&mut self, context: &Context, roadmap: &Roadmap, open: &[Visit]) -> Option<Goal> {
        let pose = context.estimate.pose;
        let ahead = pose.position + direction(pose.yaw) * context.sensor_range;
        let cost = |visit: &&Visit| {
            f64::from(roadmap.towards(ROBOT)[visit.viewpoints[0]].0)
                + (visit.goal.target.position - ahead).norm()
        };
        let has_patience = self.ventured_m < VENTURE_RANGES * context.sensor_range;
        let visit = open.iter().filter(|_| has_patience).min_by(|a, b| cost(a).total_cmp(&cost(b)))?;
        self.pursued = Some(visit.goal.target.position);
        Some(set_out(context, roadmap, &[visit]))
    }
}
