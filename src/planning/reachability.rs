//! The part of the terrain that the robot can reach, and the ways there.

use std::cell::RefCell;

use super::flood::{Flood, straighten};
use super::{PlannerParams, Situation, Terrain};
use crate::geometry::{Cell, Point, Raster, Run, connected_runs, runs};

/// What is within reach is known at once. The cost of a way takes time by the area that is nearer than its end.
pub(super) struct Reachability<'a> {
    pub params: &'a PlannerParams,
    pub situation: &'a Situation<'a>,
    pub terrain: Terrain,
    /// The passable cells at which the robot's ways begin, nearest first. That is its own, unless it stands too near a wall.
    pub exits: Vec<Cell>,
    /// The cells that the robot can get to and may stay in.
    pub runs: Vec<Run>,
    is_reachable: Raster<bool>,
    flood: RefCell<Flood>,
}

impl<'a> Reachability<'a> {
    pub fn new(params: &'a PlannerParams, situation: &'a Situation<'a>, terrain: Terrain) -> Self {
        let robot = terrain.cell_of(situation.estimate.pose.position);
        let mut flood = Flood::new(&terrain, robot);
        let exits = if terrain.is_passable(robot) { vec![robot] } else { flood.exits(&terrain) };
        let runs = connected_runs(&runs(&terrain.tolls, |toll| toll > 0), exits.iter().copied());
        let mut is_reachable = Raster::filled(terrain.tolls.bounds(), false);
        runs.iter().for_each(|run| is_reachable.run_mut(run.first(), run.length()).fill(true));
        Self { params, situation, terrain, exits, runs, is_reachable, flood: flood.into() }
    }

    pub fn robot(&self) -> Point {
        self.situation.estimate.pose.position
    }

    /// Whether the robot can get to a cell and may stay there.
    pub fn can_reach(&self, cell: Cell) -> bool {
        self.is_reachable.get(cell) == Some(true)
    }

    /// The index of every cell that the robot can get to, nearest first.
    pub fn nearest_first(&self) -> Vec<u32> {
        self.flood.borrow_mut().order(&self.terrain).to_vec()
    }

    /// The cost of the way to a cell, in metres of easy going.
    pub fn cost(&self, cell: Cell) -> Option<f64> {
        self.flood.borrow_mut().cost(&self.terrain, cell)
    }

    /// The centres of the cells on the cheapest way to a reachable one.
    pub fn steps_to(&self, cell: Cell) -> Vec<Point> {
        self.flood.borrow_mut().path_to(&self.terrain, cell)
    }

    /// The shortest comfortable path to a reachable cell.
    pub fn path_to(&self, cell: Cell) -> Vec<Point> {
        straighten(&self.terrain, &self.steps_to(cell), f64::INFINITY)
    }
}
