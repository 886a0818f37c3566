//! The planner's prediction of the covariance against the filter's own equations, step by step.

use nalgebra::DMatrix;
use proptest::prelude::*;
use siren_slam::internals::planning::planners::{Covariance, Predictor};
use siren_slam::internals::slam::{LandmarkMap, NoiseModel};

use crate::support::{assert_close, seeded};

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_stretch_equals_its_single_steps(
        stretches in prop::collection::vec((0..70_usize, prop::sample::subsequence(vec![0_u8, 1, 2, 3, 4], 0..=4)), 1..8),
        process_variance in 1e-4..0.02,
    ) {
        let noise = NoiseModel { step_m: 0.1, process_variance, measurement_variance: 0.01 };
        let mut exact = DMatrix::from_fn(6, 6, |row, column| 0.01 + 0.1 * row.min(column) as f64);
        let map = LandmarkMap { landmarks: vec![], keys: vec![], joint_covariance: exact.clone(), noise };
        let (mut predicted, predictor) = (Covariance::of(&map), Predictor::new(noise));
        for (steps, in_view) in stretches {
            predictor.advance(&mut predicted, steps, &in_view);
            for _ in 0..steps {
                exact[(0, 0)] += process_variance;
                for row in in_view.iter().map(|&key| usize::from(key) + 1) {
                    let cross = exact.column(0) - exact.column(row);
                    exact -= &cross * cross.transpose() / (cross[0] - cross[row] + 0.01);
                }
            }
            assert_close(predicted.robot().into(), exact[(0, 0)], 1e-4);
            assert_close(predicted.between(0, 4).into(), exact[(1, 1)] + exact[(5, 5)] - 2.0 * exact[(1, 5)], 2e-3);
        }
    }
}
