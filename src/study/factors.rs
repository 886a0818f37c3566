//! Which of a study's choices move SiREn most.

use super::published::group;
use super::{Results, Sample, TextTable};
use crate::formats::config_file::plain;
use crate::run::mean;

/// One choice, and the sets of groups that differ in nothing else.
#[derive(Clone, Debug)]
pub struct Factor {
    /// For the table.
    pub name: String,
    /// Indices into a sample.
    pub sets: Vec<Vec<usize>>,
}

impl Factor {
    /// The mean, over its sets, of the gap between the highest and the lowest median SiREn.
    pub fn effect(&self, sample: &Sample) -> f64 {
        let gap = |set: &Vec<usize>| {
            let medians: Vec<f64> = set.iter().map(|&group| sample.siren(group)).collect();
            medians.iter().fold(f64::MIN, |a, &b| a.max(b)) - medians.iter().fold(f64::MAX, |a, &b| a.min(b))
        };
        mean(self.sets.iter().map(gap)).unwrap_or(f64::NAN)
    }

    /// The paper's five, in its own order from most to least, over [`Results::paper_sample`].
    pub fn of_paper() -> [Self; 5] {
        let layouts = |pairs: [[usize; 2]; 2]| {
            (1..=4)
                .flat_map(|planner| pairs.map(|pair| pair.map(|layout| group(layout, planner)).into()))
                .collect()
        };
        let planners = |pair: [usize; 2]| {
            (1..=4).map(|layout| pair.map(|planner| group(layout, planner)).into()).collect()
        };
        [
            ("landmarks (L1 against L4, L2 against L3)", layouts([[1, 4], [2, 3]])),
            ("start (L1 against L2, L4 against L3)", layouts([[1, 2], [4, 3]])),
            ("uncertainty-aware planner (pps1 against pps2)", planners([1, 2])),
            ("uncertainty frontiers (pps2 against pps4)", planners([2, 4])),
            ("sigma_max (pps3 against pps4)", planners([3, 4])),
        ]
        .map(|(name, sets)| Self { name: name.into(), sets })
    }

    /// Whatever a study varies, over all of its cells.
    fn of_study(results: &Results) -> Vec<Self> {
        let study = results.study;
        let levels = |(case, arm): (usize, usize)| -> Vec<String> {
            study.arms[arm].levels.iter().map(|level| plain(&level.value)).chain([case.to_string()]).collect()
        };
        let names =
            study.arms[0].levels.iter().map(|level| level.key.clone()).chain(["world and start".into()]);
        let factor = |(index, name): (usize, String)| {
            let mut sets = std::collections::BTreeMap::<_, Vec<usize>>::new();
            for (group, mut others) in study.cells().map(levels).enumerate() {
                others.remove(index);
                sets.entry(others).or_default().push(group);
            }
            Self { name, sets: sets.into_values().collect() }
        };
        names.enumerate().map(factor).filter(|factor| factor.sets.iter().any(|set| set.len() > 1)).collect()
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
    effects.sort_by(|a, b| b.0.value.total_cmp(&a.0.value));
    let mut table = TextTable::new(&["rank", "factor", "effect on SiREn", "rank in the paper"][..columns]);
    for (rank, (effect, place, factor)) in effects.into_iter().enumerate() {
        table.0.push(
            [(rank + 1).to_string(), factor.name, effect.to_string(), (place + 1).to_string()][..columns]
                .into(),
        );
    }
    table
}
