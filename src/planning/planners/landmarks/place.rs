//! What each node of the roadmap offers: landmarks to localise by, and frontiers to look past.

use super::prediction::{MOST_IN_VIEW, Predictor};
use crate::geometry::Point;
use crate::planning::planners::roadmap::Roadmap;
use crate::planning::{Context, FrontierGoal};

/// A wide frontier counts as seen from within this share of the range.
const WIDE_FRONTIER_RANGE_SHARE: f64 = 0.88;
/// A short frontier counts as seen only from within this share of the range, since the look has to remove it whole.
const SHORT_FRONTIER_RANGE_SHARE: f64 = 0.72;
/// A landmark counts as in view this far inside the range, in metres: the follower rounds its turns.
pub(super) const SIGHT_MARGIN: f64 = 0.15;
/// A second pass through a place must lower the variance by this factor to count.
const IMPROVEMENT: f32 = 0.95;
/// Of the landmarks that are no keys, this many of the nearest are tried.
const MOST_RAYS: usize = 5;
/// A look at a frontier must cross less unknown space than this, since that may hide a wall.
const MOST_UNKNOWN_DEPTH_M: f64 = 1.0;

/// What a node offers.
pub(super) struct Place {
    /// The key landmarks in view.
    pub keys: Vec<u8>,
    /// The robot's variance while it stays in view of the landmarks here; infinite if there are none.
    pub anchored: f32,
    /// The same for the landmarks that are not keys, which the prediction does not follow.
    pub cap: f32,
    /// Only a variance below this shows anything new: the robot has been here.
    pub to_beat: f32,
    /// The goals whose frontier it looks past.
    pub frontiers: Vec<usize>,
}

impl Place {
    /// A place for each node. The prediction follows the first `keys` of the key landmarks.
    pub fn all(
        context: &Context,
        roadmap: &Roadmap,
        keys: usize,
        predictor: &Predictor,
        goals: &[FrontierGoal],
    ) -> Vec<Self> {
        let landmarks = &context.landmarks;
        let mut key_of = vec![None; landmarks.landmarks.len()];
        for (&index, key) in landmarks.keys.iter().zip(0..keys as u8) {
            key_of.get_mut(index).into_iter().for_each(|slot| *slot = Some(key));
        }
        let place = |point: &Point| Self::new(context, *point, &key_of, predictor, goals);
        let mut places: Vec<Self> = roadmap.points.iter().map(place).collect();
        for &(point, variance) in &context.memory.trail {
            if let Some(node) = roadmap.node_visited_from(point) {
                places[node].to_beat = places[node].to_beat.min(IMPROVEMENT * variance as f32);
                places[node].frontiers.clear();
            }
        }
        places
    }

    fn new(
        context: &Context,
        point: Point,
        key_of: &[Option<u8>],
        predictor: &Predictor,
        goals: &[FrontierGoal],
    ) -> Self {
        let (costmap, range) = (&context.costmap, context.sensor_range);
        let landmarks = context.landmarks.landmarks.iter().zip(key_of);
        let distances =
            landmarks.map(|(landmark, &key)| ((landmark.position - point).norm_squared(), landmark, key));
        let mut near: Vec<_> = distances.filter(|near| near.0 <= (range - SIGHT_MARGIN).powi(2)).collect();
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut rays = 0..MOST_RAYS;
        near.retain(|(_, landmark, key)| {
            (key.is_some() || rays.next().is_some()) && costmap.shows_landmark(point, landmark.position)
        });
        let variances = |are_keys: bool| {
            let counted = near.iter().filter(move |(_, _, key)| key.is_some() == are_keys);
            counted.map(|(_, landmark, _)| landmark.sigma().powi(2) as f32 + predictor.excess(near.len()))
        };
        // The typical one of the others: the best of many is too good to be true.
        let mut others: Vec<f32> = variances(false).collect();
        others.sort_by(f32::total_cmp);
        let cap = others.get(others.len().saturating_sub(1) / 2).copied().unwrap_or(f32::INFINITY);
        let looks_past = |goal: &FrontierGoal| {
            let is_wide = goal.cells as f64 * costmap.cell_size > range / 2.0;
            let reach = range * if is_wide { WIDE_FRONTIER_RANGE_SHARE } else { SHORT_FRONTIER_RANGE_SHARE };
            (goal.look_at - point).norm_squared() <= reach * reach
                && costmap
                    .unknown_depth(point, goal.look_at)
                    .is_some_and(|depth| depth < MOST_UNKNOWN_DEPTH_M)
        };
        let mut keys: Vec<u8> = near.iter().filter_map(|(_, _, key)| *key).take(MOST_IN_VIEW).collect();
        keys.sort_unstable();
        Self {
            keys,
            anchored: variances(true).fold(cap, f32::min),
            cap,
            to_beat: f32::INFINITY,
            frontiers: (0..goals.len()).filter(|&goal| looks_past(&goals[goal])).collect(),
        }
    }
}
