//! Real buildings, with default settings.

use siren_slam::internals::planning::StopReason;

use super::{begin, finish};
use crate::support::shared;

fn explore(map: &str, with: &str) {
    let summary = finish(&mut begin(shared(&format!("data/maps/{map}.yaml")).to_str().unwrap(), with));
    assert!(summary.coverage.unwrap() >= 0.95 && summary.stop_reason != StopReason::Budget, "{summary:?}");
}

#[test]
#[ignore = "reads ../shared"]
fn small_buildings_are_seen_whole() {
    for map in ["tb3_sandbox", "my_map", "depot"] {
        for seed in 0..3 {
            explore(map, &format!("seed={seed}"));
        }
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_narrow_way_that_closes_on_the_map_does_not_trap_the_robot() {
    explore("willow-2010-02-18-0.10", "planner=pps1 seed=2");
}
