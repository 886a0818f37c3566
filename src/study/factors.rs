//! Which of a study's choices move SiREn most.

use super::published::group;
use super::{Results, Sample, TextTable};
use crate::formats::config_file::plain;
use crate::run::mean;

/// One change to a study's choices, and the pairs of groups that differ in nothing else.
#[derive(Clone, Debug)]
pub struct Factor {
    /// Its name in the table.
    pub name: String,
    /// Indices into a sample: the group before the change, and the one after it.
    pub pairs: Vec<[usize; 2]>,
}

impl Factor {
    /// What the change adds to SiREn: the mean difference between runs of the same seed.
    pub fn effect(&self, sample: &Sample) -> f64 {
        let runs = self
            .pairs
            .iter()
            .flat_map(|&[before, after]| sample.groups[before].iter().zip(&sample.groups[after]));
        mean(runs.map(|(before, after)| after.siren_at_1m - before.siren_at_1m)).unwrap_or(f64::NAN)
    }

    /// The paper's five, in its own order from most to least, over [`Results::paper_sample`].
    pub fn of_paper() -> [Self; 5] {
        let layouts = |pairs: [[usize; 2]; 2]| {
            (1..=4).flat_map(|planner| pairs.map(|pair| pair.map(|layout| group(layout, planner)))).collect()
        };
        let planners =
            |pair: [usize; 2]| (1..=4).map(|layout| pair.map(|planner| group(layout, planner))).collect();
        [
            ("landmarks (L1 to L4, L2 to L3)", layouts([[1, 4], [2, 3]])),
            ("start (L1 to L2, L4 to L3)", layouts([[1, 2], [4, 3]])),
            ("uncertainty-aware planner (pps1 to pps2)", planners([1, 2])),
            ("uncertainty frontiers (pps2 to pps4)", planners([2, 4])),
            ("sigma_max (pps3 to pps4)", planners([3, 4])),
        ]
        .map(|(name, pairs)| Self { name: name.into(), pairs })
    }

    /// A factor for each value that a study varies, over all of its cases and arms.
    fn of_study(results: &Results) -> Vec<Self> {
        let study = results.study;
        let levels = |(case, arm): (usize, usize)| -> Vec<String> {
            study.arms[arm]
                .levels
                .iter()
                .map(|level| plain(&level.value))
                .chain([study.cases[case].label.clone()])
                .collect()
        };
        let names =
            study.arms[0].levels.iter().map(|level| level.key.clone()).chain(["world and start".into()]);
        let cells = Vec::from_iter(study.cells().map(levels));
        let mut factors: Vec<Self> = vec![];
        for (index, key) in names.enumerate() {
            // Each value is compared with the first value of the same key.
            for (after, own) in cells.iter().enumerate().filter(|(_, own)| own[index] != cells[0][index]) {
                let is_baseline = |other: &Vec<String>| {
                    (0..own.len()).all(|at| other[at] == if at == index { &cells[0] } else { own }[at])
                };
                let Some(before) = cells.iter().position(is_baseline) else { continue };
                let name = format!("{key} ({} to {})", cells[0][index], own[index]);
                match factors.iter_mut().find(|factor| factor.name == name) {
                    Some(factor) => factor.pairs.push([before, after]),
                    None => factors.push(Self { name, pairs: vec![[before, after]] }),
                }
            }
        }
        factors
    }
}

/// The factors from most to least: the paper's five if the study holds its design, or else the study's own.
pub fn ranking(results: &Results) -> TextTable {
    let (sample, factors, columns) = match results.paper_sample() {
        Some(sample) => (sample, Factor::of_paper().into(), 4),
        None => (results.sample(results.study.cells()), Factor::of_study(results), 3),
    };
    let estimate =
        |(place, factor): (usize, Factor)| (sample.estimate(|sample| factor.effect(sample)), place, factor);
    let mut effects: Vec<_> = factors.into_iter().enumerate().map(estimate).collect();
    effects.sort_by(|(a, ..), (b, ..)| b.value.abs().total_cmp(&a.value.abs()));
    let mut table = TextTable::new(&["rank", "factor", "effect on SiREn", "rank in the paper"][..columns]);
    for (rank, (effect, place, factor)) in effects.into_iter().enumerate() {
        table.rows.push(
            [(rank + 1).to_string(), factor.name, effect.to_string(), (place + 1).to_string()][..columns]
                .into(),
        );
    }
    table
}
