//! One decision of `gain`: improve the last route, drive its start, and leave no frontier within sigma_max.

use rand::Rng;

use super::forecast::Forecast;
use super::roadmap::{Descent, ROBOT, Roadmap, walk_down};
use super::search::Search;
use crate::geometry::{Point, PoseEstimate, path_length};
use crate::planning::Memory;
use crate::planning::goal::{Goal, Survey};
use crate::planning::pursuit::{Outcome, Pursuit};
use crate::uncertainty::Score;

/// The roadmap's spacing, as a share of the sensor's range.
const SPACING: f64 = 0.16;
/// The trail has a point at about every this many metres.
const TRAIL_SPACING: f64 = 0.3;
/// Forecasts are doubted after this much travel that earned under a quarter of its price, in metres.
const PATIENCE: f64 = 150.0;
/// They are doubted too after this many pursuits in a row that failed near their start.
const MOST_SETBACKS: usize = 4;

/// What `gain` keeps between decisions.
#[derive(Clone, Debug, Default)]
pub struct GainPlanner {
    /// The nodes of the route under way, each with the travel up to it.
    route: Vec<(Point, f64)>,
    /// The travel and the SiREn when the robot last earned its keep.
    earned: (f64, f64),
    setbacks: usize,
}

impl GainPlanner {
    /// Adds to the trail, which keeps a forecast from promising again what a visit did not give.
    pub fn note_position(&self, estimate: &PoseEstimate, memory: &mut Memory) {
        let (position, variance) = (estimate.pose.position, estimate.sigma().powi(2));
        if !self.route.is_empty()
            && memory.trail.last().is_none_or(|(last, _)| (last - position).norm() >= TRAIL_SPACING)
        {
            memory.trail.push((position, variance));
        }
    }

    /// Drops the part of the route that is done.
    pub(in crate::planning) fn note_outcome(&mut self, progress: f64, outcome: Outcome) {
        self.route.retain(|&(_, station)| station > progress + 0.2);
        self.setbacks = if outcome == Outcome::Done || progress > 1.0 { 0 } else { self.setbacks + 1 };
    }

    /// What to do next, if anything is worth doing.
    pub(in crate::planning) fn choose(
        &mut self,
        survey: &Survey,
        goals: &[Goal],
        memory: &Memory,
        travelled: f64,
        rng: &mut impl Rng,
    ) -> Option<Pursuit> {
        let (params, noise) = (&survey.config.gain, survey.situation.landmarks.noise);
        let roadmap = Roadmap::new(survey, SPACING * survey.situation.sensor_range);
        let mut forecast = Forecast::new(survey, &roadmap, goals, memory);
        let anchors = forecast.places.iter().map(|place| place.anchored).enumerate();
        let sources = anchors
            .chain([(ROBOT, forecast.covariance.robot())])
            .filter(|(_, variance)| variance.is_finite());
        let lowest = roadmap.descend(sources, (noise.process_variance / noise.step_m) as f32);

        let guess = self.last_route(&roadmap);
        self.route.clear();
        if self.trusts_forecasts(survey, travelled) {
            let route =
                Search::new(&roadmap, &mut forecast, &lowest, 1000 * params.effort, rng).improve(guess);
            if route.len() > 1 {
                return Some(self.set_out(&roadmap, &route, params.replan_distance_m));
            }
        }
        last_frontier(survey, &roadmap, &mut forecast, &lowest, goals)
    }

    /// Whether travel has been paying. If not, only frontiers are visited, and their tries are bounded.
    fn trusts_forecasts(&mut self, survey: &Survey, travelled: f64) -> bool {
        let dispersion = &survey.situation.maps.dispersion;
        let siren = Score::of(dispersion, dispersion.sigma_max).siren;
        if siren - self.earned.1 >= PATIENCE * survey.config.gain.min_gain_per_m / 4.0 {
            self.earned = (travelled, siren);
        }
        travelled - self.earned.0 < PATIENCE && self.setbacks < MOST_SETBACKS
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

    /// Remembers a route, and plans its start: twice as far as the robot drives before it thinks again.
    fn set_out(&mut self, roadmap: &Roadmap, route: &[usize], replan_distance: f64) -> Pursuit {
        let mut station = 0.0;
        for step in route.windows(2) {
            station += (roadmap.points[step[1]] - roadmap.points[step[0]]).norm();
            self.route.push((roadmap.points[step[1]], station));
        }
        let planned = self.route.iter().take_while(|(_, station)| *station < 2.0 * replan_distance).count();
        Pursuit::along(roadmap.path(&route[..route.len().min(planned + 2)]), replan_distance)
    }
}

/// The nearest frontier that can be seen within sigma_max, whether or not it pays.
fn last_frontier(
    survey: &Survey,
    roadmap: &Roadmap,
    forecast: &mut Forecast,
    lowest: &Descent,
    goals: &[Goal],
) -> Option<Pursuit> {
    let (limit, from_robot) = (forecast.variance_limit, roadmap.towards(ROBOT));
    let shortest_to = |node: usize| {
        let mut walk: Vec<usize> = walk_down(from_robot, node).collect();
        walk.reverse();
        walk
    };
    goals.iter().enumerate().find_map(|(index, goal)| {
        let own = roadmap
            .node_at(goal.cell.centre(survey.terrain.cell_size))
            .filter(|&node| lowest[node].0 < limit);
        let from_afar = || {
            let nodes = (0..lowest.len()).filter(|&node| forecast.places[node].frontiers.contains(&index));
            nodes.filter(|&node| lowest[node].0 < limit).min_by(|&a, &b| lowest[a].0.total_cmp(&lowest[b].0))
        };
        let node = own.or_else(from_afar)?;
        let mut variance = forecast.covariance.robot();
        forecast.value(&shortest_to(node), |at_node, _| variance = at_node);
        let path = if variance >= limit {
            // The direct way is too blind: go by the landmark that leaves the least variance.
            let mut from_anchor: Vec<usize> = walk_down(lowest, node).collect();
            let mut walk = shortest_to(from_anchor.pop()?);
            walk.extend(from_anchor.iter().rev());
            roadmap.path(&walk)
        } else {
            survey.path_to(if own.is_some() {
                goal.cell
            } else {
                survey.terrain.cell_of(roadmap.points[node])
            })
        };
        path_length(&path).is_finite().then(|| Pursuit::to_goal(goal, path, survey.config))
    })
}
