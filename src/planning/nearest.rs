//! The paper's planners: grow one tree, and take the goal whose path is shortest.

use rand::Rng;
use rand_pcg::Pcg64Mcg;

use super::goal::Goal;
use super::pursuit::Pursuit;
use super::reachability::Reachability;
use super::strategy::{Choice, Strategy};
use super::{Cost, Intent, Length, PlannerKind, Tree, UncertaintyAware};
use crate::frontier::FrontierKind;
use crate::geometry::{Point, path_length};

/// `pps1` to `pps4`.
#[derive(Clone, Debug)]
pub(super) struct NearestFrontier;

impl Strategy for NearestFrontier {
    fn choose(&mut self, choice: &Choice, rng: &mut Pcg64Mcg) -> Option<Pursuit> {
        let (goal, path) = nearest(choice.reachability, choice.goals, rng)?;
        let params = choice.reachability.params;
        let intent = match params.planner.frontier_kind() {
            FrontierKind::Classical => Intent::Explore,
            FrontierKind::Uncertainty => Intent::UncertaintyFrontier,
        };
        Some(Pursuit::to_goal(&goal, path, params).with_intent(intent))
    }
}

/// The goal to visit next, and the path to it.
fn nearest(reachability: &Reachability, goals: &[Goal], rng: &mut impl Rng) -> Option<(Goal, Vec<Point>)> {
    if goals.is_empty() {
        return None;
    }
    if reachability.params.planner == PlannerKind::Pps1 {
        return search(reachability, goals, Length, false, rng);
    }
    let cost = UncertaintyAware::new(
        &reachability.terrain,
        reachability.situation,
        reachability.params.rrt.landmark_weight,
    );
    search(reachability, goals, cost, true, rng)
}

fn search(
    reachability: &Reachability,
    goals: &[Goal],
    cost: impl Cost,
    rewires: bool,
    rng: &mut impl Rng,
) -> Option<(Goal, Vec<Point>)> {
    let (terrain, params, cells) =
        (&reachability.terrain, &reachability.params.rrt, reachability.nearest_first());
    let way_out = reachability.steps_to(*reachability.exits.first()?);
    let (root, lead_in) = way_out.split_last()?;
    let area = cells.len() as f64 * terrain.cell_size.powi(2);
    let mut tree = Tree::new(terrain, params, cost, *root, area, rewires);
    for _ in 0..params.samples {
        let cell = terrain.room.cell_at(cells[rng.random_range(0..cells.len())] as usize);
        let jitter = Point::new(rng.random_range(-0.5..0.5), rng.random_range(-0.5..0.5));
        tree.grow(cell.centre(terrain.cell_size) + jitter * terrain.cell_size);
    }
    let nodes: Vec<_> = goals.iter().map(|goal| tree.connect(goal.cell.centre(terrain.cell_size))).collect();
    // A tree can miss a narrow door. The goal behind it is still reachable, over the grid.
    let paths = goals.iter().zip(nodes).map(|(goal, node)| match node {
        Some(node) => (*goal, [lead_in, &tree.path_to(node)].concat()),
        None => (*goal, reachability.path_to(goal.cell)),
    });
    paths.min_by(|a, b| path_length(&a.1).total_cmp(&path_length(&b.1)))
}
