//! Before giving up on a place that was once within reach, look again at what cut it off.
//!
//! That may be a door that has opened since, a person who has left, or a wall drawn from a wrong pose.

use super::Memory;
use super::goal::{Subject, Survey};
use super::pursuit::Pursuit;
use crate::geometry::Point;

/// The robot waits this far short of the closed way, in metres.
const STANDOFF: f64 = 0.3;

/// A pursuit to the nearest closed way that has tries left, on the route to one of `targets`.
pub(super) fn second_look(survey: &Survey, targets: &[Point], memory: &Memory) -> Option<Pursuit> {
    if targets.is_empty() {
        return None;
    }
    let (config, terrain) = (survey.config, &survey.terrain);
    let hopeful = Survey::new(config, survey.situation, terrain.with_open(memory.once_reachable()));
    let closed_way = |target: &Point| {
        let path = hopeful.flood.path_to(hopeful.viewpoint(*target)?);
        let cut = path.iter().position(|&point| survey.flood.cost(terrain.cell_of(point)).is_none())?;
        let stand = terrain.cell_of(path[cut.saturating_sub(1 + (STANDOFF / terrain.cell_size) as usize)]);
        let subject = Subject::place(path[cut]);
        memory.may_try(&subject, config).then_some((survey.flood.cost(stand)?, subject, stand))
    };
    let (_, subject, stand) = targets.iter().filter_map(closed_way).min_by(|a, b| a.0.total_cmp(&b.0))?;
    Some(Pursuit::to_look(subject, subject.centre, survey.path_to(stand), config.planning.blocked_wait_s))
}
