//! Why exploration ends, and what it has then left.

use crate::geometry::Point;
use crate::planning::{Context, FrontierGoal, PlannerKind, StopReason, Target};

/// The places of those frontiers out of reach that may hide something worth seeing.
pub(super) fn unreached(context: &Context, left: &[Target]) -> Vec<Point> {
    let places = left.iter().map(|target| target.position);
    places.filter(|&place| !context.costmap.is_crevice(place, context.params.robot_radius_m)).collect()
}

/// The reason to stop when the planner has nothing more to do, given the classical frontiers that are `open` to the
/// robot and those that are not. It adds what `gain` leaves to the unreached `places`.
pub(super) fn stop_reason(
    context: &Context,
    open: &[FrontierGoal],
    closed: &[Target],
    places: &mut Vec<Point>,
) -> StopReason {
    if !open.is_empty() {
        if context.params.planner == PlannerKind::Gain {
            places.extend(open.iter().map(|goal| goal.target.position));
        }
        return StopReason::UncertaintyLimit;
    }
    // A robot that is walled in, or outside its boundary, has explored nothing.
    let is_free = !context.costmap.exits().is_empty();
    if is_free && places.is_empty() && unreached(context, closed).is_empty() {
        StopReason::Explored
    } else {
        StopReason::Unreachable
    }
}
