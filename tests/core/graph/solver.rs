//! The sparse solver, against dense algebra and against GTSAM.

use nalgebra::{DMatrix, Matrix3, Vector3};
use rand::{Rng, SeedableRng};
use siren_slam::internals::geometry::{Pose, PoseEstimate};
use siren_slam::internals::slam::solver::{Constraint, solve};

use super::g2o;
use crate::support::shared;

/// Random poses, and exact constraints along a chain and between random pairs.
fn random_graph(seed: u64, size: usize) -> (Vec<Pose>, Vec<Constraint>) {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(seed);
    let poses: Vec<Pose> = (0..size)
        .map(|_| {
            Pose::new(rng.random_range(-9.0..9.0), rng.random_range(-9.0..9.0), rng.random_range(-3.0..3.0))
        })
        .collect();
    let mut pairs: Vec<_> = (1..size).map(|to| (to - 1, to)).collect();
    pairs.extend(
        (0..size).map(|_| (rng.random_range(0..size), rng.random_range(0..size))).filter(|(a, b)| a != b),
    );
    let constraint = |(from, to): (usize, usize)| {
        let root = Matrix3::from_fn(|_, _| rng.random_range(-3.0..3.0));
        let information = root * root.transpose() + Matrix3::identity();
        Constraint { from, to, measurement: poses[from].inverse() * poses[to], information }
    };
    let constraints = pairs.into_iter().map(constraint).collect();
    (poses, constraints)
}

#[test]
fn marginals_are_those_of_the_dense_inverse() {
    for seed in 0..5 {
        let (truth, constraints) = random_graph(seed, 25);
        let start = truth
            .iter()
            .zip(0..)
            .map(|(pose, id)| pose.plus(Vector3::new(0.2, -0.1, 0.1) * f64::from(id % 3)))
            .collect();
        let marginals = solve(start, &constraints, 1e-10).unwrap().marginals();

        // The information by numerical derivatives along the map's axes, which shares nothing with the solver.
        let mut information = DMatrix::<f64>::zeros(72, 72);
        for constraint in &constraints {
            let jacobian = DMatrix::from_fn(3, 72, |row, column| {
                let mut moved = truth.clone();
                moved[column / 3 + 1] = moved[column / 3 + 1].plus(Vector3::ith(column % 3, 1e-6));
                (constraint.measurement.inverse() * moved[constraint.from].inverse() * moved[constraint.to])
                    .minus(Pose::default())[row]
                    / 1e-6
            });
            information += jacobian.transpose() * constraint.information * jacobian;
        }
        let inverse = information.try_inverse().unwrap();
        for (id, marginal) in marginals.iter().enumerate().skip(1) {
            let expected = inverse.fixed_view::<3, 3>(3 * id - 3, 3 * id - 3);
            assert!(marginal.pose.minus(truth[id]).norm() < 1e-8);
            assert!(
                (marginal.covariance - expected).norm() < 1e-4 * expected.norm(),
                "seed {seed}, pose {id}"
            );
        }
    }
}

#[test]
fn a_pose_that_nothing_holds_has_no_solution() {
    let (mut poses, constraints) = random_graph(0, 5);
    poses.push(Pose::default());
    assert!(solve(poses, &constraints, 1e-6).is_none());
}

#[test]
fn compounding_and_inverting_carry_the_covariance_as_sampling_does() {
    let mut rng = rand_pcg::Pcg64::seed_from_u64(1);
    let a = PoseEstimate::with_sigmas(Pose::new(2.0, 1.0, 0.7), (0.02, 0.01));
    let b = PoseEstimate::with_sigmas(Pose::new(-3.0, 4.0, 2.0), (0.03, 0.02));
    let expected = (a * b).inverse();
    let mut draw = |of: &PoseEstimate| {
        of.pose.plus(
            of.covariance
                .diagonal()
                .map(|variance| variance.sqrt() * rng.sample::<f64, _>(rand_distr::StandardNormal)),
        )
    };
    let errors = (0..20_000).map(|_| (draw(&a) * draw(&b)).inverse().minus(expected.pose));
    let sampled = errors.map(|error| error * error.transpose()).sum::<Matrix3<f64>>() / 20_000.0;
    assert!((sampled - expected.covariance).norm() < 0.03 * sampled.norm());
}

#[test]
#[ignore = "reads ../shared"]
fn poses_and_marginals_are_gtsams() {
    let mut misses = vec![];
    for name in ["intel", "manhattan", "killian", "city10000"] {
        let read =
            |ending: &str| std::fs::read_to_string(shared(&format!("data/graphs/{name}.{ending}"))).unwrap();
        let (poses, constraints) = g2o::read(&read("g2o"));
        let ours = solve(poses, &constraints, 1e-6).unwrap().marginals();
        let theirs: Vec<_> = g2o::numbers(&read("marginals"), "").collect();
        assert_eq!(ours.len(), theirs.len());
        let errors = ours.iter().zip(&theirs).skip(1).map(|(ours, theirs)| {
            let (pose, covariance) =
                (Pose::new(theirs[1], theirs[2], theirs[3]), g2o::symmetric(&theirs[4..]));
            let own_frame = ours.moved_to(Pose::default()).covariance;
            [
                ours.pose.minus(pose).norm() / pose.position.norm().max(1.0),
                (own_frame - covariance).norm() / covariance.norm(),
            ]
        });
        let worst =
            errors.fold([0.0_f64; 2], |worst, error| [worst[0].max(error[0]), worst[1].max(error[1])]);
        println!("{name}: {worst:?}");
        misses.extend((worst[0].max(worst[1]) > 1e-4).then_some((name, worst)));
    }
    assert!(misses.is_empty(), "{misses:?}");
}
