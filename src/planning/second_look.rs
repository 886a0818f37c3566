//! Before giving up on a place that was once within reach, look again at what cut it off, and then try it.
//!
//! That may be a door that has opened since, a person who has left, a wall drawn from a wrong pose, or a
//! narrow way whose walls have thickened on the map since the robot came through.

use std::collections::BTreeSet;

use super::goal::Subject;
use super::pursuit::Pursuit;
use super::reachability::Reachability;
use super::{Intent, Memory};
use crate::geometry::{Cell, Point};
use crate::mapping::OccupancyMap;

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

/// A pursuit to the nearest closed way that has tries left, on the route to one of `targets`.
pub(super) fn second_look(
    reachability: &Reachability,
    targets: &[Point],
    memory: &Memory,
) -> Option<Pursuit> {
    if targets.is_empty() {
        return None;
    }
    let (params, terrain) = (reachability.params, &reachability.terrain);
    let hopeful =
        Reachability::new(params, reachability.situation, terrain.with_open(memory.once_reachable()));
    let cells = |metres: f64| (metres / terrain.cell_size) as usize;
    let closed_way = |target: &Point| {
        let itself = Some(terrain.cell_of(*target)).filter(|cell| hopeful.cost(*cell).is_some());
        let path = hopeful.steps_to(hopeful.viewpoint(*target).or(itself)?);
        let cut = path.iter().position(|&point| reachability.cost(terrain.cell_of(point)).is_none())?;
        let stand = terrain.cell_of(path[cut.saturating_sub(1 + cells(STANDOFF))]);
        let (subject, beyond) = (Subject::place(path[cut]), path[(cut + cells(THROUGH)).min(path.len() - 1)]);
        memory.may_try(&subject, params).then_some((reachability.cost(stand)?, subject, stand, beyond))
    };
    let (_, subject, stand, beyond) =
        targets.iter().filter_map(closed_way).min_by(|a, b| a.0.total_cmp(&b.0))?;
    let pursuit = if memory.has_tried(&subject, 1.0, params) {
        Pursuit::to_force(subject, hopeful.path_to(terrain.cell_of(beyond)))
    } else {
        Pursuit::to_look(subject, subject.centre, reachability.path_to(stand), params.planning.blocked_wait_s)
    };
    Some(pursuit.with_intent(Intent::RetryWay))
}
