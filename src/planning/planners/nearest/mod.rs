//! The paper's planners, `pps1` to `pps4`: grow one tree, and go to the frontier whose path is shortest.

mod cost;
mod paths;
mod point_index;
mod rrt;

pub use cost::{Cost, Length, UncertaintyAware};
use rand_pcg::Pcg64Mcg;
pub use rrt::Tree;

use self::paths::paths_by_tree;
use crate::geometry::path_length;
use crate::planning::{Context, Goal, Planner};

pub struct NearestFrontier {
    /// Whether its tree is the uncertainty-aware RRT*, and not a plain RRT.
    pub is_uncertainty_aware: bool,
    pub rng: Pcg64Mcg,
}

impl Planner for NearestFrontier {
    fn choose(&mut self, context: &Context) -> Option<Goal> {
        let frontiers = context.nearest_first();
        let paths = if self.is_uncertainty_aware {
            paths_by_tree(context, &frontiers, UncertaintyAware::new(context), true, &mut self.rng)?
        } else {
            paths_by_tree(context, &frontiers, Length, false, &mut self.rng)?
        };
        let ways = frontiers.iter().zip(paths);
        let (frontier, path) = ways.min_by(|a, b| path_length(&a.1).total_cmp(&path_length(&b.1)))?;
        Some(Goal::to_frontier(frontier, path, context.params))
    }
}
