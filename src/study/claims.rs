//! The paper's claims about the warehouse, each as a statistic with an interval and a verdict.

use super::published::{FIT_INTERCEPT_M, FIT_SLOPE, group};
use super::{Estimate, Factor, Fit, Sample, TextTable};
use crate::run::{mean, quantile};

/// What a statistic must do for its claim to hold.
#[derive(Clone, Copy)]
enum Criterion {
    Above(f64),
    Is(f64),
}

impl Criterion {
    fn verdict(self, estimate: Estimate) -> &'static str {
        match (self, estimate.interval) {
            (_, None) => "too few seeds",
            (Self::Above(limit), Some((low, _))) if low > limit => "holds",
            (Self::Above(limit), Some((_, high))) if high > limit => "undecided",
            (Self::Is(value), Some((low, high))) if (low..=high).contains(&value) => "consistent",
            _ => "does not hold",
        }
    }
}

/// The table of claims, which is filled from the paper's sixteen groups.
struct ClaimTable<'a> {
    sample: &'a Sample<'a>,
    table: TextTable,
}

impl ClaimTable<'_> {
    fn claim(
        &mut self,
        claim: &str,
        measure: &str,
        criterion: Criterion,
        statistic: impl Fn(&Sample) -> f64,
    ) {
        let estimate = self.sample.estimate(statistic);
        let needs = match criterion {
            Criterion::Above(limit) => format!("> {limit}"),
            Criterion::Is(value) => format!("= {value}"),
        };
        self.table.rows.push(vec![
            claim.into(),
            measure.into(),
            needs,
            estimate.to_string(),
            criterion.verdict(estimate).into(),
        ]);
    }

    /// A claim that the worst of some groups has a higher median SiREn than the best of others.
    fn beats(&mut self, claim: &str, measure: &str, better: &[usize], worse: &[usize]) {
        self.claim(claim, measure, Criterion::Above(0.0), |sample| {
            least(better.iter().map(|&group| sample.siren(group)))
                + least(worse.iter().map(|&group| -sample.siren(group)))
        });
    }

    fn planners(&mut self) {
        self.claim(
            "pps1 and pps2 vary more than pps3 and pps4",
            "mean interquartile range of SiREn, the first two less the others",
            Criterion::Above(0.0),
            |sample| {
                let iqr = |layout, planner| {
                    let level = |share| {
                        quantile(
                            sample.groups[group(layout, planner)].iter().map(|run| run.siren_at_1m),
                            share,
                        )
                    };
                    level(0.75).zip(level(0.25)).map_or(f64::NAN, |(upper, lower)| upper - lower)
                };
                over_layouts(|layout| {
                    (iqr(layout, 1) + iqr(layout, 2) - iqr(layout, 3) - iqr(layout, 4)) / 2.0
                })
            },
        );
        for layout in 1..=4 {
            let [pps1, pps2, pps3, pps4] = [1, 2, 3, 4].map(|planner| group(layout, planner));
            let (who, better) = if layout < 3 {
                ("pps4 beats", vec![pps4])
            } else {
                ("pps3 and pps4 beat", vec![pps3, pps4])
            };
            self.beats(
                &format!("{who} pps1 and pps2 on L{layout}"),
                "least lead in SiREn",
                &better,
                &[pps1, pps2],
            );
        }
        for (better, worse) in [(2, 1), (4, 3)] {
            let lead = |sample: &Sample| {
                over_layouts(|at| sample.siren(group(at, better)) - sample.siren(group(at, worse)))
            };
            self.claim(
                &format!("pps{better} beats pps{worse}"),
                "mean lead over the layouts",
                Criterion::Above(0.0),
                lead,
            );
        }
        let others: Vec<usize> = (0..16).filter(|&other| other != group(4, 4)).collect();
        self.beats("pps4 on L4 is the best of all", "lead over the next best", &[group(4, 4)], &others);
        self.beats("The lower start beats the upper one", "pps4, L4 less L3", &[group(4, 4)], &[group(3, 4)]);
    }

    fn coverage(&mut self) {
        let percent = |sample: &Sample, layout, planner| {
            100.0 * sample.median(group(layout, planner), |run| run.coverage)
        };
        self.claim(
            "pps1 and pps2 explore the whole map",
            "least median coverage, in %",
            Criterion::Above(95.0),
            |sample| least((1..=4).flat_map(|layout| [1, 2].map(|planner| percent(sample, layout, planner)))),
        );
        for layout in [1, 2] {
            let shortfall = |sample: &Sample| percent(sample, layout, 2) - percent(sample, layout, 3);
            self.claim(
                &format!("pps3 stops early on L{layout}"),
                "coverage short of pps2's, in %",
                Criterion::Above(0.0),
                shortfall,
            );
        }
        self.claim(
            "More coverage need not mean more SiREn",
            "pairs of groups on one layout, 1 m² or more apart, in which the wider scores less, in %",
            Criterion::Above(0.0),
            |sample| {
                let area =
                    Vec::from_iter((0..16).map(|group| sample.median(group, |run| Some(run.explored_m2))));
                let siren = Vec::from_iter((0..16).map(|group| sample.siren(group)));
                let pairs = (1..=4).flat_map(|layout| {
                    (1..=4).flat_map(move |a| (1..=4).map(move |b| (group(layout, a), group(layout, b))))
                });
                let wider = pairs.filter(|&(a, b)| area[a] >= area[b] + 1.0);
                mean(wider.map(|(a, b)| if siren[a] < siren[b] { 100.0 } else { 0.0 })).unwrap_or(0.0)
            },
        );
    }

    fn fit(&mut self) {
        let fit = |sample: &Sample| Fit::of(&sample.of_uncertainty_frontiers().sigma_and_u());
        self.claim(
            "Median U follows median landmark sigma",
            "correlation over pps3 and pps4; the paper has 0.97",
            Criterion::Above(0.9),
            |sample| fit(sample).correlation,
        );
        self.claim(
            &format!("It does so with a slope of {FIT_SLOPE}"),
            "slope",
            Criterion::Is(FIT_SLOPE),
            |sample| fit(sample).slope,
        );
        self.claim(
            &format!("And with an intercept of {FIT_INTERCEPT_M} m"),
            "intercept, in m",
            Criterion::Is(FIT_INTERCEPT_M),
            |sample| fit(sample).intercept,
        );
    }

    fn factors(&mut self) {
        let factors = Factor::of_paper();
        let effects = |sample: &Sample| factors.each_ref().map(|factor| factor.effect(sample).abs());
        self.claim(
            "The landmarks matter most",
            "their effect less the next largest",
            Criterion::Above(0.0),
            |sample| {
                let [landmarks, others @ ..] = effects(sample);
                least(others.map(|other| landmarks - other))
            },
        );
        self.claim(
            "sigma_max matters least",
            "the least other effect less its own",
            Criterion::Above(0.0),
            |sample| {
                let [others @ .., sigma_max] = effects(sample);
                least(others) - sigma_max
            },
        );
        self.claim(
            "The five factors rank as in the paper",
            "least step down that order",
            Criterion::Above(0.0),
            |sample| least(effects(sample).windows(2).map(|pair| pair[0] - pair[1])),
        );
    }
}

impl Sample<'_> {
    /// The pps3 and pps4 groups among the paper's sixteen, to which it fits its line.
    pub(super) fn of_uncertainty_frontiers(&self) -> Self {
        let indices = (1..=4).flat_map(|layout| [3, 4].map(|planner| group(layout, planner)));
        Self { groups: indices.map(|index| self.groups[index].clone()).collect() }
    }
}

fn least(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().fold(f64::INFINITY, f64::min)
}

fn over_layouts(value: impl Fn(usize) -> f64) -> f64 {
    (1..=4).map(value).sum::<f64>() / 4.0
}

/// Judges each claim on the paper's sixteen groups, by layout and then by planner.
pub fn claims(sample: &Sample) -> TextTable {
    let mut claims =
        ClaimTable { sample, table: TextTable::new(&["claim", "measure", "needs", "found", "verdict"]) };
    claims.planners();
    claims.coverage();
    claims.fit();
    claims.factors();
    claims.table
}
