//! report.html: one run on one page.

use super::animation::animation;
use super::html::key;
use super::map_figure::{CLOSURE, ESTIMATED_PATH, TRUE_PATH, graph_figure, occupancy_figure};
use super::palette::css;
use super::{Chart, Html, Page, Scene, Table, colour_bar, map_figure, map_legend, number};
use crate::formats::run_folder::{Outcome, Row, Summary};
use crate::geometry::Point;
use crate::planning::StopReason;
use crate::run::Run;
use crate::slam::Backend;

/// The most pixels to a side of a map.
const MAP_SIZE: usize = 1600;
/// The most unreached frontiers that are marked on the map.
const MAX_UNREACHED_MARKS: usize = 30;
/// A lost robot's sigma is left out of the chart, since it would flatten every other curve.
const MAX_CHARTED_SIGMA_M: f64 = 20.0;

/// The HTML of a run's report.
pub fn run_page(run: &Run) -> String {
    let Outcome { summary, trajectory, .. } = &run.outcome;
    let scene = Scene::of_run(run);
    let unreached: Vec<_> = summary.unreached.iter().map(|&at| (Point::from(at), "×".into())).collect();
    let worst = summary.verdict.as_ref().and_then(|verdict| verdict.worst_place);
    let worst = worst.map(|[x, y, _]| (Point::new(x, y), "!".into()));
    let marks = Vec::from_iter(unreached.iter().take(MAX_UNREACHED_MARKS).cloned().chain(worst));
    let mut page = Page::new(&summary.title, &stop_sentence(summary));
    let crosses = if unreached.is_empty() {
        ""
    } else {
        " An × is a frontier that the robot could not reach or remove."
    };
    // The distance from raw odometry says nothing about the quality of a map, so it is not shown.
    let pose_rmse_m = summary.pose_rmse_m.filter(|_| !run.is_against_odometry);
    page.add(cards(summary, pose_rmse_m));
    if let Some(verdict) = &summary.verdict {
        let faults =
            if verdict.faults.is_empty() { "No sensor fault was met." } else { "These faults were met:" };
        let figures = verdict.sentence(summary.sigma_max).replace("m^2", "m²");
        page.section("Verdict", &format!("The map is this good: {figures}. {faults}"));
        let lines = verdict
            .faults
            .iter()
            .map(|fault| Html::text(format!("{} ({})", fault.describe(), fault.name())).within("li", ""));
        page.add(lines.collect::<Html>().within("ul", ""));
    }
    page.section(
            "Uncertainty map",
            &format!("U says how well each cell's place in the world is known. Blue is best, and a ! marks the worst place.{crosses}"),
        )
        .add(map_figure(&scene, MAP_SIZE, &marks))
        .add(map_legend(true, summary.landmarks > 0))
        .add(colour_bar(&scene.palette));
    if !trajectory.is_empty() {
        page.section(
            "Along the way",
            "SiREn rises with area seen better than sigma_max, and falls with area seen worse.",
        )
        .row(charts(&run.outcome, pose_rmse_m.is_some()))
        .section("The run", "The ring around the robot has a radius of two sigma.")
        .add(animation(&scene, &run.film));
    }
    let paths = [(css(ESTIMATED_PATH), "estimated path"), (css(TRUE_PATH), "true or recorded path")];
    page.section("Occupancy map", "map.pgm and map.yaml hold it as Nav2's map_server loads it.")
        .add(occupancy_figure(&scene, MAP_SIZE, pose_rmse_m.is_some()))
        .add(key(paths.into_iter().take(if pose_rmse_m.is_some() { 2 } else { 1 })));
    if let Some(graph) = &run.graph {
        let (nodes, closures) = (graph.nodes().len(), summary.loop_closures);
        page.section(
            "Pose graph",
            &format!("It has {nodes} nodes and {closures} loop closures. graph.g2o holds it."),
        )
        .add(graph_figure(&scene, MAP_SIZE, graph))
        .add(key([(css(TRUE_PATH), "nodes, and the way between them"), (css(CLOSURE), "loop closure")]));
    }
    page.section("Figures", "summary.json holds them all, and config.yaml repeats the run.")
        .add(figures(summary))
        .add(parameters(run));
    page.render()
}

fn stop_sentence(summary: &Summary) -> String {
    let why = match summary.stop_reason {
        StopReason::Explored => "no frontier that is worth a visit is left",
        StopReason::UncertaintyLimit => "unknown space remains, but only beyond sigma_max",
        StopReason::Unreachable => "frontiers remain that the robot could not reach or remove",
        StopReason::Budget => "the budget of distance or time is spent",
        StopReason::Interrupted => "it had not finished when this was saved",
        StopReason::EndOfLog => "the recording is over",
        StopReason::Lost => "the robot did not find its place on the map again",
    };
    format!("Stopped with “{}”: {why}.", summary.stop_reason.name())
}

fn cards(summary: &Summary, pose_rmse_m: Option<f64>) -> Html {
    let cards = [
        Some((number(summary.siren), format!("SiREn at {} m", summary.sigma_max))),
        Some((format!("{} m²", number(summary.explored_m2)), "seen".into())),
        summary.coverage.map(|share| (format!("{:.1}%", 100.0 * share), "of the area in reach".into())),
        Some((format!("{} m", number(summary.path_m)), format!("driven in {:.0} s", summary.duration_s))),
        pose_rmse_m.map(|error| (format!("{error:.2} m"), "RMS pose error".into())),
        summary.collisions.map(|count| (count.to_string(), "collisions".into())),
    ];
    let card = |(value, name): (String, String)| {
        Html::from_iter([Html::text(value).within("b", ""), name.into()]).within("div", "card")
    };
    cards.into_iter().flatten().map(card).collect::<Html>().within("div", "cards")
}

fn charts(outcome: &Outcome, has_truth: bool) -> [Html; 3] {
    let along = |value: fn(&Row) -> f64| outcome.trajectory.iter().map(move |row| [row.path_m, value(row)]);
    let chart = |name: &str, value: fn(&Row) -> f64| {
        let mut chart = Chart::new("distance (m)", name);
        chart.include([0.0, 0.0]).line(name, along(value));
        chart
    };
    let seen = match outcome.summary.coverage {
        Some(_) => chart("coverage (%)", |row| 100.0 * row.coverage.unwrap_or(f64::NAN)),
        None => chart("area seen (m²)", |row| row.explored_m2),
    };
    let mut sigma = chart("pose sigma (m)", |row| row.sigma);
    if outcome.summary.slam_backend == Backend::Graph {
        sigma.line(
            "sigma at the time (m)",
            along(|row| Some(row.live()[2]).filter(|sigma| *sigma < MAX_CHARTED_SIGMA_M).unwrap_or(f64::NAN)),
        );
    }
    if has_truth {
        sigma.line("pose error (m)", along(|row| (row.position() - row.estimate()).norm()));
    }
    [chart("SiREn", |row| row.siren), seen, sigma].map(|chart| chart.figure(""))
}

fn figures(summary: &Summary) -> Table {
    let mut table = Table::new(["figure", "value"]);
    let figures = [
        ("SiREn at a sigma_max of 1 m, for comparing runs", Some(summary.siren_at_1m)),
        ("Area known worse than sigma_max (m²)", Some(summary.beyond_sigma_max_m2)),
        ("Path to 90% of the area in reach (m)", summary.path_to_90_percent_m),
        ("Median U (m)", summary.median_uncertainty_m),
        ("RMS distance from a mapped wall to a true one (m)", summary.wall_error_m),
        ("Median landmark sigma (m)", summary.median_landmark_sigma_m),
        (
            "Exact Gaussian SiREn of the landmarks, no part of the map's",
            Some(summary.landmarks_siren).filter(|_| summary.landmarks > 0),
        ),
    ];
    for (name, value) in figures {
        value.into_iter().for_each(|value| table.row([name.into(), number(value)]));
    }
    table.row(match summary.slam_backend {
        Backend::Kalman => ["Landmarks".into(), summary.landmarks.to_string()],
        Backend::Graph => ["Loop closures".into(), summary.loop_closures.to_string()],
    });
    table.row(["Frontiers not reached".into(), summary.unreached.len().to_string()]);
    table
}

fn parameters(run: &Run) -> Html {
    let mut table = Table::new(["parameter", "value", "meaning"]);
    for entry in run.setup.config.entries() {
        table.row([entry.key, entry.value.to_string(), entry.doc.into()]);
    }
    Html::from_iter([Html::text("Parameters").within("summary", ""), table.into()]).within("details", "")
}
