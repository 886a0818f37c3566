//! The first metres of a robot that starts with next to nothing in sight.
//!
//! Whatever heading it loses before it has a wall to match turns the whole map, and no loop can win that back, since
//! the start cannot be recognised. So it takes the shortest and straightest way to a wall before it explores.

use crate::geometry::{Bounds, Cell, Point, direction};
use crate::grids::Occupancy;
use crate::planning::{Context, Costmap, Goal, Intent};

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
    /// The next step of the search, until that has ended once. With no wall in sight, it needs `has_work`: a visit
    /// within sigma_max.
    pub fn goal(&mut self, context: &Context, has_work: bool) -> Option<Goal> {
        let trail_m = context.memory.trail_m();
        let is_due = match *self {
            // A resumed map has its heading already, and a sensor with a blind side may have a wall right behind it.
            Self::NotBegun => trail_m == 0.0 && context.sees_all_round,
            Self::Sought(travelled_m) => {
                context.travelled_m > travelled_m && trail_m < PATIENCE_RANGES * context.sensor_range
            }
            Self::Over => false,
        };
        let goal =
            (is_due && !context.frontiers.is_empty()).then(|| towards_wall(context, has_work)).flatten();
        *self = if goal.is_some() { Self::Sought(context.travelled_m) } else { Self::Over };
        goal
    }
}

/// The nearest place on a wall within some range. A lone pillar is none, since it says little of the heading.
fn nearest_wall(costmap: &Costmap, robot: Point, range_m: f64) -> Option<Point> {
    let cells = |metres: f64| (metres / costmap.cell_size).ceil() as i32;
    let is_occupied = |cell: &Cell| costmap.occupancy.get(*cell).is_some_and(Occupancy::is_occupied);
    let goes_on = |cell: &Cell| {
        let square = Bounds::around(*cell, cells(WALL_EXTENT_M));
        square.cells().filter(|other| !square.grown(-2).contains(*other)).any(|other| is_occupied(&other))
    };
    let around =
        Bounds::around(costmap.cell_of(robot), cells(range_m)).intersection(costmap.occupancy.bounds());
    let distance = |cell: &Cell| (cell.centre(costmap.cell_size) - robot).norm();
    let mut obstacles = Vec::from_iter(around.cells().filter(is_occupied));
    obstacles.sort_by(|a, b| distance(a).total_cmp(&distance(b)));
    obstacles.into_iter().find(goes_on).map(|cell| cell.centre(costmap.cell_size))
}

/// The way to the nearest wall in sight, or straight on without one. There is none once a wall is near enough.
fn towards_wall(context: &Context, may_venture: bool) -> Option<Goal> {
    let (costmap, robot) = (&context.costmap, context.robot());
    let range_m = context.sensor_range;
    let offset = nearest_wall(costmap, robot, range_m).map(|wall| wall - robot);
    let offset = offset.or(may_venture.then(|| direction(context.estimate.pose.yaw) * range_m))?;
    let end = robot + offset.cap_magnitude(PATH_M);
    let is_due = offset.norm() > HOLDING_SHARE * range_m && costmap.is_clear(robot, end);
    is_due.then(|| Goal::along(vec![robot, end], STEP_M).with_intent(Intent::FindWall))
}
