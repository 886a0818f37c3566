//! The tour's stops, and the viewpoints by which it takes the first of them.

use super::order::Distances;
use super::target::{FROM_AFAR, Target};
use crate::geometry::path_length;
use crate::planning::gain::roadmap::{ROBOT, Roadmap, walk_down};
use crate::planning::pursuit::Pursuit;
use crate::planning::strategy::Choice;

/// Targets are one stop if they are within this share of their distance from the robot of each other.
const GROUPING: f32 = 0.15;
/// The mean travel before an unknown square metre is seen counts this many times as much as the tour's length.
const URGENCY: f32 = 1.5;

/// Targets that are near each other for their distance from the robot, nearest first. They are visited together.
pub struct Stop {
    /// The nearest viewpoint of the first.
    pub node: usize,
    pub targets: Vec<usize>,
}

/// The stops for some targets. Their number grows only with the logarithm of the map's size.
pub fn stops(roadmap: &Roadmap, targets: &[Target]) -> Vec<Stop> {
    let from_robot = roadmap.towards(ROBOT);
    let mut left = Vec::from_iter(0..targets.len());
    left.sort_by(|&a, &b| {
        from_robot[targets[a].viewpoints[0]].0.total_cmp(&from_robot[targets[b].viewpoints[0]].0)
    });
    let mut stops = vec![];
    while let Some(&first) = left.first() {
        let node = targets[first].viewpoints[0];
        let (distances, radius) = (roadmap.towards(node), GROUPING * from_robot[node].0);
        let is_near = |target: &mut usize| distances[targets[*target].viewpoints[0]].0 <= radius;
        stops.push(Stop { node, targets: left.extract_if(.., is_near).collect() });
    }
    stops
}

/// The distances between the robot and the stops.
pub fn distances(roadmap: &Roadmap, stops: &[Stop], targets: &[Target]) -> Distances {
    let nodes = Vec::from_iter([ROBOT].into_iter().chain(stops.iter().map(|stop| stop.node)));
    let row = |from: &usize| nodes.iter().map(|to| roadmap.towards(*from)[*to].0).collect();
    let size =
        |stop: &Stop| stop.targets.iter().map(|&target| targets[target].area_m2 as f32 + 1e-3).sum::<f32>();
    let total: f32 = stops.iter().map(size).sum();
    let urgency = [0.0].into_iter().chain(stops.iter().map(|stop| URGENCY * size(stop) / total)).collect();
    Distances { between: nodes.iter().map(row).collect(), urgency }
}

/// A viewpoint for each of some targets, such that the way from the robot through them in order is shortest.
///
/// Each comes with the length of the way up to it. It is Viterbi's algorithm, with one Dijkstra search for each step.
fn viewpoints(roadmap: &Roadmap, targets: &[&Target]) -> Vec<(usize, f32)> {
    let mut layers = vec![roadmap.towards(ROBOT).clone()];
    for target in &targets[..targets.len() - 1] {
        let last = &layers[layers.len() - 1];
        layers.push(roadmap.descend(target.viewpoints.iter().map(|&node| (node, last[node].0)), 1.0));
    }
    let last = &layers[layers.len() - 1];
    let ends = targets[targets.len() - 1].viewpoints.iter().copied();
    let mut node = ends.min_by(|&a, &b| last[a].0.total_cmp(&last[b].0)).unwrap_or(ROBOT);
    let mut chosen = vec![];
    for layer in layers.iter().rev() {
        chosen.push((node, layer[node].0));
        node = walk_down(layer, node).last().unwrap_or(ROBOT);
    }
    chosen.reverse();
    chosen
}

/// The pursuit of the first of some targets, and of those after it that lie straight on.
pub fn set_out(choice: &Choice, roadmap: &Roadmap, targets: &[&Target]) -> Pursuit {
    let (reachability, from_robot) = (choice.reachability, roadmap.towards(ROBOT));
    let (params, situation) = (reachability.params, reachability.situation);
    let route = viewpoints(roadmap, targets);
    let may_pass = |index: usize| situation.sees_all_round && !targets[index].is_close_look;
    let is_straight_on = |&index: &usize| {
        may_pass(index - 1) && route[index].1 < from_robot[route[index].0].0 + (roadmap.spacing / 2.0) as f32
    };
    let last = (1..route.len()).take_while(is_straight_on).last().unwrap_or(0);
    let goal = &targets[last].goal;
    let path = reachability.path_to(reachability.terrain.cell_of(roadmap.points[route[last].0]));
    // Nothing new can come into view while every frontier is out of range.
    let gaps = choice.goals.iter().map(|goal| (goal.subject.centre - reachability.robot()).norm());
    let familiar_m =
        (gaps.fold(f64::INFINITY, f64::min) - situation.sensor_range / 2.0).min(path_length(&path) / 2.0);
    let mut pursuit = match may_pass(last) {
        true => Pursuit::to_look(goal.subject, path[path.len() - 1], path, 0.0),
        false => Pursuit::to_goal(goal, path, params),
    };
    pursuit.weight = if targets[last].is_close_look { 1.0 } else { FROM_AFAR };
    let awaited = targets[..=last].iter().flat_map(|target| &target.beyond).copied().collect();
    pursuit.until(params.gain.replan_distance_m.max(familiar_m), awaited)
}
