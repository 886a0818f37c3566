//! What the graph foresees of a closure, against what solving with that closure gives.

use nalgebra::Matrix3;
use siren_slam::internals::geometry::{Pose, PoseEstimate};
use siren_slam::internals::slam::solver::{Constraint, solve};

#[test]
fn the_rank_3_update_gives_the_marginals_of_solving_again() {
    let step = Pose::new(1.0, 0.1, 0.2);
    let poses = Vec::from_iter(
        std::iter::successors(Some(Pose::new(2.0, 1.0, 0.4)), |pose| Some(*pose * step)).take(30),
    );
    let between = |from: usize, to: usize| {
        Constraint::new(from, to, &PoseEstimate::with_sigmas(poses[from].inverse() * poses[to], (0.05, 0.01)))
    };
    let mut constraints = Vec::from_iter((1..30).map(|to| between(to - 1, to)).chain([between(8, 14)]));
    let before = solve(poses.clone(), &constraints, 1e-9).unwrap();
    let (reductions, _) = before.reductions(&between(3, 28)).unwrap();
    constraints.push(between(3, 28));
    let after = solve(poses.clone(), &constraints, 1e-9).unwrap().marginals();
    for ((old, reduction), new) in before.marginals().iter().zip(&reductions).zip(&after) {
        assert!((old.covariance - reduction - new.covariance).amax() < 1e-9);
    }
    assert!(reductions[28] != Matrix3::zeros() && after[28].sigma() < before.marginals()[28].sigma() / 2.0);
}
