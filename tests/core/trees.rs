//! RRT and RRT*, with both costs.

use nalgebra::{DMatrix, Matrix2};
use rand::{Rng, SeedableRng};
use siren_slam::internals::config::Config;
use siren_slam::internals::geometry::*;
use siren_slam::internals::grids::{Grids, Occupancy};
use siren_slam::internals::map::PoseGraph;
use siren_slam::internals::planning::planners::{Cost, Length, Tree, UncertaintyAware};
use siren_slam::internals::planning::*;
use siren_slam::internals::slam::{Landmark, LandmarkMap, NoiseModel};

use crate::support::assert_close;

const ROOT: Point = Point::new(1.0, 1.0);
const GOAL: Point = Point::new(19.0, 1.0);

/// A hall of 20 m by 10 m, with a wall that reaches `wall` cells in from the middle of its lower side.
fn hall(wall: i32) -> (Grids, Costmap) {
    let config = Config::default();
    let mut grids = Grids::new(&config.mapping, 1.0);
    for cell in Bounds::new(Cell::new(0, 0), 200, 100).cells() {
        grids
            .occupancy
            .set(cell, if cell.x == 100 && cell.y < wall { Occupancy::OCCUPIED } else { Occupancy::FREE });
    }
    let costmap = Costmap::new(&config.for_planner(), &grids.occupancy, ROOT, &Memory::default());
    (grids, costmap)
}

fn grow<'a, C: Cost>(
    costmap: &'a Costmap,
    params: &'a RrtParams,
    cost: C,
    rewires: bool,
) -> (Tree<'a, C>, Vec<usize>) {
    let (mut tree, mut rng) =
        (Tree::new(costmap, params, cost, ROOT, 200.0, rewires), rand_pcg::Pcg64::seed_from_u64(1));
    let mut sample = || Point::new(rng.random_range(0.0..20.0), rng.random_range(0.0..10.0));
    let nodes = (0..params.samples).filter_map(|_| tree.grow(sample())).collect();
    (tree, nodes)
}

#[test]
fn rewiring_comes_near_the_shortest_path_and_a_plain_tree_does_not() {
    let ((_, costmap), params) = (hall(60), RrtParams::default());
    let shortest = 2.0 * (Point::new(10.0, 6.3) - ROOT).norm();
    let length = |rewires: bool| {
        let (mut tree, _) = grow(&costmap, &params, Length, rewires);
        let goal = tree.connect(GOAL).unwrap();
        let path = tree.path_to(goal);
        let mut cells = path.windows(2).flat_map(|leg| cells_between(leg[0], leg[1], 0.1));
        assert!(!cells.any(|cell| (cell.x - 100).abs() <= 2 && cell.y < 61));
        path_length(&path) / shortest
    };
    assert!((1.0..1.03).contains(&length(true)), "{}", length(true));
    assert!(length(false) > 1.08);
}

#[test]
fn the_uncertainty_aware_tree_goes_by_a_landmark_and_keeps_its_costs_true() {
    let ((grids, _), mut params, memory) = (hall(0), Config::default().for_planner(), Memory::default());
    params.rrt = RrtParams::default();
    let landmark =
        Landmark { id: 0, position: Point::new(12.0, 9.0), covariance: Matrix2::identity() * 0.01 };
    let noise = NoiseModel { step_m: 0.1, process_variance: 0.01, measurement_variance: 0.01 };
    let landmarks = LandmarkMap {
        landmarks: vec![landmark],
        keys: vec![],
        joint_covariance: DMatrix::zeros(1, 1),
        noise,
    };
    let estimate = PoseEstimate::isotropic(Pose { position: ROOT, yaw: 0.0 }, 0.25);
    let situation = Situation {
        graph: &PoseGraph::default(),
        sees_all_round: true,
        estimate,
        grids: &grids,
        frontiers: &[],
        landmarks: Some(&landmarks),
        sensor_range: 5.0,
    };
    let sees = |point: &Point| (point - landmark.position).norm() <= 5.0;

    for (weight, root_term, landmark_term) in [(1.0, 100.0, 20.0), (0.0, 2.5, 0.0)] {
        params.rrt.landmark_weight = weight;
        let context = Context::new(&params, &situation, &memory);
        let (mut tree, nodes) = grow(&context.costmap, &params.rrt, UncertaintyAware::new(&context), true);
        let goal = tree.connect(GOAL).unwrap();
        assert!(tree.path_to(goal).iter().any(sees));
        for node in nodes {
            let path = tree.path_to(node);
            let (blind_from, term) =
                path.iter().rposition(sees).map_or((0, root_term), |last| (last, landmark_term));
            assert_eq!(path[0], ROOT);
            assert_close(
                tree.cost(node).into(),
                path_length(&path) + path_length(&path[blind_from..]) + term,
                1e-4,
            );
        }
    }
}
