//! A planner that is written outside the package, against the `Planner` trait alone.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use siren_slam::internals::planning::{Context, Executive, Goal, Memory, Planner, StopReason};

use super::{begin_in_room, finish};

/// Goes to the frontier that is longest for the cost of the way to it.
struct BestValue {
    goals: Arc<AtomicUsize>,
}

impl Planner for BestValue {
    fn choose(&mut self, context: &Context) -> Option<Goal> {
        let valued = context.frontiers.iter().filter_map(|frontier| {
            let cost = context.costmap.cost(frontier.cell)?;
            Some((frontier, frontier.cells as f64 / (1.0 + cost)))
        });
        let (frontier, _) = valued.max_by(|a, b| a.1.total_cmp(&b.1))?;
        self.goals.fetch_add(1, Ordering::Relaxed);
        Some(Goal::to_frontier(frontier, context.costmap.path_to(frontier.cell), context.params))
    }
}

#[test]
fn twenty_lines_explore_a_room() {
    let with = "sim.beams=360 sim.range_m=4 sim.period_s=0.2 robot.max_speed_m_s=0.5";
    let mut simulation = begin_in_room([-1.5, -1.5, 8.5, 5.5], &[[2.5, 1.5, 5.0, 2.5]], with);
    let (params, goals) = (simulation.setup().config.for_planner(), Arc::new(AtomicUsize::new(0)));
    let planner = Box::new(BestValue { goals: goals.clone() });
    simulation.pipeline().executive = Executive::with_planner(&params, Memory::default(), planner);
    let summary = finish(&mut simulation);
    assert!(summary.stop_reason == StopReason::Explored && summary.coverage > Some(0.98), "{summary:?}");
    assert!(goals.load(Ordering::Relaxed) > 2);
}
