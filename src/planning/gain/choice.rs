//! One decision of `gain`: improve the last route, drive its start, and leave no frontier within sigma_max.

use rand::Rng;

use super::forecast::Forecast;
use super::probe;
use super::roadmap::{ROBOT, Roadmap, walk_down};
use super::search::Search;
use crate::geometry::{Point, PoseEstimate};
use crate::planning::Memory;
use crate::planning::correction::Correction;
use crate::planning::goal::{Goal, Reachability};
use crate::planning::pursuit::{Outcome, Pursuit};
use crate::uncertainty::Score;

/// The roadmap's spacing, as a share of the sensor's range.
const SPACING: f64 = 0.16;
/// The trail has a point at about every this many metres.
const TRAIL_SPACING: f64 = 0.3;
/// Forecasts are doubted after this much travel that earned under a quarter of its price, in metres.
const PATIENCE: f64 = 150.0;
/// They are doubted too after this many pursuits in a row that ended near their start.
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

    /// Moves the route along with the map.
    pub(in crate::planning) fn correct(&mut self, correction: &Correction) {
        self.route.iter_mut().for_each(|(point, _)| *point = correction.apply(*point));
    }

    /// Drops the part of the route that is done.
    pub(in crate::planning) fn note_outcome(&mut self, progress: f64, outcome: Outcome) {
        self.route.retain(|&(_, station)| station > progress + 0.2);
        let is_headway = progress > if outcome == Outcome::Done { 0.2 } else { 1.0 };
        self.setbacks = if is_headway { 0 } else { self.setbacks + 1 };
    }

    /// What to do next, if anything is worth doing.
    pub(in crate::planning) fn choose(
        &mut self,
        reachability: &Reachability,
        goals: &[Goal],
        memory: &Memory,
        travelled: f64,
        rng: &mut impl Rng,
    ) -> Option<Pursuit> {
        let params = &reachability.params.gain;
        let roadmap = Roadmap::new(reachability, SPACING * reachability.situation.sensor_range);
        let forecast = Forecast::new(reachability, &roadmap, goals, memory);
        let anchors = forecast.places.iter().map(|place| place.anchored).enumerate();
        let sources =
            anchors.chain([(ROBOT, forecast.start.variance)]).filter(|(_, variance)| variance.is_finite());
        let lowest = roadmap.descend(sources, forecast.drift_per_m);

        let guess = self.last_route(&roadmap);
        self.route.clear();
        if self.trusts_forecasts(reachability, travelled) {
            let route = Search::new(&roadmap, &forecast, &lowest, 1000 * params.effort, rng).improve(guess);
            if route.len() > 1 {
                return Some(self.set_out(&roadmap, &forecast, &route, params.replan_distance_m));
            }
        }
        probe::choose(reachability, &roadmap, &forecast, &lowest, goals)
    }

    /// Whether travel has been paying. If not, only frontiers are visited, and their tries are bounded.
    fn trusts_forecasts(&mut self, reachability: &Reachability, travelled: f64) -> bool {
        let dispersion = &reachability.situation.maps.dispersion;
        let siren = Score::of(dispersion, dispersion.sigma_max).siren;
        if siren - self.earned.1 >= PATIENCE * reachability.params.gain.min_gain_per_m / 4.0 {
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

    /// Remembers a route, and plans its start. The robot thinks again soon, unless it is to see nothing new.
    fn set_out(
        &mut self,
        roadmap: &Roadmap,
        forecast: &Forecast,
        route: &[usize],
        replan_distance: f64,
    ) -> Pursuit {
        let mut station = 0.0;
        for step in route.windows(2) {
            station += (roadmap.points[step[1]] - roadmap.points[step[0]]).norm();
            self.route.push((roadmap.points[step[1]], station));
        }
        let familiar = route[1..].iter().take_while(|&&node| forecast.views[node].unknown_m2 < 1.0).count();
        let known = self.route[..familiar].last().map_or(0.0, |&(_, station)| station);
        let distance = replan_distance + known.min(2.0 * replan_distance);
        let planned =
            self.route.iter().take_while(|(_, station)| *station < distance + replan_distance).count();
        Pursuit::along(roadmap.path(&route[..route.len().min(planned + 2)]), distance)
    }
}
