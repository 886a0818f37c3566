//! The paper's worlds under the `paper` profile.

use std::collections::HashMap;
use std::process::Command;

use siren_slam::internals::formats::run_folder::{Outcome, Summary};
use siren_slam::internals::planning::StopReason;
use siren_slam::internals::run::median;

use super::{begin, finish};
use crate::support::shared;

/// A run that ends by itself, in which each of the filter's landmarks is always one and the same post.
fn checked_run(layout: u64, planner: &str, seed: u64) -> Outcome {
    let mut simulation = begin(&format!("warehouse-l{layout}"), &format!("planner={planner} seed={seed}"));
    let (posts, mut post_of) = (simulation.simulator().world().landmarks(), HashMap::new());
    loop {
        let truth = simulation.simulator().true_pose();
        let is_over = simulation.step().is_some();
        for found in simulation.pipeline().slam.sightings() {
            let post = posts.iter().position(|post| (truth * found.offset - post).norm() < 0.5).unwrap();
            assert_eq!(*post_of.entry(found.id).or_insert(post), post, "L{layout} {planner} {seed}");
        }
        if is_over {
            break;
        }
    }
    let summary = finish(&mut simulation);
    let distinct: std::collections::HashSet<_> = post_of.values().collect();
    assert!(distinct.len() == post_of.len() && distinct.len() > 1, "a post entered twice: {summary:?}");
    assert!(![StopReason::Budget, StopReason::Interrupted].contains(&summary.stop_reason), "{summary:?}");
    let outcome = simulation.finish().outcome;
    let rows = outcome.trajectory.windows(2).map(|pair| (pair[1].position() - pair[0].position()).norm());
    assert!(rows.sum::<f64>() > 0.99 * summary.path_m, "the rows cut the path's turns short: {summary:?}");
    outcome
}

fn five_seeds(layout: u64, planner: &str) -> Vec<Summary> {
    (0..5).map(|seed| checked_run(layout, planner, seed).summary).collect()
}

fn middle(runs: &[Summary], figure: impl Fn(&Summary) -> f64) -> f64 {
    median(runs.iter().map(figure)).unwrap()
}

#[test]
fn classical_frontiers_lead_through_every_layout() {
    for (layout, planner) in (1..=4).flat_map(|layout| [(layout, "pps1"), (layout, "pps2")]) {
        for run in five_seeds(layout, planner) {
            assert!(run.coverage.unwrap() > 0.98, "{run:?}");
        }
    }
}

#[test]
fn uncertainty_frontiers_end_a_run_where_landmarks_do() {
    for layout in 1..=4 {
        let (strict, lenient) = (five_seeds(layout, "pps3"), five_seeds(layout, "pps4"));
        if layout == 1 {
            assert!(strict.iter().all(|run| run.coverage.unwrap() < 0.7), "{strict:?}");
            assert!(strict.iter().all(|run| run.stop_reason == StopReason::UncertaintyLimit));
        }
        if layout == 3 {
            assert!(lenient.iter().all(|run| run.explored_m2 >= 490.0), "{lenient:?}");
        }
    }
}

#[test]
fn gain_beats_the_best_published_medians_of_the_hardest_and_the_easiest_layout() {
    for (layout, siren, path_m) in [(1, 785.0, 350.0), (3, 1265.0, 162.0)] {
        let runs = five_seeds(layout, "gain");
        assert!(middle(&runs, |run| run.siren) > siren, "{runs:?}");
        assert!(middle(&runs, |run| run.path_m) < path_m, "{runs:?}");
    }
}

#[test]
fn with_noise_equal_to_q_gain_crosses_the_gap_and_finds_its_landmarks_again() {
    let runs = |planner: &str| {
        let run = |seed| {
            let mut simulation =
                begin("warehouse-l2", &format!("sim.noise_equals_q=true planner={planner} seed={seed}"));
            let summary = finish(&mut simulation);
            let filter = serde_json::json!(simulation.pipeline().slam.state().filter);
            let per_step = summary.path_m / filter["steps"].as_f64().unwrap();
            // Several steps that fall due at once are taken as one.
            assert!((0.09..0.2).contains(&per_step), "{per_step}");
            summary
        };
        Vec::from_iter((0..5).map(run))
    };
    let (gain, nearest) = (runs("gain"), runs("pps4"));
    let error = |run: &Summary| run.pose_rmse_m.unwrap();
    assert!(middle(&gain, |run| run.siren) > middle(&nearest, |run| run.siren), "{gain:?}");
    assert!(middle(&gain, error) < middle(&nearest, error).min(1.2), "{gain:?}");
}

#[test]
fn gain_stops_only_at_sigma_max() {
    let seen =
        |sigma_max| finish(&mut begin("warehouse-l3", &format!("sigma_max={sigma_max} gain.effort=20")));
    let (tight, loose) = (seen(0.5), seen(3.0));
    assert_eq!(tight.stop_reason, StopReason::UncertaintyLimit);
    assert!(tight.coverage.unwrap() < 0.97 && loose.coverage.unwrap() > 0.995, "{tight:?} {loose:?}");
}

#[test]
fn in_the_open_only_uncertainty_frontiers_end_a_run() {
    let run = |with: &str| finish(&mut begin("open-field", with));
    for planner in ["pps4", "gain"] {
        let [tight, loose] =
            [0.6, 1.0].map(|sigma| run(&format!("planner={planner} sigma_max={sigma} gain.effort=20")));
        assert_eq!([tight.stop_reason, loose.stop_reason], [StopReason::UncertaintyLimit; 2]);
        assert!(loose.explored_m2 > tight.explored_m2, "{tight:?} {loose:?}");
    }
    let endless = run("planner=pps2 mission.max_distance_m=500");
    assert_eq!(endless.stop_reason, StopReason::Budget);
    assert!(endless.path_m > 480.0);
}

#[test]
#[ignore = "reads ../shared"]
fn the_referee_agrees_with_the_reported_siren() {
    let planners = ["pps1", "pps2", "pps3", "pps4", "gain"];
    let mut errors = vec![];
    for (index, planner) in (0..10).zip(planners.iter().cycle()) {
        let layout = 1 + index % 4;
        let (run, csv) = (checked_run(layout, planner, index), tempfile::NamedTempFile::new().unwrap());
        let rows: String = run.trajectory.iter().map(|row| format!("{},{}\n", row.x, row.y)).collect();
        std::fs::write(&csv, format!("x,y\n{rows}")).unwrap();
        let output = Command::new(std::env::var_os("SIREN_PYTHON").unwrap_or("python3".into()))
            .args([shared("tools/referee.py"), shared("paper/warehouse.yaml")])
            .args([format!("L{layout}").into(), csv.path().to_owned()])
            .arg(format!("--sigma-max={}", run.summary.sigma_max))
            .output()
            .unwrap();
        assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
        let score: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
        errors.push((run.summary.siren / score["siren"].as_f64().unwrap() - 1.0).abs());
    }
    assert!(errors.iter().all(|&error| error < 0.1), "{errors:?}");
    assert!(errors.iter().filter(|&&error| error < 0.05).count() >= 9, "{errors:?}");
}
