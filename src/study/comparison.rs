//! Finished runs side by side, rescored at one sigma_max.

use super::TextTable;
use super::results::{csv_fields, csv_headings};
use crate::formats::run_folder::{Outcome, Row};
use crate::report::{
    Chart, Html, Page, Palette, Scene, colour_bar, figure, map_figure, map_legend, number, or_dash,
};
use crate::uncertainty::Score;

/// The most pixels to a side of a map.
const MAP_SIZE: usize = 600;

/// Runs to compare.
#[derive(Clone, Debug)]
pub struct Comparison {
    /// The runs, each with the name that the user gave on the command line.
    pub runs: Vec<(String, Outcome)>,
    /// The sigma_max at which all runs are scored, in metres.
    pub sigma_max: f64,
}

impl Comparison {
    fn siren(&self, outcome: &Outcome) -> f64 {
        Score::of(&outcome.maps.dispersion, self.sigma_max).siren
    }

    /// A warning if the runs do not assume the same noise, so that their SiREn is on different scales.
    pub fn caveat(&self) -> Option<String> {
        let model = |(_, outcome): &(String, Outcome)| {
            let profile =
                outcome.summary.profile.map(|profile| format!("the {profile:?} profile").to_lowercase());
            (profile, outcome.summary.slam_backend.name())
        };
        let models = Vec::from_iter(self.runs.iter().map(model));
        let profiles = Vec::from_iter(models.iter().filter_map(|(profile, _)| profile.as_ref()));
        let differ = profiles.iter().any(|one| *one != profiles[0])
            || models.iter().any(|(_, slam)| *slam != models[0].1);
        let describe = |((name, _), (profile, slam)): (&(String, Outcome), &(Option<String>, &str))| {
            format!("{name} has {} and {slam} SLAM", profile.as_deref().unwrap_or("an unrecorded profile"))
        };
        differ.then(|| {
            format!(
                "SiREn and U cannot be compared between these runs, which assume different noise: {}. Compare the area \
                 seen, the path and the true errors instead.",
                Vec::from_iter(self.runs.iter().zip(&models).map(describe)).join("; ")
            )
        })
    }

    /// The main figures of each run, for the terminal and the page.
    pub fn table(&self) -> TextTable {
        let siren = format!("SiREn at {} m", self.sigma_max);
        let mut table = TextTable::new(&[
            "run",
            &siren,
            "seen (m²)",
            "path (m)",
            "median U (m)",
            "pose error (m)",
            "wall error (m)",
            "stopped with",
        ]);
        for (name, outcome) in &self.runs {
            let run = &outcome.summary;
            let figures = [
                Some(self.siren(outcome)),
                Some(run.explored_m2),
                Some(run.path_m),
                run.median_uncertainty_m,
                run.pose_rmse_m,
                run.wall_error_m,
            ];
            table.rows.push(
                [name.clone()]
                    .into_iter()
                    .chain(figures.map(or_dash))
                    .chain([run.stop_reason.name().into()])
                    .collect(),
            );
        }
        table
    }

    /// results.csv: the common score, then each run's own figures.
    pub fn csv(&self) -> TextTable {
        let mut table = TextTable::new(&["run", "title", "common_sigma_max", "common_siren"]);
        table.rows[0].extend(csv_headings());
        for (name, outcome) in &self.runs {
            let own = [
                name.clone(),
                outcome.summary.title.clone(),
                self.sigma_max.to_string(),
                self.siren(outcome).to_string(),
            ];
            table.rows.push(own.into_iter().chain(csv_fields(&outcome.summary)).collect());
        }
        table
    }

    /// The HTML of the page.
    pub fn page(&self) -> String {
        let lead = format!(
            "Each map is rescored at a sigma_max of {} m, over the cells that it has seen. {}",
            self.sigma_max,
            self.caveat().unwrap_or_default()
        );
        let palette = Palette::fit(self.runs.iter().map(|(_, outcome)| &outcome.maps), self.sigma_max);
        let map = |(name, outcome): &(String, Outcome)| {
            let caption =
                format!("{name} ({}): SiREn {}", outcome.summary.title, number(self.siren(outcome)));
            figure(map_figure(&Scene { palette, ..Scene::of(outcome) }, MAP_SIZE, &[]), caption)
        };
        let mut page = Page::new("Runs side by side", &lead);
        page.add(self.table())
            .section("Uncertainty maps", "All share one colour scale.")
            .add(self.runs.iter().map(map).collect::<Html>().within("div", "pairs"))
            .add(map_legend(false, true))
            .add(colour_bar(&palette))
            .section(
                "Along the way",
                "Only the final map can be rescored, so a run at another sigma_max has no SiREn curve.",
            )
            .row([
                self.chart(
                    "SiREn",
                    |row, has_same_sigma_max| if has_same_sigma_max { row.siren } else { f64::NAN },
                ),
                self.chart("area seen (m²)", |row, _| row.explored_m2),
                self.chart("pose sigma (m)", |row, _| row.sigma),
            ]);
        page.render()
    }

    fn chart(&self, axis: &str, value: fn(&Row, bool) -> f64) -> Html {
        let mut chart = Chart::new("distance (m)", axis);
        for (name, outcome) in &self.runs {
            let has_same_sigma_max = outcome.summary.sigma_max == self.sigma_max;
            chart.line(
                name,
                outcome.trajectory.iter().map(|row| [row.path_m, value(row, has_same_sigma_max)]),
            );
        }
        chart.include([0.0, 0.0]).figure("")
    }
}
