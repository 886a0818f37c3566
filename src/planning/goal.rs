//! Turns frontiers into goals: places that the robot can reach, with the frontier in view.

use serde::{Deserialize, Serialize};

use super::reachability::Reachability;
use super::{Memory, Situation, Terrain};
use crate::frontier::{Frontier, FrontierKind};
use crate::geometry::{Bounds, Cell, Point, cells_between};

/// A goal lies within the first of these distances of its frontier that has one, in metres.
const SEARCH_RADII: [f64; 2] = [0.4, 1.5];
/// How far beyond a frontier the robot looks, in metres.
pub(super) const PEEK: f64 = 0.3;

/// A frontier, or a closed way, as the planner remembers it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Subject {
    pub centre: Point,
    /// The frontier's length, in cells.
    pub size: usize,
    /// The sigma of the landmark nearest to it, or 0.
    pub landmark_sigma: f64,
}

impl Subject {
    /// A place that is no frontier.
    pub fn place(centre: Point) -> Self {
        Self { centre, size: 0, landmark_sigma: 0.0 }
    }

    fn of(frontier: &Frontier, situation: &Situation) -> Self {
        let (centre, landmarks) = (frontier.centre(), situation.landmarks.landmarks.iter());
        let nearest =
            landmarks.min_by(|a, b| (a.position - centre).norm().total_cmp(&(b.position - centre).norm()));
        Self {
            centre,
            size: frontier.points.len(),
            landmark_sigma: nearest.map_or(0.0, |landmark| landmark.sigma()),
        }
    }
}

/// Where to go for a frontier.
#[derive(Clone, Copy, Debug)]
pub(super) struct Goal {
    /// Its place among the situation's frontiers.
    pub frontier: usize,
    pub subject: Subject,
    pub cell: Cell,
    /// The point to face from there.
    pub look_at: Point,
}

impl Reachability<'_> {
    /// The goals of the frontiers of one kind that are still worth a try, and the others.
    pub fn goals(&self, kind: FrontierKind, memory: &Memory) -> (Vec<Goal>, Vec<Subject>) {
        let (mut goals, mut left) = (vec![], vec![]);
        for (index, frontier) in
            self.situation.frontiers.iter().enumerate().filter(|(_, frontier)| frontier.kind == kind)
        {
            let points =
                frontier.points.iter().copied().filter(|&point| self.terrain.boundary.contains(point));
            let inside = Frontier { points: points.collect(), ..*frontier };
            if inside.points.is_empty() {
                continue;
            }
            let subject = Subject::of(&inside, self.situation);
            let goal = memory
                .may_try(&subject, self.params)
                .then(|| self.goal_for(index, &inside, subject))
                .flatten();
            match goal {
                Some(goal) => goals.push(goal),
                None => left.push(subject),
            }
        }
        (goals, left)
    }

    /// Whether a frontier that is out of reach hides no more than the inside of a wall or of a piece of furniture.
    pub fn is_crevice(&self, subject: &Subject) -> bool {
        let near = Bounds::around(
            self.terrain.cell_of(subject.centre),
            (SEARCH_RADII[0].max(2.0 * self.params.robot_radius_m) / self.terrain.cell_size).ceil() as i32,
        );
        self.terrain.pocket_m2(subject.centre).is_some()
            || !near.cells().any(|cell| self.terrain.is_passable(cell))
    }

    /// A goal at the frontier's centre, or else at any part of it that the robot can drive on to.
    fn goal_for(&self, index: usize, frontier: &Frontier, subject: Subject) -> Option<Goal> {
        let on_frontier = || {
            let mut parts = frontier.points.iter().map(|&point| (self.terrain.cell_of(point), point));
            parts.find(|&(cell, _)| self.can_reach(cell))
        };
        let (cell, point) =
            self.viewpoint(subject.centre).map(|cell| (cell, subject.centre)).or_else(on_frontier)?;
        Some(Goal { frontier: index, subject, cell, look_at: point + self.outwards(point) * PEEK })
    }

    /// The reachable cell that is nearest to a point, with some room, and has it in plain view.
    pub fn viewpoint(&self, target: Point) -> Option<Cell> {
        let Terrain { cell_size, comfort, .. } = self.terrain;
        let is_free = |cell: Cell| self.terrain.occupancy.get(cell).is_some_and(|value| value.is_free());
        SEARCH_RADII.into_iter().find_map(|radius| {
            let square = Bounds::around(self.terrain.cell_of(target), (radius / cell_size).ceil() as i32);
            let penalty = |cell: Cell| {
                let squeeze = f64::from((comfort - self.terrain.clearance[cell]).max(0.0)) * cell_size;
                ((cell.centre(cell_size) - target).norm() + 2.0 * squeeze, cell)
            };
            let mut candidates: Vec<_> =
                square.cells().filter(|&cell| self.can_reach(cell)).map(penalty).collect();
            candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut cells = candidates.into_iter().map(|(_, cell)| cell);
            cells.find(|cell| cells_between(target, cell.centre(cell_size), cell_size).all(is_free))
        })
    }

    /// The unit vector from a point on a frontier into the unknown, or zero if that lies all round.
    pub fn outwards(&self, point: Point) -> Point {
        let unknown = Bounds::around(self.terrain.cell_of(point), 3)
            .cells()
            .filter(|cell| self.terrain.is_unknown(*cell));
        let outwards: Point = unknown.map(|cell| cell.centre(self.terrain.cell_size) - point).sum();
        outwards.try_normalize(1e-6).unwrap_or_default()
    }
}
