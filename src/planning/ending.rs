//! Why exploration ends, and what it has then left.

use super::goal::Subject;
use super::reachability::Reachability;
use super::strategy::Strategy;
use super::{Memory, PlannerKind, StopReason};
use crate::frontier::FrontierKind;
use crate::geometry::Point;

/// The places of those frontiers out of reach that may hide something worth seeing.
pub(super) fn unreached(reachability: &Reachability, left: &[Subject]) -> Vec<Point> {
    left.iter().filter(|subject| !reachability.is_crevice(subject)).map(|subject| subject.centre).collect()
}

/// The reason to stop when a strategy has nothing more to do. It adds what `gain` leaves to those places.
pub(super) fn stop_reason(
    reachability: &Reachability,
    strategy: &dyn Strategy,
    memory: &Memory,
    places: &mut Vec<Point>,
) -> StopReason {
    let (open, closed) = reachability.goals(FrontierKind::Classical, memory);
    let open = strategy.wanted(reachability, open);
    // A robot that is walled in, or outside its boundary, has explored nothing.
    let is_free = !reachability.exits.is_empty();
    let reason = match (
        open.is_empty(),
        is_free && places.is_empty() && unreached(reachability, &closed).is_empty(),
    ) {
        (false, _) => StopReason::UncertaintyLimit,
        (true, false) => StopReason::Unreachable,
        (true, true) => StopReason::Explored,
    };
    if reachability.params.planner == PlannerKind::Gain {
        places.extend(open.iter().map(|goal| goal.subject.centre));
    }
    reason
}
