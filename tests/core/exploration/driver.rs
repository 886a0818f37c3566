//! A model of Nav2 in one process, with the habits that were measured on the real one.

use std::collections::VecDeque;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;
use siren_slam::internals::control::{Answer, Velocity};
use siren_slam::internals::geometry::{Bounds, Cell, Point, Pose, Raster, wrap_angle};
use siren_slam::internals::sim::World;

const CELL_M: f64 = 0.1;
/// It plans through any gap that leaves the first clearance, and wedges in one that leaves less than the second.
const CLEARANCE_M: (f64, f64) = (0.23, 0.28);
const TOLERANCE: (f64, f64) = (0.24, 0.2);

struct Errand {
    goal: Pose,
    path: VecDeque<Point>,
    /// Until then it keeps to the path of the goal before.
    replans_at: f64,
    /// Since when it has been recovering, and for how long it will.
    recovery: Option<(f64, f64)>,
}

/// It plans on the true world, but only within the rectangle that its map covers.
pub struct Driver {
    clearance: Raster<f64>,
    errand: Option<Errand>,
    random: Pcg64Mcg,
    /// It has no TF before this time.
    ready_at: f64,
}

impl Driver {
    pub fn new(world: &World, seed: u64) -> Self {
        let cells =
            world.outlines().concat().into_iter().map(|end| Bounds::around(Cell::containing(end, CELL_M), 1));
        let bounds = cells.fold(Bounds::default(), Bounds::union);
        let clearances = bounds.cells().map(|cell| world.clearance(cell.centre(CELL_M))).collect();
        let mut random = Pcg64Mcg::seed_from_u64(seed);
        let ready_at = random.random_range(0.0..8.0);
        Self { clearance: Raster::from_values(bounds, clearances).unwrap(), errand: None, random, ready_at }
    }

    fn room(&self, point: Point) -> f64 {
        self.clearance.get(Cell::containing(point, CELL_M)).unwrap_or(0.0)
    }

    /// The cheapest way to the goal, or else to the nearest place within 0.5 m of it.
    fn search(&self, from: Point, goal: Point) -> VecDeque<Point> {
        let (start, mut parents) = (Cell::containing(from, CELL_M), self.clearance.map(|_| None));
        let mut open = std::collections::BinaryHeap::from([(0, start, start)]);
        let (mut nearest, mut least) = (None, 0.5);
        while let Some((cost, cell, parent)) = open.pop().filter(|_| least > CELL_M) {
            if parents[cell].is_some() {
                continue;
            }
            parents[cell] = Some(parent);
            let miss = (cell.centre(CELL_M) - goal).norm();
            (nearest, least) = if miss < least { (Some(cell), miss) } else { (nearest, least) };
            for next in Bounds::around(cell, 1).cells() {
                let (room, length) =
                    (self.room(next.centre(CELL_M)), (next.centre(1.0) - cell.centre(1.0)).norm());
                if room > CLEARANCE_M.0 && parents[next].is_none() {
                    open.push((cost - (length * (10.0 + 100.0 * (0.55 - room).max(0.0))) as i32, next, cell));
                }
            }
        }
        let back = std::iter::successors(nearest, |cell| parents[*cell].filter(|parent| parent != cell));
        Vec::from_iter(back.map(|cell| cell.centre(CELL_M))).into_iter().rev().collect()
    }

    /// Takes the goal that it should have, and gives its command and whatever it has to say. `map` is its map's extent.
    pub fn step(
        &mut self,
        wanted: Option<Pose>,
        time: f64,
        robot: Pose,
        map: Bounds,
    ) -> (Velocity, Option<Answer>) {
        let old = self.errand.take();
        let Some(goal) = wanted else { return Default::default() };
        let ending = |answer| (Velocity::default(), Some(answer));
        let mut errand = match old {
            Some(old) if old.goal == goal => old,
            Some(old) => Errand { goal, replans_at: time + self.random.random_range(0.0..1.0), ..old },
            None => Errand { goal, path: VecDeque::new(), replans_at: time, recovery: None },
        };
        if time >= errand.replans_at {
            if time < self.ready_at {
                return ending(Answer::Aborted(202));
            }
            if !map.contains(Cell::containing(goal.position, CELL_M)) {
                return ending(Answer::Aborted(204));
            }
            (errand.path, errand.replans_at) = (self.search(robot.position, goal.position), f64::INFINITY);
        }
        while errand.path.len() > 1 && (errand.path[0] - robot.position).norm() < 0.25 {
            errand.path.pop_front();
        }
        let is_wedged = errand.path.iter().take(2).any(|point| self.room(*point) < CLEARANCE_M.1);
        let command = match errand.path.front().zip(errand.path.back()) {
            Some((_, end)) if (end - robot.position).norm() < TOLERANCE.0 && errand.path.len() < 4 => {
                let turn = wrap_angle(goal.yaw - robot.yaw);
                if turn.abs() < TOLERANCE.1 || errand.replans_at.is_finite() {
                    return ending(Answer::Succeeded);
                }
                Velocity { linear: 0.0, angular: 2.0 * turn }
            }
            Some((next, end)) if !is_wedged => {
                let ahead = robot.inverse() * *next;
                let (bearing, speed) =
                    (ahead.y.atan2(ahead.x), if (end - robot.position).norm() < 0.55 { 0.2 } else { 0.5 });
                errand.recovery = None;
                Velocity { linear: if bearing.abs() < 0.5 { speed } else { 0.0 }, angular: 2.5 * bearing }
            }
            _ => {
                let (since, lasts) =
                    *errand.recovery.get_or_insert((time, self.random.random_range(25.0..35.0)));
                if time > since + lasts {
                    return ending(Answer::Aborted(104));
                }
                Velocity::default()
            }
        };
        self.errand = Some(errand);
        (command, None)
    }
}
