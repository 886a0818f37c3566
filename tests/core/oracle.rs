//! The measures against independently computed values, and against the paper's published grids.

use serde_json::Value;
use siren_slam::internals::geometry::{Bounds, Cell, Raster};
use siren_slam::internals::uncertainty::*;

use crate::support::{assert_close, shared};

fn oracle(section: &str) -> Value {
    serde_json::from_str::<Value>(include_str!("../fixtures/oracle.json")).unwrap()[section].clone()
}

fn rows(section: &str) -> Vec<Value> {
    let rows = oracle(section).as_array().unwrap().clone();
    assert!(!rows.is_empty());
    rows
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn numbers<const N: usize>(value: &Value) -> [f64; N] {
    std::array::from_fn(|index| number(&value[index]))
}

#[track_caller]
fn check(actual: f64, expected: &Value) {
    assert_close(actual, number(expected), 1e-9);
}

#[test]
fn the_appendix_example_in_three_dimensions() {
    let row = oracle("appendix");
    let axes: Vec<_> = numbers::<3>(&row["sigma"]).into_iter().zip(numbers::<3>(&row["s"])).collect();
    let scale = Scale::new(&axes);
    check(scale.beta(), &row["beta"]);
    check(logit(scale.beta()), &row["l_beta"]);
    check(scale.uncertainty(1.0), &row["a"]);
    check(scale.uncertainty(scale.beta()), &row["U_beta"]);
}

#[test]
fn beta_at_each_sigma_max() {
    for row in rows("beta") {
        let scale = Scale::planar(number(&row["sigma_max"]), number(&row["s"][0]));
        check(scale.beta(), &row["beta"]);
        check(logit(scale.beta()), &row["l_beta"]);
        check(scale.uncertainty(1.0), &row["a_paper"]);
        check(scale.uncertainty(scale.beta()), &row["U_beta_paper"]);
    }
}

#[test]
fn planar_dispersion_probabilities() {
    for row in rows("dp_2d") {
        let tolerance = if row["kind"] == "correlated" { 1e-6 } else { 1e-9 };
        let sides = numbers::<2>(&row["s"]);
        let dp = dispersion_probability_2d(numbers(&row["cov"]), sides);
        let uncertainty = Scale::new(&sides.map(|side| (1.0, side))).uncertainty(dp);
        assert_close(dp, number(&row["dp"]), tolerance);
        assert_close(logit(dp), number(&row["log_odds"]), tolerance);
        assert_close(uncertainty, number(&row["U_paper"]), tolerance);
        assert_eq!(uncertainty <= number(&row["sigma_geo"]), row["bound_holds"] == true);
    }
    for row in rows("code_ring_dp") {
        check(dispersion_probability_2d(numbers(&row["cov"]), [0.1; 2]), &row["dp"]);
    }
}

#[test]
fn the_limits_of_u_over_sigma() {
    let constants = oracle("constants");
    let ratio = |sigma: f64| Scale::planar(1.0, 0.1).uncertainty(Scale::planar(sigma, 0.1).beta()) / sigma;
    check(ratio(1e4), &constants["U_over_sigma_limit"]);
    assert_close(ratio(0.1 / number(&constants["isotropic_bound_fails_above_s_over_sigma"])), 1.0, 1e-9);
}

#[test]
fn log_odds_sequences_with_the_guard() {
    for row in rows("log_odds_sequences") {
        let scale = Scale::planar(number(&row["sigma_max"]), 0.1);
        check(logit(scale.beta()), &row["l_start"]);
        let mut cell = f64::NAN;
        for step in row["steps"].as_array().unwrap() {
            let new = logit(Scale::planar(number(&step["sigma"]), 0.1).beta());
            cell = fuse(cell, new, logit(scale.beta()), number(&row["kappa"]));
            check(new, &step["l_new"]);
            check(cell, &step["l"]);
            check(probability(cell), &step["p"]);
            check(scale.uncertainty(probability(cell)), &step["U_paper"]);
            check(scale.siren_density(probability(cell)), &step["siren_term"]);
        }
    }
}

#[test]
fn siren_in_both_forms() {
    for row in rows("siren_terms") {
        let (sigma, sigma_max) = (number(&row["sigma"]), number(&row["sigma_max"]));
        let axes = |sigma: f64| row["s"].as_array().unwrap().iter().map(move |side| (sigma, number(side)));
        let (scale, dp) =
            (Scale::new(&axes(sigma_max).collect::<Vec<_>>()), dispersion_probability(axes(sigma)));
        check(dp, &row["p"]);
        check(scale.beta(), &row["beta"]);
        check(scale.siren_density(dp), &row["from_dp"]);
        check(gaussian_siren(&vec![sigma; axes(sigma).len()], sigma_max), &row["exact_gaussian"]);
    }
}

#[test]
#[ignore = "reads the shared reference data"]
fn the_published_grids() {
    let expected = std::fs::read_to_string(shared("paper/grids/expected.json")).unwrap();
    let expected: Value = serde_json::from_str(&expected).unwrap();
    let runs = expected["runs"].as_object().unwrap();
    assert_eq!(runs.len(), 3);
    for (name, run) in runs {
        let bytes = std::fs::read(shared(&format!("paper/grids/{name}_dp.npy"))).unwrap();
        let values = bytes[128..].chunks(4).map(|bytes| f32::from_le_bytes(bytes.try_into().unwrap()));
        let values =
            values.map(|dp| if dp == number(&run["unexplored_value"]) as f32 { f32::NAN } else { dp });
        let sigma_max = number(&run["sigma_max"]);
        let mut map = DispersionMap::new(0.1, sigma_max, 0.1);
        map.set_probabilities(
            &Raster::from_values(Bounds::new(Cell::new(0, 0), 600, 600), values.collect()).unwrap(),
        );

        assert_close(Score::of(&map, sigma_max).siren, number(&run["siren_grid_own_sigma"]), 1e-6);
        assert_close(Score::of(&map, 1.0).siren, number(&run["siren_grid_sigma1"]), 1e-6);
        assert_close(Score::of(&map, 1.0).explored_m2, number(&run["explored_m2"]), 1e-9);
        assert_close(median_uncertainty(&map).unwrap(), number(&run["median_U_paper"]), 1e-3);
    }
}
