//! The first metres of a robot that starts with next to nothing in sight.
//!
//! Whatever heading it loses before it has a wall to match turns the whole map, and no loop can win that back, since
//! the start cannot be recognised. So it takes the shortest and straightest way to a wall before it explores.

use crate::geometry::{Bounds, Cell, Point, direction};
use crate::mapping::Occupancy;
use crate::planning::Terrain;
use crate::planning::pursuit::Pursuit;
use crate::planning::reachability::Reachability;
use crate::planning::strategy::Choice;

/// An obstacle is a wall if it goes on for this many metres.
const LEAST_WALL_M: f64 = 1.0;
/// A wall holds the heading once it is within this share of the LiDAR's range.
const HOLDING_SHARE: f64 = 0.6;
/// The robot gives up once its trail is this many times that range long.
const PATIENCE_RANGES: f64 = 5.0;
/// The robot looks for a wall again after this many metres.
const STEP_M: f64 = 0.3;
/// Its path is longer than that, so that it does not brake.
const PATH_M: f64 = 1.0;

#[derive(Clone, Debug, Default)]
pub struct FirstWall {
    is_over: bool,
}

impl FirstWall {
    /// The next step of the search, until that has ended once. With no wall in sight, it needs `has_work`: a target within sigma_max.
    pub fn pursuit(&mut self, choice: &Choice, has_work: bool) -> Option<Pursuit> {
        let patience_m = PATIENCE_RANGES * choice.reachability.situation.sensor_range;
        let is_due = !self.is_over && !choice.goals.is_empty() && choice.memory.trail_m() < patience_m;
        let pursuit = is_due.then(|| towards_wall(choice.reachability, has_work)).flatten();
        self.is_over = pursuit.is_none();
        pursuit
    }
}

/// The nearest place on a wall within some range. A pillar is none, since it says little of the heading.
fn nearest_wall(terrain: &Terrain, robot: Point, range_m: f64) -> Option<Point> {
    let cells = |metres: f64| (metres / terrain.cell_size).ceil() as i32;
    let is_occupied = |cell: &Cell| terrain.occupancy.get(*cell).is_some_and(Occupancy::is_occupied);
    let goes_on = |cell: &Cell| {
        let square = Bounds::around(*cell, cells(LEAST_WALL_M));
        square.cells().filter(|other| !square.grown(-2).contains(*other)).any(|other| is_occupied(&other))
    };
    let around =
        Bounds::around(terrain.cell_of(robot), cells(range_m)).intersection(terrain.occupancy.bounds());
    let distance = |cell: &Cell| (cell.centre(terrain.cell_size) - robot).norm();
    let mut obstacles = Vec::from_iter(around.cells().filter(is_occupied));
    obstacles.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    obstacles.into_iter().find(goes_on).map(|cell| cell.centre(terrain.cell_size))
}

/// The way to the nearest wall in sight, or straight on without one. There is none once a wall is near enough.
fn towards_wall(reachability: &Reachability, may_venture: bool) -> Option<Pursuit> {
    let (terrain, situation, robot) = (&reachability.terrain, reachability.situation, reachability.robot());
    let range_m = situation.sensor_range;
    let offset = nearest_wall(terrain, robot, range_m).map(|wall| wall - robot);
    let offset = offset.or(may_venture.then(|| direction(situation.estimate.pose.yaw) * range_m))?;
    let end = robot + offset.cap_magnitude(PATH_M);
    let is_due = offset.norm() > HOLDING_SHARE * range_m && terrain.is_clear(robot, end);
    is_due.then(|| Pursuit::along(vec![robot, end], STEP_M))
}
