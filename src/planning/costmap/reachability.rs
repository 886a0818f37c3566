//! The part of the costmap that the robot can reach, and the ways there.

use std::cell::RefCell;

use super::{Costmap, Flood, straighten};
use crate::geometry::{Bounds, Cell, Point, Raster, Run, cells_between, connected_runs, runs};

/// A viewpoint lies within the first of these distances of its subject that has one, in metres.
const SEARCH_RADII: [f64; 2] = [0.4, 1.5];

/// What is within reach is known at once. The cost of a way takes time by the area that is nearer than its end.
#[derive(Clone, Debug)]
pub(super) struct Reachability {
    exits: Vec<Cell>,
    runs: Vec<Run>,
    is_reachable: Raster<bool>,
    flood: RefCell<Flood>,
}

impl Reachability {
    fn new(costmap: &Costmap) -> Self {
        let mut flood = Flood::new(costmap, costmap.robot);
        let exits =
            if costmap.is_passable(costmap.robot) { vec![costmap.robot] } else { flood.exits(costmap) };
        let runs = connected_runs(&runs(&costmap.step_costs, |cost| cost > 0), exits.iter().copied());
        let mut is_reachable = Raster::filled(costmap.step_costs.bounds(), false);
        for run in &runs {
            is_reachable.run_mut(run.first(), run.length()).fill(true);
        }
        Self { exits, runs, is_reachable, flood: flood.into() }
    }
}

impl Costmap {
    fn reachability(&self) -> &Reachability {
        self.reachability.get_or_init(|| Reachability::new(self))
    }

    /// The passable cells at which the robot's ways begin, nearest first. That is its own, unless it is too near a wall.
    pub fn exits(&self) -> &[Cell] {
        &self.reachability().exits
    }

    /// The cells that the robot can get to and may stay in.
    pub fn runs(&self) -> &[Run] {
        &self.reachability().runs
    }

    /// Whether a cell is one of those.
    pub fn can_reach(&self, cell: Cell) -> bool {
        self.reachability().is_reachable.get(cell) == Some(true)
    }

    /// Every cell that the robot can get to, nearest first.
    pub fn cells_by_cost(&self) -> Vec<Cell> {
        let mut flood = self.reachability().flood.borrow_mut();
        flood.order(self).iter().map(|&index| self.room.cell_at(index as usize)).collect()
    }

    /// The cost of the way to a cell, in metres of easy going.
    pub fn cost(&self, cell: Cell) -> Option<f64> {
        self.reachability().flood.borrow_mut().cost(self, cell)
    }

    /// The centres of the cells on the cheapest way to a reachable one.
    pub fn steps_to(&self, cell: Cell) -> Vec<Point> {
        self.reachability().flood.borrow_mut().path_to(self, cell)
    }

    /// The shortest comfortable path to a reachable cell.
    pub fn path_to(&self, cell: Cell) -> Vec<Point> {
        straighten(self, &self.steps_to(cell), f64::INFINITY)
    }

    /// The reachable cell that is nearest to a point, with some room, and has it in plain view.
    pub fn viewpoint(&self, subject: Point) -> Option<Cell> {
        let is_free = |cell: Cell| self.occupancy.get(cell).is_some_and(|value| value.is_free());
        let penalty = |cell: Cell| {
            let squeeze = f64::from((self.comfort - self.clearance[cell]).max(0.0)) * self.cell_size;
            ((cell.centre(self.cell_size) - subject).norm() + 2.0 * squeeze, cell)
        };
        SEARCH_RADII.into_iter().find_map(|radius| {
            let mut candidates = Vec::from_iter(
                self.square(subject, radius).cells().filter(|&cell| self.can_reach(cell)).map(penalty),
            );
            candidates.sort_by(|a, b| a.0.total_cmp(&b.0));
            let mut cells = candidates.into_iter().map(|(_, cell)| cell);
            cells
                .find(|cell| cells_between(subject, cell.centre(self.cell_size), self.cell_size).all(is_free))
        })
    }

    /// Whether a frontier that is out of reach hides no more than the inside of a wall or of a piece of furniture.
    pub(in crate::planning) fn is_crevice(&self, frontier: Point, robot_radius_m: f64) -> bool {
        let near = self.square(frontier, SEARCH_RADII[0].max(2.0 * robot_radius_m));
        self.pocket_m2(frontier).is_some() || !near.cells().any(|cell| self.is_passable(cell))
    }

    fn square(&self, centre: Point, reach_m: f64) -> Bounds {
        Bounds::around(self.cell_of(centre), (reach_m / self.cell_size).ceil() as i32)
    }
}
