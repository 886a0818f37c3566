//! A study on one page.

use super::published::{FIT_INTERCEPT_M, FIT_SLOPE};
use super::{Fit, Job, Results, claims, medians_beside_published, ranking};
use crate::formats::config_file::plain;
use crate::formats::run_folder::{Outcome, REPORT, Summary};
use crate::report::{Chart, Html, Page, Palette, Scene, Table, colour_bar, figure, map_figure, map_legend};

/// The most cases and arms whose maps are shown.
const MAX_CASES_SHOWN: usize = 12;
const MAX_ARMS_SHOWN: usize = 6;
/// The most pixels to a side of a map in the grid.
const MAP_SIZE: usize = 340;

/// The HTML of a study's page. `load` gives the results of a job whose map is shown.
pub fn study_page<E>(
    title: &str,
    results: &Results,
    load: impl Fn(&Job) -> Result<Outcome, E>,
) -> Result<String, E> {
    let mut page = Page::new(title, &describe(results));
    page.section("SiREn", "Boxes span the quartiles and whiskers the extremes. Each dot is a run.")
        .add(box_plots(results).collect::<Html>().within("div", "pairs"))
        .add(results.medians());
    if let Some(table) = medians_beside_published(results) {
        let text = "The published figures are medians of the five released runs of each kind, with their paths \
                    scored under the paper profile. No pps1 or pps2 run was released.";
        page.section("Beside the published runs", text).add(table);
    }
    add_maps(&mut page, results, load)?;
    add_fit(&mut page, results);
    let factors = ranking(results);
    if !factors.is_empty() {
        let text = "A factor's effect is what its change adds to SiREn, as the mean over pairs of runs that differ in nothing else.";
        page.section("What matters most", text).add(factors);
    }
    if let Some(sample) = results.paper_sample() {
        let text = "A claim holds if its whole interval passes, and is undecided if a part does. SiREn is a group's median.";
        page.section("The paper's claims", text).add(claims(&sample));
    }
    Ok(page.render())
}

fn describe(results: &Results) -> String {
    let study = results.study;
    let fixed: String =
        study.fixed.iter().map(|setting| format!(" {}={}.", setting.key, plain(&setting.value))).collect();
    format!(
        "{} runs, {} to a group. SiREn is scored at a sigma_max of 1 m. Figures are medians, and brackets hold \
         95% bootstrap intervals over the seeds.{fixed}",
        study.jobs.len(),
        results.cell(0, 0).count()
    )
}

fn box_plots(results: &Results) -> impl Iterator<Item = Html> {
    let scores = |runs: &[Summary]| Vec::from_iter(runs.iter().map(|run| run.siren_at_1m));
    let best = |runs| scores(runs).into_iter().fold(f64::MIN, f64::max);
    // The cases share one axis if each one's best score is over a third of the best of all.
    let by_case = results.summaries.chunks(results.summaries.len() / results.study.cases.len());
    let is_shared = by_case.map(best).all(|own| 3.0 * own > best(results.summaries));
    let shared = if is_shared { scores(results.summaries) } else { vec![] };
    results.study.cases.iter().enumerate().map(move |(index, case)| {
        let mut chart = Chart::new("", &format!("SiREn in {}", case.label));
        for &score in &shared {
            chart.include([0.0, score]);
        }
        for (arm, label) in results.study.arms.iter().map(|arm| &arm.label).enumerate() {
            chart.box_plot(label, &Vec::from_iter(results.cell(index, arm).map(|(_, run)| run.siren_at_1m)));
        }
        chart.figure("")
    })
}

fn add_maps<E>(
    page: &mut Page,
    results: &Results,
    load: impl Fn(&Job) -> Result<Outcome, E>,
) -> Result<(), E> {
    let study = results.study;
    let mut shown = vec![];
    for (case, arm) in study.cells().filter(|&(case, arm)| case < MAX_CASES_SHOWN && arm < MAX_ARMS_SHOWN) {
        let mut runs: Vec<_> = results.cell(case, arm).collect();
        runs.sort_by(|(_, a), (_, b)| a.siren_at_1m.total_cmp(&b.siren_at_1m));
        let job = runs[(runs.len() - 1) / 2].0;
        shown.push((job, load(job)?));
    }
    let palette = Palette::fit(shown.iter().map(|(_, outcome)| &outcome.maps), 1.0);
    let mut table = Table::new(study.arms.iter().take(MAX_ARMS_SHOWN).map(|arm| arm.label.as_str()));
    for row in shown.chunk_by(|(a, _), (b, _)| a.case == b.case) {
        let bounds = row.iter().map(|(_, outcome)| Scene::of(outcome).bounds).reduce(|a, b| a.union(b));
        table.row(row.iter().map(|(job, outcome)| {
            let is_alike = row.iter().all(|(_, other)| other.summary.cell_size == outcome.summary.cell_size);
            let own = Scene::of(outcome);
            let scene = Scene { palette, bounds: bounds.filter(|_| is_alike).unwrap_or(own.bounds), ..own };
            let (label, run) = (&study.cases[job.case].label, &outcome.summary);
            let caption = Html::text(format!("{label}: {:.0} at {:.0} m", run.siren_at_1m, run.path_m));
            figure(map_figure(&scene, MAP_SIZE, &[]), caption.linked_to(&format!("{}/{REPORT}", job.folder)))
        }));
    }
    let left_out = if shown.len() < study.cells().count() { " Only the first groups are shown." } else { "" };
    page.section("Uncertainty maps", &format!("The run with the median SiREn of each group.{left_out}"))
        .add(Html::from(table).within("div", "grid"))
        .add(map_legend(false, true))
        .add(colour_bar(&palette));
    Ok(())
}

fn add_fit(page: &mut Page, results: &Results) {
    let (sample, which) = match results.paper_sample() {
        Some(sample) => (sample.of_uncertainty_frontiers(), "the pps3 and pps4 runs, as in the paper"),
        None => (results.sample(results.study.cells()), "all runs"),
    };
    let points = sample.sigma_and_u();
    let Fit { slope, intercept, correlation } = Fit::of(&points);
    if !correlation.is_finite() {
        return;
    }
    let ends = [0.0, points.iter().fold(0.0, |most, point| point[0].max(most))];
    let mut chart = Chart::new("median landmark sigma (m)", "median U (m)");
    chart
        .dots("a run", points)
        .line("least squares", ends.map(|sigma| [sigma, slope * sigma + intercept]))
        .line("the paper's fit", ends.map(|sigma| [sigma, FIT_SLOPE * sigma + FIT_INTERCEPT_M]));
    let text = format!(
        "Over {which}: U = {slope:.3} sigma {} {:.3} m, with R² = {:.2}.",
        if intercept < 0.0 { '−' } else { '+' },
        intercept.abs(),
        correlation.powi(2)
    );
    page.section("The map against its landmarks", &text).add(chart.figure(""));
}
