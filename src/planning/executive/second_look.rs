//! Before giving up on a place that was once within reach, look again at what cut it off, and then try it.
//!
//! That may be a door that has opened since, a person who has left, a wall drawn from a wrong pose, or a
//! narrow way whose walls have thickened on the map since the robot came through.

use std::collections::BTreeSet;

use super::Memory;
use crate::geometry::{Cell, Point};
use crate::grids::OccupancyMap;
use crate::planning::{Context, Goal, Intent, Target};

/// The robot waits this far short of the closed way, in metres.
const STANDOFF: f64 = 0.3;
/// A try at it ends this far beyond, in metres.
const THROUGH: f64 = 1.5;

/// The side of the smallest square of lost space that is worth a look, in metres.
const VANISHED_M: f64 = 0.4;

/// Places that were within reach and are unknown again: the map takes back what lies behind a door that has shut,
/// if it had only guessed at that. Each is the corner of a square that has gone.
pub(super) fn vanished(map: &OccupancyMap, memory: &Memory) -> Vec<Point> {
    let step = (VANISHED_M / map.cell_size()).round().max(1.0) as i32;
    let is_sample = |cell: &Cell| cell.x % step == 0 && cell.y % step == 0 && map.get(*cell).is_unknown();
    let gone = BTreeSet::from_iter(memory.once_reachable().filter(is_sample));
    let is_corner = |cell: &&Cell| {
        [(step, 0), (0, step), (step, step)].iter().all(|&(x, y)| gone.contains(&cell.offset(x, y)))
    };
    gone.iter().filter(is_corner).map(|cell| cell.centre(map.cell_size())).collect()
}

/// A goal at the nearest closed way that has tries left, on the route to one of `places`.
pub(super) fn second_look(context: &Context, places: &[Point], memory: &Memory) -> Option<Goal> {
    if places.is_empty() {
        return None;
    }
    let (params, costmap) = (context.params, &context.costmap);
    let hopeful = costmap.with_open(memory.once_reachable());
    let cells = |metres: f64| (metres / costmap.cell_size) as usize;
    let closed_way = |place: &Point| {
        let itself = Some(costmap.cell_of(*place)).filter(|cell| hopeful.cost(*cell).is_some());
        let path = hopeful.steps_to(hopeful.viewpoint(*place).or(itself)?);
        let cut = path.iter().position(|&point| costmap.cost(costmap.cell_of(point)).is_none())?;
        let stand = costmap.cell_of(path[cut.saturating_sub(1 + cells(STANDOFF))]);
        let (target, beyond) = (Target::place(path[cut]), path[(cut + cells(THROUGH)).min(path.len() - 1)]);
        memory.may_try(&target, params).then_some((costmap.cost(stand)?, target, stand, beyond))
    };
    let (_, target, stand, beyond) =
        places.iter().filter_map(closed_way).min_by(|a, b| a.0.total_cmp(&b.0))?;
    let goal = if memory.has_tried(&target, 1.0, params) {
        Goal::to_force(target, hopeful.path_to(costmap.cell_of(beyond)))
    } else {
        Goal::to_look(target, target.position, costmap.path_to(stand), params.planning.blocked_wait_s)
    };
    Some(goal.with_intent(Intent::RetryWay))
}
