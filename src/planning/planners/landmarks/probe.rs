//! When no route pays: the frontiers that can still be seen within sigma_max, and any landmarks beyond them.

use super::forecast::Forecast;
use crate::geometry::path_length;
use crate::planning::planners::roadmap::{Descent, ROBOT, Roadmap, walk_down};
use crate::planning::{Context, FrontierGoal, Goal};

/// The robot thinks again when it is this share of the range from its goal: the frontier has moved by then.
const REPLAN_RANGE_SHARE: f64 = 0.7;
/// A place counts as within sigma_max up to this share of the variance. The rest is for the way being longer
/// than the shortest, or the robot would turn back just before each goal.
const USABLE_VARIANCE_SHARE: f32 = 0.85;
/// Only this many of the nearest goals that can be seen are compared.
const MOST_COMPARED: usize = 8;

/// The next frontier to look past. `lowest` is the least variance with which the robot could get to each node.
///
/// It is a near one, and by preference one that leads straight away from the landmarks. Such a probe goes
/// deepest for the variance that it costs, and so finds the shortest link to the next landmark.
pub(super) fn choose(
    context: &Context,
    roadmap: &Roadmap,
    forecast: &Forecast,
    lowest: &Descent,
    goals: &[FrontierGoal],
) -> Option<Goal> {
    let (limit, from_robot) = (forecast.variance_limit, roadmap.towards(ROBOT));
    let shortest_to = |node: usize| {
        let mut walk: Vec<usize> = walk_down(from_robot, node).collect();
        walk.reverse();
        walk
    };
    let option = |index: usize| {
        let goal = &goals[index];
        let is_within = |node: &usize| lowest[*node].0 < USABLE_VARIANCE_SHARE * limit;
        let own = roadmap.node_at(goal.cell.centre(context.costmap.cell_size)).filter(is_within);
        let from_afar = || {
            let nodes = (0..lowest.len()).filter(|&node| forecast.places[node].frontiers.contains(&index));
            let distance = |node: &usize| (roadmap.points[*node] - goal.look_at).norm();
            nodes.filter(is_within).min_by(|a, b| distance(a).total_cmp(&distance(b)))
        };
        let node = own.or_else(from_afar)?;
        let variance = forecast.after(&shortest_to(node)).variance;
        if variance < limit {
            let waste = (variance - lowest[node].0).max(0.0) / forecast.drift_per_m;
            let cell = if own.is_some() { goal.cell } else { context.costmap.cell_of(roadmap.points[node]) };
            return Some((from_robot[node].0 + waste, *goal, context.costmap.path_to(cell)));
        }
        // The direct way is too blind: go by the landmark that leaves the least variance.
        let mut from_anchor: Vec<usize> = walk_down(lowest, node).collect();
        let mut walk = shortest_to(from_anchor.pop()?);
        walk.extend(from_anchor.iter().rev());
        let path = roadmap.path(&walk);
        Some((path_length(&path) as f32, *goal, path))
    };
    let options = (0..goals.len()).filter_map(option).take(MOST_COMPARED);
    let (_, goal, path) = options.min_by(|a, b| a.0.total_cmp(&b.0))?;
    let sight = REPLAN_RANGE_SHARE * context.sensor_range;
    Some(Goal::to_frontier(&goal, path, context.params).stopping_short(sight))
}
