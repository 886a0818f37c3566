//! A frontier as a stop of the tour: the unknown places behind it, and the nodes from which they would be seen.

use crate::geometry::Point;
use crate::planning::planners::roadmap::{Descent, ROBOT, Roadmap};
use crate::planning::unknown_region::UnknownRegion;
use crate::planning::{Context, FrontierGoal};

/// A look from afar counts for this share of a try.
pub const FROM_AFAR: f64 = 0.5;
/// A frontier is sampled at this many places.
const SAMPLES: usize = 4;
/// A view is planned from within this share of the LiDAR's range, so that it reaches well past the frontier.
const VIEWING_SHARE: f64 = 0.7;
/// It is to show the unknown this many metres deep, and its rays may cross the second number times as much of it.
const DEPTH_M: f64 = 2.0;
const THROUGH: f64 = 1.5;

pub struct Visit<'a> {
    pub goal: FrontierGoal<'a>,
    /// Unknown places just behind the frontier.
    pub beyond: Vec<Point>,
    /// The area that it is expected to hide: its length by the depth of the unknown behind it.
    pub area_m2: f64,
    /// The nodes that would do, nearest to the robot first. There is at least one.
    pub viewpoints: Vec<usize>,
    /// Whether the one viewpoint is at the frontier itself, since no other is expected to show what lies behind.
    pub is_close_look: bool,
}

/// Finds the visits of one decision.
pub struct Viewer<'a> {
    context: &'a Context<'a>,
    roadmap: &'a Roadmap<'a>,
    from_robot: &'a Descent,
    /// Whether each node has shown all that it can.
    is_spent: Vec<bool>,
    /// How far away a place is planned to be seen from, and how deep into the unknown the robot means to look.
    distance_m: f64,
    depth_m: f64,
}

impl<'a> Viewer<'a> {
    pub fn new(context: &'a Context, roadmap: &'a Roadmap) -> Self {
        let mut is_spent = vec![false; roadmap.points.len()];
        if context.sees_all_round {
            // A step too short to count would show a sliver more each time, and never end.
            let is_beside = |point: &Point| (point - roadmap.points[ROBOT]).amax() <= roadmap.spacing / 2.0;
            is_spent = roadmap.points.iter().map(is_beside).collect();
            let visited =
                context.memory.trail.iter().filter_map(|(point, _)| roadmap.node_visited_from(*point));
            visited.for_each(|node| is_spent[node] = true);
        }
        let distance_m = VIEWING_SHARE * context.sensor_range;
        let depth_m = DEPTH_M.min(distance_m / 3.0);
        Self { context, roadmap, from_robot: roadmap.towards(ROBOT), is_spent, distance_m, depth_m }
    }

    fn sees(&self, node: usize, sample: Point) -> bool {
        let from = self.roadmap.points[node];
        let depth = || self.context.costmap.unknown_depth(from, sample);
        (sample - from).norm() <= self.distance_m
            && depth().is_some_and(|depth| depth <= THROUGH * self.depth_m)
    }

    /// The visit of a goal, which has a node of its `own`.
    pub fn visit(&self, goal: &FrontierGoal<'a>, own: usize) -> Option<Visit<'a>> {
        let (context, memory) = (self.context, self.context.memory);
        let region = UnknownRegion::of(context, goal);
        let (samples, area_m2) = (region.samples(SAMPLES, self.depth_m), region.area_m2);
        let is_candidate = |node: &usize| {
            (self.roadmap.points[*node] - goal.look_at).norm() <= self.distance_m
                && !self.is_spent[*node]
                && self.from_robot[*node].0.is_finite()
        };
        let seen = |node: usize| samples.iter().flatten().filter(|sample| self.sees(node, **sample)).count();
        // One try from afar is enough to show that the guess was wrong.
        let nodes = if memory.has_tried(&goal.target, FROM_AFAR, context.params) {
            0
        } else {
            self.roadmap.points.len()
        };
        let is_in_sight =
            |node: &usize| context.costmap.unknown_depth(self.roadmap.points[*node], goal.look_at).is_some();
        let counts = Vec::from_iter(
            (0..nodes).filter(is_candidate).filter(is_in_sight).map(|node| (node, seen(node))),
        );
        let most = counts.iter().map(|(_, count)| *count).max().unwrap_or(0).max(1);
        let mut viewpoints =
            Vec::from_iter(counts.iter().filter(|(_, count)| *count == most).map(|(node, _)| *node));
        viewpoints.sort_by(|&a, &b| self.from_robot[a].0.total_cmp(&self.from_robot[b].0));
        let is_close_look = viewpoints.is_empty();
        if is_close_look {
            viewpoints.push(own);
        }
        let beyond = samples.iter().map(|[first, _]| *first).collect();
        self.from_robot[own].0.is_finite().then_some(Visit {
            goal: *goal,
            beyond,
            area_m2,
            viewpoints,
            is_close_look,
        })
    }
}
