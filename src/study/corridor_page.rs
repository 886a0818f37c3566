//! The corridor experiment's tables and page.

use super::{Corridor, Region, Snapshot, TextTable};
use crate::geometry::Point;
use crate::report::{Chart, Html, Page, Palette, Scene, colour_bar, figure, map_figure, map_legend};

impl Snapshot {
    fn threshold(&self) -> f64 {
        let config = &self.run.setup.config;
        config.frontier.threshold(config.sigma_max)
    }
}

/// The thresholds that are tried, in metres.
fn thresholds() -> impl Iterator<Item = f64> {
    (1..=14).map(|step| f64::from(step) / 20.0)
}

fn cells<'a>(regions: impl IntoIterator<Item = &'a Region>) -> usize {
    regions.into_iter().map(|region| region.frontier.points.len()).sum()
}

impl Corridor {
    /// Both snapshots, with their names.
    pub fn stages(&self) -> [(&'static str, &Snapshot); 2] {
        [("before", &self.before), ("after", &self.after)]
    }

    /// Each stage's regions at the run's own T_h, with their names. One that stays in its place keeps its name.
    fn named_regions(&self) -> [Vec<(String, Region)>; 2] {
        let mut places: Vec<Point> = vec![];
        self.stages().map(|(_, snapshot)| {
            let earlier = places.len();
            let name = |region: Region| {
                let centre = region.frontier.centre();
                let known = places[..earlier].iter().position(|place| (place - centre).norm() < 1.0);
                if known.is_none() {
                    places.push(centre);
                }
                (format!("R{}", known.map_or(places.len(), |index| index + 1)), region)
            };
            snapshot.regions(snapshot.threshold()).into_iter().map(name).collect()
        })
    }

    /// Each region at the run's own T_h.
    pub fn regions(&self) -> TextTable {
        let mut table = TextTable::new(&[
            "seed",
            "revisit",
            "region",
            "x",
            "y",
            "cells",
            "mean_jump_m",
            "also_classical",
        ]);
        for ((stage, snapshot), regions) in self.stages().into_iter().zip(self.named_regions()) {
            for (name, Region { frontier, is_classical }) in regions {
                let [x, y, jump] = [frontier.centre().x, frontier.centre().y, frontier.mean_jump]
                    .map(|value| format!("{value:.2}"));
                let (seed, size) =
                    (snapshot.run.setup.config.seed.to_string(), frontier.points.len().to_string());
                table.rows.push(vec![seed, stage.into(), name, x, y, size, jump, is_classical.to_string()]);
            }
        }
        table
    }

    /// The number of regions at each jump threshold T_h.
    pub fn sweep(&self) -> TextTable {
        let mut table = TextTable::new(&[
            "threshold_m",
            "regions_before",
            "not_classical_before",
            "regions_after",
            "not_classical_after",
        ]);
        for threshold in thresholds() {
            let counts = self.stages().into_iter().flat_map(|(_, snapshot)| {
                let regions = snapshot.regions(threshold);
                [regions.len(), regions.iter().filter(|region| !region.is_classical).count()]
                    .map(|count| count.to_string())
            });
            table.rows.push([format!("{threshold:.2}")].into_iter().chain(counts).collect());
        }
        table
    }

    /// The HTML of the page. `regions` are those of this drive and of any others.
    pub fn page(&self, regions: TextTable) -> String {
        let palette = Palette::fit(
            self.stages().map(|(_, snapshot)| &snapshot.run.outcome.maps),
            self.before.run.setup.config.sigma_max,
        );
        let mut chart = Chart::new("T_h (m)", "cells in uncertainty frontiers");
        for (stage, snapshot) in self.stages() {
            chart.line(
                stage,
                thresholds().map(|threshold| [threshold, cells(&snapshot.regions(threshold)) as f64]),
            );
        }
        let lead = "A scripted drive looks into the cross corridor from a well-known pose, goes round the block, and \
                    looks in again from a doubtful one. Then it drives through and back, which closes the loop.";
        let mut page = Page::new("The corridor experiment", lead);
        let stages = self.stages().into_iter().zip(self.named_regions());
        page.row(stages.map(|((stage, snapshot), regions)| snapshot.map(stage, regions, palette)))
            .add(map_legend(true, true))
            .add(colour_bar(&palette))
            .section("Regions", &format!("The uncertainty frontiers at a T_h of {} m. The paper's three have mean jumps of 0.28, 0.36 and 0.45 m, on a route that was not published.", self.before.threshold()))
            .add(regions)
            .section("A sweep of T_h", "A region goes once T_h passes its jump.")
            .add(chart.figure("")).add(self.sweep());
        page.render()
    }
}

impl Snapshot {
    fn map(&self, stage: &str, regions: Vec<(String, Region)>, palette: Palette) -> Html {
        let run = &self.run;
        let labels =
            regions.into_iter().map(|(name, region)| (region.frontier.centre().add_scalar(0.6), name));
        let scene = Scene { palette, frontiers: &run.frontiers, ..Scene::of(&run.outcome) };
        let caption =
            Html::text(format!("{}: SiREn {:.0}", run.outcome.summary.title, run.outcome.summary.siren));
        figure(
            map_figure(&scene, 1000, &Vec::from_iter(labels)),
            caption.linked_to(&format!("{stage}/report.html")),
        )
    }
}
