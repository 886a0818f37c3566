//! One decision of `gain`: improve the last route, drive its start, and leave no frontier within sigma_max.

use rand_pcg::Pcg64Mcg;

use super::forecast::Forecast;
use super::place::SIGHT_MARGIN;
use super::probe;
use super::search::Search;
use crate::geometry::{Point, path_length};
use crate::planning::planners::lattice::Lattice;
use crate::planning::planners::roadmap::{ROBOT, Roadmap, walk_down};
use crate::planning::{Attempt, Context, Goal, Intent, Outcome, Planner};
use crate::uncertainty::Score;

/// The roadmap's spacing, as a share of the sensor's range.
const SPACING_SHARE: f64 = 0.16;
/// Forecasts are doubted after this much travel that did not pay.
const PATIENCE_M: f64 = 150.0;
/// Travel pays unless its price is more than this many times the SiREn that it earned.
const MOST_PRICE_TO_GAIN: f64 = 4.0;
/// Forecasts are doubted too after this many pursuits in a row that ended near their start.
const MOST_SETBACKS: usize = 4;
/// A pursuit that did its job is a setback only if it went no further than this.
const LEAST_HEADWAY_IF_DONE_M: f64 = 0.2;
/// A pursuit that ended in any other way is a setback if it went no further than this.
const LEAST_HEADWAY_M: f64 = 1.0;
/// A node that is within this distance ahead counts as passed, so that the next route does not go back for it.
const PASSED_NODE_M: f64 = 0.2;
/// Each unit of the `effort` parameter pays for predicting this many views.
const VIEWS_PER_EFFORT: usize = 1000;
/// A node that shows less unknown space than this gives no reason to think again.
const FAMILIAR_UNKNOWN_M2: f32 = 1.0;
/// Familiar ground puts off the next decision by at most this many times the replanning distance.
const MOST_FAMILIAR_REPLANS: f64 = 2.0;
/// A landmark that is in view for fewer than this many nodes is only glimpsed, and drift may make the robot miss
/// it.
const GLIMPSE_NODES: usize = 4;
/// A glimpse is looked for this far beyond the next decision, which could come too late for it.
const GLIMPSE_LOOKAHEAD_M: f64 = 1.0;
/// The robot may drive on towards a glimpsed landmark by the first of these shares of the way that is clear.
const GLIMPSE_APPROACH_SHARES: [f64; 3] = [0.5, 0.35, 0.2];

/// What `gain` keeps between decisions.
pub struct LandmarkPlanner {
    /// The nodes of the route under way, each with the travel up to it.
    route: Vec<(Point, f64)>,
    /// The robot's travel when that last paid.
    paid_at_m: f64,
    /// The map's SiREn when travel last paid.
    paid_siren: f64,
    setbacks: usize,
    rng: Pcg64Mcg,
}

impl Planner for LandmarkPlanner {
    fn choose(&mut self, context: &Context) -> Option<Goal> {
        if let Some(attempt) = context.last_attempt {
            self.learn_from(attempt);
        }
        let goals = &context.nearest_first();
        let params = &context.params.gain;
        let roadmap =
            Roadmap::new(context, &Lattice::even(context, SPACING_SHARE * context.sensor_range), &[]);
        let forecast = Forecast::new(context, &roadmap, goals);
        let anchors = forecast.places.iter().map(|place| place.anchored).enumerate();
        let sources =
            anchors.chain([(ROBOT, forecast.start.variance)]).filter(|(_, variance)| variance.is_finite());
        let lowest = roadmap.descend(sources, forecast.drift_per_m);

        let guess = self.last_route(&roadmap);
        self.route.clear();
        if self.trusts_forecasts(context) {
            let route =
                Search::new(&roadmap, &forecast, &lowest, VIEWS_PER_EFFORT * params.effort, &mut self.rng)
                    .improve(guess);
            if route.len() > 1 {
                return Some(self.set_out(context, &roadmap, &forecast, &route));
            }
        }
        probe::choose(context, &roadmap, &forecast, &lowest, goals)
    }
}

impl LandmarkPlanner {
    pub fn new(rng: Pcg64Mcg) -> Self {
        Self { route: vec![], paid_at_m: 0.0, paid_siren: 0.0, setbacks: 0, rng }
    }

    /// Drops the part of the route that is done, and counts the setbacks.
    fn learn_from(&mut self, Attempt { progress_m, outcome }: Attempt) {
        self.route.retain(|&(_, station)| station > progress_m + PASSED_NODE_M);
        let is_done = matches!(outcome, Outcome::Done | Outcome::Served);
        let least_m = if is_done { LEAST_HEADWAY_IF_DONE_M } else { LEAST_HEADWAY_M };
        self.setbacks = if progress_m > least_m { 0 } else { self.setbacks + 1 };
    }

    /// Whether travel has been paying. If not, only frontiers are visited, and their tries are bounded.
    fn trusts_forecasts(&mut self, context: &Context) -> bool {
        let (dispersion, travelled) = (&context.grids.dispersion, context.travelled_m);
        let siren = Score::of(dispersion, dispersion.sigma_max).siren;
        if siren - self.paid_siren >= PATIENCE_M * context.params.gain.min_gain_per_m / MOST_PRICE_TO_GAIN {
            (self.paid_at_m, self.paid_siren) = (travelled, siren);
        }
        travelled - self.paid_at_m < PATIENCE_M && self.setbacks < MOST_SETBACKS
    }

    /// What is left of the last route, on the new roadmap.
    fn last_route(&self, roadmap: &Roadmap) -> Vec<usize> {
        let mut route = vec![ROBOT];
        for node in self.route.iter().filter_map(|&(point, _)| roadmap.node_at(point)) {
            let from = route[route.len() - 1];
            match roadmap.edge(from, node) {
                Some(_) => route.push(node),
                None if from == node => {}
                None => route.extend(walk_down(roadmap.towards(node), from).skip(1)),
            }
        }
        route
    }

    /// Remembers a route, and plans its start. The robot thinks again soon, unless it is to see nothing new.
    fn set_out(
        &mut self,
        context: &Context,
        roadmap: &Roadmap,
        forecast: &Forecast,
        route: &[usize],
    ) -> Goal {
        let replan_distance = context.params.gain.replan_distance_m;
        let mut station = 0.0;
        for step in route.windows(2) {
            station += (roadmap.points[step[1]] - roadmap.points[step[0]]).norm();
            self.route.push((roadmap.points[step[1]], station));
        }
        let familiar = route[1..]
            .iter()
            .take_while(|&&node| forecast.views[node].unknown_m2 < FAMILIAR_UNKNOWN_M2)
            .count();
        let known = self.route[..familiar].last().map_or(0.0, |&(_, station)| station);
        let distance = replan_distance + known.min(MOST_FAMILIAR_REPLANS * replan_distance);
        let is_blind = |at: usize| forecast.places[route[at]].keys.is_empty();
        let is_glimpse = |&at: &usize| {
            is_blind(at - 1) && !is_blind(at) && (at + 1..route.len().min(at + GLIMPSE_NODES)).any(is_blind)
        };
        // Odometry that stays within the margin of a view needs no help.
        let may_miss = context.params.max_drift * context.sensor_range > 2.0 * SIGHT_MARGIN;
        if let Some(at) = (1..route.len())
            .take_while(|at| may_miss && self.route[at - 1].1 < distance + GLIMPSE_LOOKAHEAD_M)
            .find(is_glimpse)
        {
            return glimpse(context, roadmap, forecast, &route[..=at]);
        }
        let planned =
            self.route.iter().take_while(|(_, station)| *station < distance + replan_distance).count();
        let intent = if familiar >= planned { Intent::Improve } else { Intent::Explore };
        Goal::along(roadmap.path(&route[..route.len().min(planned + 2)]), distance).with_intent(intent)
    }
}

/// The goal of a walk that ends just in view of a landmark. The robot may be off, so it drives on until it sees it.
fn glimpse(context: &Context, roadmap: &Roadmap, forecast: &Forecast, walk: &[usize]) -> Goal {
    let (mut path, landmarks, end) = (roadmap.path(walk), &context.landmarks, walk[walk.len() - 1]);
    let (expected_m, tip) = (path_length(&path), roadmap.points[end]);
    let landmark = landmarks.landmarks[landmarks.keys[usize::from(forecast.places[end].keys[0])]].position;
    // No further than half way: from there it is in range, unless the robot is off by more than that.
    let shares = GLIMPSE_APPROACH_SHARES.into_iter().map(|share| tip.lerp(&landmark, share));
    path.extend(shares.into_iter().find(|&further| context.costmap.is_clear(tip, further)));
    Goal::along(path, f64::INFINITY).until_localised(expected_m)
}
