//! The worth of a route: the SiREn that it is predicted to add, less the price of its length.

use super::place::Place;
use super::prediction::{Covariance, Predictor};
use super::prospect::Prospect;
use super::views::{Samples, View};
use crate::planning::planners::density::DensityTable;
use crate::planning::planners::roadmap::{ROBOT, Roadmap};
use crate::planning::{Context, FrontierGoal};

/// Gains and costs further along a route are less sure: they fade by a factor of e in this many metres.
const HORIZON_M: f32 = 1000.0;
/// A view with no landmark in it counts for this share: a better one will mostly overwrite it.
const BLIND_SHARE: f32 = 0.2;
/// No route is expected to get below this share of the least variance on offer, so samples that good are left out.
const BEST_VARIANCE_SHARE: f32 = 0.9;

/// The predicted state of things, part of the way along a route.
#[derive(Clone)]
pub(super) struct Rollout {
    /// The robot's variance.
    pub variance: f32,
    /// The worth so far.
    pub value: f32,
    covariance: Covariance,
    densities: Vec<i16>,
    /// What each frontier has paid so far.
    rewards: Vec<f32>,
    discount: f32,
    steps_due: f32,
}

impl Rollout {
    /// Becomes a copy, without allocating.
    pub fn reset_to(&mut self, other: &Self) {
        self.covariance.reset_to(&other.covariance);
        self.densities.clone_from(&other.densities);
        self.rewards.clone_from(&other.rewards);
        (self.variance, self.value) = (other.variance, other.value);
        (self.discount, self.steps_due) = (other.discount, other.steps_due);
    }
}

/// Everything needed to put a value on routes in one decision.
pub(super) struct Forecast<'a> {
    roadmap: &'a Roadmap<'a>,
    pub places: Vec<Place>,
    /// Before the robot moves.
    pub start: Rollout,
    /// The largest variance of the robot with which a view is within sigma_max.
    pub variance_limit: f32,
    pub price_per_m: f32,
    /// The variance that a metre with no landmark in view adds.
    pub drift_per_m: f32,
    prospects: Vec<Prospect>,
    predictor: Predictor,
    steps_per_m: f32,
    table: DensityTable,
    samples: Samples,
    pub views: Vec<View>,
}

impl<'a> Forecast<'a> {
    pub fn new(context: &Context, roadmap: &'a Roadmap, goals: &[FrontierGoal]) -> Self {
        let (params, landmarks) = (context.params, &context.landmarks);
        let (covariance, predictor) = (Covariance::of(landmarks), Predictor::new(landmarks.noise));
        // With no landmark, the pose may also be another's.
        let own_variance = context.estimate.sigma().powi(2) as f32;
        let variance = if covariance.landmarks() > 0 { covariance.robot() } else { own_variance };
        let places = Place::all(context, roadmap, covariance.landmarks(), &predictor, goals);

        let table = DensityTable::new(context);
        let best = places.iter().map(|place| place.anchored).fold(variance, f32::min);
        let (samples, views) = Samples::new(context, &roadmap.points, table.at(BEST_VARIANCE_SHARE * best));
        Self {
            roadmap,
            prospects: Prospect::all(context, goals, &places),
            places,
            start: Rollout {
                variance,
                value: 0.0,
                covariance,
                densities: samples.densities.clone(),
                rewards: vec![0.0; goals.len()],
                discount: 1.0,
                steps_due: 0.5,
            },
            variance_limit: (params.sigma_max.powi(2) - params.mapping.range_sigma_m.powi(2) / 2.0) as f32,
            price_per_m: params.gain.min_gain_per_m as f32,
            drift_per_m: (landmarks.noise.process_variance / landmarks.noise.step_m) as f32,
            predictor,
            steps_per_m: 1.0 / landmarks.noise.step_m as f32,
            table,
            samples,
            views,
        }
    }

    /// The filter's covariance now.
    pub fn covariance(&self) -> &Covariance {
        &self.start.covariance
    }

    /// The SiREn that one view from each node would add, if the robot came with the given variances.
    pub fn promises(&self, variances: impl Iterator<Item = f32>) -> Vec<f32> {
        let mut rollout = self.start.clone();
        let promise = |(node, variance)| {
            rollout.reset_to(&self.start);
            rollout.variance = variance;
            self.collect_gain(node, &mut rollout)
        };
        variances.enumerate().map(promise).collect()
    }

    /// The state after a walk from the robot.
    pub fn after(&self, walk: &[usize]) -> Rollout {
        let mut rollout = self.start.clone();
        walk.windows(2).for_each(|step| self.step(&mut rollout, step[0], step[1]));
        rollout
    }

    /// Drives one edge.
    pub fn step(&self, rollout: &mut Rollout, from: usize, to: usize) {
        let Some(edge) = self.roadmap.edge(from, to) else { return rollout.value = f32::NEG_INFINITY };
        rollout.steps_due += edge.length * self.steps_per_m;
        let steps = rollout.steps_due as usize;
        rollout.steps_due -= steps as f32;
        let (before, place) = (&self.places[from].keys, &self.places[to]);
        let early = if *before == place.keys { 0 } else { steps / 2 };
        self.predictor.advance(&mut rollout.covariance, early, before);
        self.predictor.advance(&mut rollout.covariance, steps - early, &place.keys);
        let variance = match place.keys[..] {
            [] => rollout.variance + edge.length * self.drift_per_m,
            _ => rollout.covariance.robot(),
        };
        rollout.variance = variance.min(place.cap);
        rollout.discount /= 1.0 + edge.length / HORIZON_M;
        rollout.value += rollout.discount * (self.collect_gain(to, rollout) - self.price_per_m * edge.length);
    }

    fn collect_gain(&self, node: usize, rollout: &mut Rollout) -> f32 {
        /// Unknown space stays in view for about this many nodes, and is spoilt only once.
        const NODES_IN_VIEW: f32 = 5.0;
        let (place, view) = (&self.places[node], &self.views[node]);
        if node == ROBOT || rollout.variance >= place.to_beat {
            return 0.0;
        }
        let density = self.table.at(rollout.variance);
        if rollout.variance >= self.variance_limit {
            return density.min(0.0) * view.unknown_m2 / NODES_IN_VIEW;
        }
        let (is_blind, density) = (place.anchored.is_infinite(), density.max(0.0));
        let mut gain = self.samples.look(view, density, &mut rollout.densities);
        gain *= if is_blind { BLIND_SHARE } else { 1.0 };
        for &goal in &place.frontiers {
            let Prospect { detour_m, blind_share, behind_m2 } = self.prospects[goal];
            let reward = match is_blind {
                false => detour_m * self.price_per_m + behind_m2 * density,
                true if rollout.variance < blind_share * self.variance_limit => detour_m * self.price_per_m,
                true => 0.0,
            };
            gain += (reward - rollout.rewards[goal]).max(0.0);
            rollout.rewards[goal] = rollout.rewards[goal].max(reward);
        }
        gain
    }
}
