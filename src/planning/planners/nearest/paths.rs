//! Grows a tree over all that the robot can reach, and reads the paths to the frontiers off it.

use rand::Rng;

use super::{Cost, Tree};
use crate::geometry::Point;
use crate::planning::{Context, FrontierGoal};

/// A path to each frontier, unless there is no frontier or the robot is walled in. With `rewires` it is an RRT*.
pub fn paths_by_tree(
    context: &Context,
    frontiers: &[FrontierGoal],
    cost: impl Cost,
    rewires: bool,
    rng: &mut impl Rng,
) -> Option<Vec<Vec<Point>>> {
    if frontiers.is_empty() {
        return None;
    }
    let (costmap, params) = (&context.costmap, &context.params.rrt);
    let (cells, way_out) = (costmap.cells_by_cost(), costmap.steps_to(*costmap.exits().first()?));
    let (root, lead_in) = way_out.split_last()?;
    let area = cells.len() as f64 * costmap.cell_size.powi(2);
    let mut tree = Tree::new(costmap, params, cost, *root, area, rewires);
    for _ in 0..params.samples {
        let cell = cells[rng.random_range(0..cells.len())];
        let jitter = Point::new(rng.random_range(-0.5..0.5), rng.random_range(-0.5..0.5));
        tree.grow(cell.centre(costmap.cell_size) + jitter * costmap.cell_size);
    }
    let nodes =
        Vec::from_iter(frontiers.iter().map(|goal| tree.connect(goal.cell.centre(costmap.cell_size))));
    // A tree can miss a narrow door. The frontier behind it is still reachable, over the grid.
    let paths = frontiers.iter().zip(nodes).map(|(goal, node)| match node {
        Some(node) => [lead_in, &tree.path_to(node)].concat(),
        None => costmap.path_to(goal.cell),
    });
    Some(paths.collect())
}
