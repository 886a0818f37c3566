//! A finished study's figures, and the tables that any study has.

use std::collections::BTreeMap;

use super::{Job, Sample, Study, TextTable};
use crate::formats::config_file::plain;
use crate::formats::run_folder::Summary;
use crate::report::or_dash;
use crate::run::median;

/// A study with the summary of each of its jobs.
#[derive(Clone, Copy, Debug)]
pub struct Results<'a> {
    /// The study that was run.
    pub study: &'a Study,
    /// The summaries, in the order of the study's jobs.
    pub summaries: &'a [Summary],
}

/// The fields of summary.json that results.csv repeats.
const FIELDS: [&str; 16] = [
    "stop_reason",
    "sigma_max",
    "siren",
    "siren_at_1m",
    "explored_m2",
    "coverage",
    "path_m",
    "path_to_90_percent_m",
    "duration_s",
    "collisions",
    "pose_rmse_m",
    "wall_error_m",
    "landmarks",
    "landmarks_siren",
    "median_uncertainty_m",
    "median_landmark_sigma_m",
];

/// The names of [`csv_fields`].
pub(super) fn csv_headings() -> impl Iterator<Item = String> {
    FIELDS.into_iter().map(String::from)
}

/// A run's figures in full precision, empty where it has none.
pub(super) fn csv_fields(summary: &Summary) -> [String; FIELDS.len()] {
    let tree = serde_json::json!(summary);
    FIELDS.map(|field| tree.get(field).map(plain).unwrap_or_default())
}

impl<'a> Results<'a> {
    /// The runs of one case and arm.
    pub fn cell(&self, case: usize, arm: usize) -> impl Iterator<Item = (&'a Job, &'a Summary)> + use<'a> {
        let seeds = self.summaries.len() / (self.study.cases.len() * self.study.arms.len());
        self.study
            .jobs
            .iter()
            .zip(self.summaries)
            .skip((case * self.study.arms.len() + arm) * seeds)
            .take(seeds)
    }

    /// A group for each case and arm that is asked for.
    pub fn sample(&self, cells: impl IntoIterator<Item = (usize, usize)>) -> Sample<'a> {
        let group = |(case, arm)| self.cell(case, arm).map(|(_, summary)| summary).collect();
        Sample { groups: cells.into_iter().map(group).collect() }
    }

    /// results.csv: a row per run.
    pub fn runs(&self) -> TextTable {
        let mut table = TextTable::new(&["world", "start_x", "start_y", "start_yaw", "seed"]);
        let keys = self.study.arms[0].levels.iter().map(|level| level.key.clone());
        // sigma_max is among the fields of the summary, so it gets no second column.
        table.rows[0]
            .extend(keys.filter(|key| key != "sigma_max").chain(csv_headings()).chain(["folder".into()]));
        for (job, summary) in self.study.jobs.iter().zip(self.summaries) {
            let start = job.setup.start.unwrap_or_default();
            let levels = self.study.arms[job.arm].levels.iter().filter(|level| level.key != "sigma_max");
            let mut row = vec![self.study.cases[job.case].site.name.clone()];
            row.extend([start.position.x, start.position.y, start.yaw].map(|value| value.to_string()));
            row.push(job.setup.config.seed.to_string());
            row.extend(
                levels
                    .map(|level| plain(&level.value))
                    .chain(csv_fields(summary))
                    .chain([job.folder.clone()]),
            );
            table.rows.push(row);
        }
        table
    }

    /// A row of medians per case and arm.
    pub fn medians(&self) -> TextTable {
        let mut table = TextTable::new(&[
            "world",
            "planner",
            "SiREn at 1 m",
            "path (m)",
            "to 90% (m)",
            "seen (m²)",
            "coverage (%)",
            "pose error (m)",
            "wall error (m)",
            "collisions",
            "stopped with",
        ]);
        let figures: [fn(&Summary) -> Option<f64>; 6] = [
            |run| Some(run.path_m),
            // A run that never reached 90% counts as having the longest path.
            |run| run.path_to_90_percent_m.or(Some(f64::INFINITY)),
            |run| Some(run.explored_m2),
            |run| Some(100.0 * run.coverage?),
            |run| run.pose_rmse_m,
            |run| run.wall_error_m,
        ];
        for (case, arm) in self.study.cells() {
            let sample = self.sample([(case, arm)]);
            let mut stops = BTreeMap::new();
            sample.runs().for_each(|run| *stops.entry(run.stop_reason.name()).or_insert(0) += 1);
            let mut row = vec![self.study.cases[case].label.clone(), self.study.arms[arm].label.clone()];
            row.push(sample.estimate(|sample| sample.siren(0)).to_string());
            row.extend(figures.map(|figure| or_dash(median(sample.runs().filter_map(figure)))));
            row.push(sample.runs().filter_map(|run| run.collisions).sum::<usize>().to_string());
            row.push(Vec::from_iter(stops.iter().map(|(name, count)| format!("{count} {name}"))).join(", "));
            table.rows.push(row);
        }
        table
    }
}
