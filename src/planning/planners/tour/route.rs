//! The tour's stops, and the viewpoints by which it takes the first of them.

use super::order::Distances;
use super::visit::{FROM_AFAR, Visit};
use crate::geometry::path_length;
use crate::planning::planners::roadmap::{ROBOT, Roadmap, walk_down};
use crate::planning::{Context, Goal};

/// Visits are one stop if they are within this share of their distance from the robot of each other.
const GROUPING: f32 = 0.15;
/// The mean travel before an unknown square metre is seen counts this many times as much as the tour's length.
const URGENCY: f32 = 1.5;

/// Visits that are near each other for their distance from the robot, nearest first. They are visited together.
pub struct Stop {
    /// The nearest viewpoint of the first.
    pub node: usize,
    pub visits: Vec<usize>,
}

/// The stops for some visits. Their number grows only with the logarithm of the map's size.
pub fn stops(roadmap: &Roadmap, visits: &[Visit]) -> Vec<Stop> {
    let from_robot = roadmap.towards(ROBOT);
    let mut left = Vec::from_iter(0..visits.len());
    left.sort_by(|&a, &b| {
        from_robot[visits[a].viewpoints[0]].0.total_cmp(&from_robot[visits[b].viewpoints[0]].0)
    });
    let mut stops = vec![];
    while let Some(&first) = left.first() {
        let node = visits[first].viewpoints[0];
        let (distances, radius) = (roadmap.towards(node), GROUPING * from_robot[node].0);
        let is_near = |visit: &mut usize| distances[visits[*visit].viewpoints[0]].0 <= radius;
        stops.push(Stop { node, visits: left.extract_if(.., is_near).collect() });
    }
    stops
}

/// The distances between the robot and the stops.
pub fn distances(roadmap: &Roadmap, stops: &[Stop], visits: &[Visit]) -> Distances {
    let nodes = Vec::from_iter([ROBOT].into_iter().chain(stops.iter().map(|stop| stop.node)));
    let row = |from: &usize| nodes.iter().map(|to| roadmap.towards(*from)[*to].0).collect();
    let size =
        |stop: &Stop| stop.visits.iter().map(|&visit| visits[visit].area_m2 as f32 + 1e-3).sum::<f32>();
    let total: f32 = stops.iter().map(size).sum();
    let urgency = [0.0].into_iter().chain(stops.iter().map(|stop| URGENCY * size(stop) / total)).collect();
    Distances { between: nodes.iter().map(row).collect(), urgency }
}

/// A viewpoint for each of some visits, such that the way from the robot through them in order is shortest.
///
/// Each comes with the length of the way up to it. It is Viterbi's algorithm, with one Dijkstra search for each step.
fn viewpoints(roadmap: &Roadmap, visits: &[&Visit]) -> Vec<(usize, f32)> {
    let mut layers = vec![roadmap.towards(ROBOT).clone()];
    for visit in &visits[..visits.len() - 1] {
        let last = &layers[layers.len() - 1];
        layers.push(roadmap.descend(visit.viewpoints.iter().map(|&node| (node, last[node].0)), 1.0));
    }
    let last = &layers[layers.len() - 1];
    let ends = visits[visits.len() - 1].viewpoints.iter().copied();
    let mut node = ends.min_by(|&a, &b| last[a].0.total_cmp(&last[b].0)).unwrap_or(ROBOT);
    let mut chosen = vec![];
    for layer in layers.iter().rev() {
        chosen.push((node, layer[node].0));
        node = walk_down(layer, node).last().unwrap_or(ROBOT);
    }
    chosen.reverse();
    chosen
}

/// The goal for the first of some visits, and of those after it that lie straight on.
pub fn set_out(context: &Context, roadmap: &Roadmap, visits: &[&Visit]) -> Goal {
    let (params, from_robot) = (context.params, roadmap.towards(ROBOT));
    let route = viewpoints(roadmap, visits);
    let may_pass = |index: usize| context.sees_all_round && !visits[index].is_close_look;
    let is_straight_on = |&index: &usize| {
        may_pass(index - 1) && route[index].1 < from_robot[route[index].0].0 + (roadmap.spacing / 2.0) as f32
    };
    let last = (1..route.len()).take_while(is_straight_on).last().unwrap_or(0);
    let goal = &visits[last].goal;
    let path = context.costmap.path_to(context.costmap.cell_of(roadmap.points[route[last].0]));
    // Nothing new can come into view while every frontier is out of range.
    let gaps = context.frontiers.iter().map(|goal| (goal.target.position - context.robot()).norm());
    let familiar_m =
        (gaps.fold(f64::INFINITY, f64::min) - context.sensor_range / 2.0).min(path_length(&path) / 2.0);
    let chosen = if may_pass(last) {
        Goal::to_look(goal.target, path[path.len() - 1], path, 0.0)
    } else {
        Goal::to_frontier(goal, path, params)
    };
    let weight = if visits[last].is_close_look { 1.0 } else { FROM_AFAR };
    let awaited = visits[..=last].iter().flat_map(|visit| &visit.beyond).copied().collect();
    chosen.with_weight(weight).until(params.gain.replan_distance_m.max(familiar_m), awaited)
}
