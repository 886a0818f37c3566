//! The first metres of a robot that starts with next to nothing in sight.
//!
//! Whatever heading it loses before it has a wall to match turns the whole map, and no loop can win that back, since
//! the start cannot be recognised. So it takes the shortest and straightest way to a wall before it explores.

use crate::geometry::{Bounds, Cell, Point, direction};
use crate::mapping::Occupancy;
use crate::planning::pursuit::Pursuit;
use crate::planning::reachability::Reachability;
use crate::planning::strategy::Choice;
use crate::planning::{Intent, Terrain};

/// An obstacle counts as a wall if there is more of it, or another, this many metres away.
const WALL_EXTENT_M: f64 = 1.0;
/// A wall holds the heading once it is within this share of the LiDAR's range.
const HOLDING_SHARE: f64 = 0.6;
/// The robot gives up once its trail is this many times that range long.
const PATIENCE_RANGES: f64 = 5.0;
/// The robot looks for a wall again after this many metres.
const STEP_M: f64 = 0.3;
/// Its path is longer than that, so that it does not brake.
const PATH_M: f64 = 1.0;

#[derive(Clone, Copy, Debug, Default)]
pub enum FirstWall {
    #[default]
    NotBegun,
    /// The robot had travelled this many metres when it took the last step.
    Sought(f64),
    Over,
}

impl FirstWall {
    /// The next step of the search, until that has ended once. With no wall in sight, it needs `has_work`: a target
    /// within sigma_max.
    pub fn pursuit(&mut self, choice: &Choice, has_work: bool) -> Option<Pursuit> {
        let (situation, trail_m) = (choice.reachability.situation, choice.memory.trail_m());
        let is_due = match *self {
            // A resumed map has its heading already, and a sensor with a blind side may have a wall right behind it.
            Self::NotBegun => trail_m == 0.0 && situation.sees_all_round,
            Self::Sought(travelled_m) => {
                choice.travelled_m > travelled_m && trail_m < PATIENCE_RANGES * situation.sensor_range
            }
            Self::Over => false,
        };
        let pursuit = (is_due && !choice.goals.is_empty())
            .then(|| towards_wall(choice.reachability, has_work))
            .flatten();
        *self = if pursuit.is_some() { Self::Sought(choice.travelled_m) } else { Self::Over };
        pursuit
    }
}

/// The nearest place on a wall within some range. A lone pillar is none, since it says little of the heading.
fn nearest_wall(terrain: &Terrain, robot: Point, range_m: f64) -> Option<Point> {
    let cells = |metres: f64| (metres / terrain.cell_size).ceil() as i32;
    let is_occupied = |cell: &Cell| terrain.occupancy.get(*cell).is_some_and(Occupancy::is_occupied);
    let goes_on = |cell: &Cell| {
        let square = Bounds::around(*cell, cells(WALL_EXTENT_M));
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
    is_due.then(|| Pursuit::along(vec![robot, end], STEP_M).with_intent(Intent::FindWall))
}
