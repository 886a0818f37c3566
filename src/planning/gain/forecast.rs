//! The worth of a route: the SiREn that it is predicted to add, less the price of its length.

use super::prediction::{Covariance, MOST_IN_VIEW, Predictor};
use super::roadmap::{ROBOT, Roadmap};
use super::views::{Samples, View};
use crate::geometry::{Point, PoseEstimate};
use crate::mapping::cell_log_odds;
use crate::planning::Memory;
use crate::planning::goal::{Goal, Survey};
use crate::uncertainty::probability;

/// Gains and costs further along a route are less sure: they fade by a factor of e in this many metres.
const HORIZON: f32 = 200.0;
/// Seeing a frontier is worth this many metres of travel, since it would otherwise need a trip of its own.
const DETOUR: f32 = 8.0;
/// A landmark counts as in view this far inside the range, in metres: the follower rounds its turns.
const SIGHT_MARGIN: f64 = 0.25;
/// A frontier counts as seen from within this share of the range.
const FRONTIER_RANGE: f64 = 0.7;
/// A second pass through a place must lower the variance by this factor to count.
const IMPROVEMENT: f32 = 0.95;

/// The SiREn density that a view gives, by the robot's variance.
struct DensityTable {
    /// At variances a factor of 2^(1/8) apart.
    densities: Vec<f32>,
}

impl DensityTable {
    const LOWEST: f32 = -20.0;
    const PER_DOUBLING: f32 = 8.0;

    fn new(survey: &Survey) -> Self {
        let (situation, scale) = (survey.situation, survey.situation.maps.dispersion.scale());
        let density = |index: u16| {
            let variance = (Self::LOWEST + f32::from(index) / Self::PER_DOUBLING).exp2();
            let mut estimate = PoseEstimate::isotropic(situation.estimate.pose, variance.into());
            estimate.covariance.m33 = situation.estimate.covariance.m33;
            let range = 0.6 * situation.sensor_range;
            let log_odds =
                cell_log_odds(&survey.config.mapping, &estimate, Point::zeros(), Point::x(), range);
            scale.siren_density(probability(log_odds)) as f32
        };
        Self { densities: (0..36 * Self::PER_DOUBLING as u16).map(density).collect() }
    }

    fn at(&self, variance: f32) -> f32 {
        let place = ((variance.log2() - Self::LOWEST) * Self::PER_DOUBLING).max(0.0);
        let index = (place as usize).min(self.densities.len() - 2);
        self.densities[index] + (place - index as f32) * (self.densities[index + 1] - self.densities[index])
    }
}

/// What a node offers.
pub(super) struct Place {
    /// The key landmarks in view, nearest first.
    pub keys: Vec<u8>,
    /// The robot's variance while it stays in view of the landmarks here; infinite if there are none.
    pub anchored: f32,
    /// The same for the landmarks that are not keys, which the prediction does not follow.
    cap: f32,
    /// Only a variance below this shows anything new: the robot has been here.
    to_beat: f32,
    /// The goals whose frontier it looks past.
    pub frontiers: Vec<usize>,
}

/// Everything needed to put a value on routes in one decision.
pub(super) struct Forecast<'a> {
    roadmap: &'a Roadmap<'a>,
    pub places: Vec<Place>,
    pub covariance: Covariance,
    /// The largest variance of the robot with which a view is within sigma_max.
    pub variance_limit: f32,
    pub price_per_m: f32,
    predictor: Predictor,
    steps_per_m: f32,
    table: DensityTable,
    samples: Samples,
    views: Vec<View>,
    /// The state along the route being valued: the covariance, the samples, and the frontiers seen.
    scratch: (Covariance, Vec<i16>, Vec<bool>),
}

impl<'a> Forecast<'a> {
    pub fn new(survey: &Survey, roadmap: &'a Roadmap, goals: &[Goal], memory: &Memory) -> Self {
        let landmarks = survey.situation.landmarks;
        let (covariance, predictor) = (Covariance::of(landmarks), Predictor::new(landmarks.noise));
        let mut key_of = vec![None; landmarks.landmarks.len()];
        for (&index, key) in landmarks.keys.iter().zip(0..covariance.landmarks() as u8) {
            key_of.get_mut(index).into_iter().for_each(|slot| *slot = Some(key));
        }
        let place = |point: &Point| Place::new(survey, *point, &key_of, &predictor, goals);
        let mut places: Vec<Place> = roadmap.points.iter().map(place).collect();
        for &(point, variance) in &memory.trail {
            if let Some(node) =
                roadmap.node_at(point).filter(|&node| (roadmap.points[node] - point).norm() < 0.3)
            {
                places[node].to_beat = places[node].to_beat.min(IMPROVEMENT * variance as f32);
                places[node].frontiers.clear();
            }
        }

        let table = DensityTable::new(survey);
        let best = places.iter().map(|place| place.anchored).fold(covariance.robot(), f32::min);
        let (samples, views) = Samples::new(survey, &roadmap.points, table.at(0.9 * best));
        let config = survey.config;
        Self {
            roadmap,
            places,
            scratch: (covariance.clone(), vec![], vec![false; goals.len()]),
            covariance,
            variance_limit: (config.sigma_max.powi(2) - config.mapping.range_sigma_m.powi(2) / 2.0) as f32,
            price_per_m: config.gain.min_gain_per_m as f32,
            predictor,
            steps_per_m: 1.0 / landmarks.noise.step_m as f32,
            table,
            samples,
            views,
        }
    }

    /// The SiREn that one view from a node would add, if the robot came with the given variance.
    pub fn promise(&mut self, node: usize, variance: f32) -> f32 {
        self.scratch.1.clone_from(&self.samples.densities);
        self.scratch.2.fill(false);
        self.harvest(node, variance)
    }

    /// The worth of a walk from the robot. `visit` is told each node's variance and the worth so far.
    pub fn value(&mut self, walk: &[usize], mut visit: impl FnMut(f32, f32)) -> f32 {
        self.scratch.0.reset_to(&self.covariance);
        self.scratch.1.clone_from(&self.samples.densities);
        self.scratch.2.fill(false);
        let (mut value, mut discount, mut steps_due) = (0.0, 1.0, 0.5);
        for step in walk.windows(2) {
            let Some(edge) = self.roadmap.edge(step[0], step[1]) else { return f32::NEG_INFINITY };
            let place = &self.places[edge.to];
            steps_due += edge.length * self.steps_per_m;
            let steps = steps_due as usize;
            steps_due -= steps as f32;
            self.predictor.advance(&mut self.scratch.0, steps, &place.keys);
            let variance = self.scratch.0.robot().min(place.cap);
            discount /= 1.0 + edge.length / HORIZON;
            value += discount * (self.harvest(edge.to, variance) - self.price_per_m * edge.length);
            visit(variance, value);
        }
        value
    }

    fn harvest(&mut self, node: usize, variance: f32) -> f32 {
        /// Unknown space stays in view for about this many nodes, and is spoilt only once.
        const NODES_IN_VIEW: f32 = 5.0;
        let (place, view) = (&self.places[node], &self.views[node]);
        if node == ROBOT || variance >= place.to_beat {
            return 0.0;
        }
        if variance >= self.variance_limit {
            return self.table.at(variance).min(0.0) * view.unknown_m2 / NODES_IN_VIEW;
        }
        let is_new = |goal: &&usize| !std::mem::replace(&mut self.scratch.2[**goal], true);
        let frontiers = place.frontiers.iter().filter(is_new).count() as f32;
        self.samples.look(view, self.table.at(variance).max(0.0), &mut self.scratch.1)
            + frontiers * DETOUR * self.price_per_m
    }
}

impl Place {
    fn new(
        survey: &Survey,
        point: Point,
        key_of: &[Option<u8>],
        predictor: &Predictor,
        goals: &[Goal],
    ) -> Self {
        /// Among many landmarks, only the nearest are worth a ray.
        const MOST_RAYS: usize = 8;
        let (terrain, range) = (&survey.terrain, survey.situation.sensor_range);
        let landmarks = survey.situation.landmarks.landmarks.iter().zip(key_of);
        let distances =
            landmarks.map(|(landmark, &key)| ((landmark.position - point).norm_squared(), landmark, key));
        let mut near: Vec<_> = distances.filter(|near| near.0 <= (range - SIGHT_MARGIN).powi(2)).collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut rays = 0..MOST_RAYS;
        near.retain(|(_, landmark, key)| {
            (key.is_some() || rays.next().is_some()) && terrain.shows_landmark(point, landmark.position)
        });
        let best = |keys_too: bool| {
            let counted = near.iter().filter(|(_, _, key)| keys_too || key.is_none());
            let variances = counted.map(|(_, landmark, _)| landmark.covariance.trace() as f32 / 2.0);
            variances.fold(f32::INFINITY, f32::min) + predictor.excess(near.len())
        };
        let looks_past = |goal: &Goal| {
            (goal.look_at - point).norm() <= FRONTIER_RANGE * range
                && terrain.unknown_depth(point, goal.look_at).is_some_and(|depth| depth < 1.0)
        };
        Self {
            keys: near.iter().filter_map(|(_, _, key)| *key).take(MOST_IN_VIEW).collect(),
            anchored: best(true),
            cap: best(false),
            to_beat: f32::INFINITY,
            frontiers: (0..goals.len()).filter(|&goal| looks_past(&goals[goal])).collect(),
        }
    }
}
