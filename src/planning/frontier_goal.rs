//! Finds, for each frontier, a place that the robot can reach and that has it in view.

use super::{Context, Target, TargetKind};
use crate::frontier::{Frontier, FrontierKind};
use crate::geometry::{Cell, Point};

/// How far beyond a frontier the robot looks, in metres.
const PEEK_M: f64 = 0.3;

/// Where to go for a frontier.
#[derive(Clone, Copy, Debug)]
pub struct FrontierGoal<'a> {
    /// The whole frontier.
    pub frontier: &'a Frontier,
    /// The middle of its part within the boundary.
    pub target: Target,
    /// The length of that part.
    pub cells: usize,
    /// The sigma of the landmark nearest to it, or 0.
    pub landmark_sigma: f64,
    /// Where to stand.
    pub cell: Cell,
    /// The point to face from there.
    pub look_at: Point,
}

impl Context<'_> {
    /// The goals of the frontiers of one kind that are still worth a try, and the targets of the others.
    pub fn frontier_goals<'a>(
        &self,
        frontiers: &'a [Frontier],
        kind: FrontierKind,
    ) -> (Vec<FrontierGoal<'a>>, Vec<Target>) {
        let (mut goals, mut left) = (vec![], vec![]);
        for frontier in frontiers.iter().filter(|frontier| frontier.kind == kind) {
            let points =
                frontier.points.iter().copied().filter(|&point| self.costmap.boundary.contains(point));
            let inside = Frontier { points: points.collect(), ..*frontier };
            if inside.points.is_empty() {
                continue;
            }
            let (position, cells) = (inside.centre(), inside.points.len());
            let landmark_sigma = self.nearest_landmark_sigma(position);
            let target = Target { position, kind: TargetKind::Frontier { cells, landmark_sigma } };
            if self.memory.may_try(&target, self.params)
                && let Some((cell, point)) = self.place_to_stand(&inside)
            {
                let look_at = point + self.costmap.outwards(point) * PEEK_M;
                goals.push(FrontierGoal { frontier, target, cells, landmark_sigma, cell, look_at });
            } else {
                left.push(target);
            }
        }
        (goals, left)
    }

    fn nearest_landmark_sigma(&self, point: Point) -> f64 {
        let landmarks = self.landmarks.landmarks.iter();
        let nearest =
            landmarks.min_by(|a, b| (a.position - point).norm().total_cmp(&(b.position - point).norm()));
        nearest.map_or(0.0, |landmark| landmark.sigma())
    }

    /// A cell with a frontier's centre in view, or else on any part of it, and the point that is seen from there.
    fn place_to_stand(&self, frontier: &Frontier) -> Option<(Cell, Point)> {
        let centre = frontier.centre();
        if let Some(cell) = self.costmap.viewpoint(centre) {
            return Some((cell, centre));
        }
        let mut parts = frontier.points.iter().map(|&point| (self.costmap.cell_of(point), point));
        parts.find(|&(cell, _)| self.costmap.can_reach(cell))
    }
}
