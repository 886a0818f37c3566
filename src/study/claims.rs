//! The paper's claims about the warehouse, each as a statistic with an interval and a verdict.

use super::published::group;
use super::{Estimate, Factor, Fit, Sample, TextTable};
use crate::run::{mean, quantile};

/// What a statistic must do for its claim to hold.
#[derive(Clone, Copy)]
enum Test {
    Above(f64),
    Is(f64),
}

impl Test {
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

/// Claims being judged on the paper's sixteen groups.
struct Judge<'a> {
    sample: &'a Sample<'a>,
    table: TextTable,
}

impl Judge<'_> {
    fn claim(&mut self, claim: &str, measure: &str, test: Test, statistic: impl Fn(&Sample) -> f64) {
        let estimate = self.sample.estimate(statistic);
        let needs = match test {
            Test::Above(limit) => format!("> {limit}"),
            Test::Is(value) => format!("= {value}"),
        };
        self.table.0.push(vec![
            claim.into(),
            measure.into(),
            needs,
            estimate.to_string(),
            test.verdict(estimate).into(),
        ]);
    }

    /// A claim that the worst of some groups has a higher median SiREn than the best of others.
    fn beats(&mut self, claim: &str, measure: &str, better: &[usize], worse: &[usize]) {
        self.claim(claim, measure, Test::Above(0.0), |sample| {
            least(better.iter().map(|&group| sample.siren(group)))
                + least(worse.iter().map(|&group| -sample.siren(group)))
        });
    }

    fn planners(&mut self) {
        self.claim(
            "pps1 and pps2 vary more than pps3 and pps4",
            "mean interquartile range of SiREn, the first two less the others",
            Test::Above(0.0),
            |sample| {
                let spread = |layout, planner| {
                    let level = |share| {
                        quantile(sample.0[group(layout, planner)].iter().map(|run| run.siren_at_1m), share)
                    };
                    level(0.75).zip(level(0.25)).map_or(f64::NAN, |(upper, lower)| upper - lower)
                };
                over_layouts(|layout| {
                    (spread(layout, 1) + spread(layout, 2) - spread(layout, 3) - spread(layout, 4)) / 2.0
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
                Test::Above(0.0),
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
            Test::Above(95.0),
            |sample| least((1..=4).flat_map(|layout| [1, 2].map(|planner| percent(sample, layout, planner)))),
        );
        for layout in [1, 2] {
            let shortfall = |sample: &Sample| percent(sample, layout, 2) - percent(sample, layout, 3);
            self.claim(
                &format!("pps3 stops early on L{layout}"),
                "coverage short of pps2's, in %",
                Test::Above(0.0),
                shortfall,
            );
        }
        self.claim(
            "More coverage need not mean more SiREn",
            "pairs of groups on one layout, 1 m² or more apart, in which the wider scores less, in %",
            Test::Above(0.0),
            |sample| {
                let figures = (0..16)
                    .map(|group| (sample.median(group, |run| Some(run.explored_m2)), sample.siren(group)));
                let figures: Vec<_> = figures.collect();
                let pairs = figures
                    .chunks(4)
                    .flat_map(|layout| layout.iter().flat_map(move |a| layout.iter().map(move |b| (a, b))));
                mean(
                    pairs.filter(|(a, b)| a.0 >= b.0 + 1.0).map(|(a, b)| if a.1 < b.1 { 100.0 } else { 0.0 }),
                )
                .unwrap_or(0.0)
            },
        );
    }

    fn fit(&mut self) {
        let fit = |sample: &Sample| Fit::of(&sample.of_uncertainty_frontiers().sigma_and_u());
        self.claim(
            "Median U follows median landmark sigma",
            "correlation over pps3 and pps4; the paper has 0.97",
            Test::Above(0.9),
            |sample| fit(sample).correlation,
        );
        self.claim("It does so with a slope of 0.971", "slope", Test::Is(0.971), |sample| fit(sample).slope);
        self.claim("And with an intercept of 0.00127 m", "intercept, in m", Test::Is(0.00127), |sample| {
            fit(sample).intercept
        });
    }

    fn factors(&mut self) {
        let factors = Factor::of_paper();
        let effects = |sample: &Sample| factors.each_ref().map(|factor| factor.effect(sample).abs());
        self.claim(
            "The landmarks matter most",
            "their effect less the next largest",
            Test::Above(0.0),
            |sample| {
                let [landmarks, others @ ..] = effects(sample);
                least(others.map(|other| landmarks - other))
            },
        );
        self.claim(
            "sigma_max matters least",
            "the least other effect less its own",
            Test::Above(0.0),
            |sample| {
                let [others @ .., sigma_max] = effects(sample);
                least(others) - sigma_max
            },
        );
        self.claim(
            "The five factors rank as in the paper",
            "least step down that order",
            Test::Above(0.0),
            |sample| least(effects(sample).windows(2).map(|pair| pair[0] - pair[1])),
        );
    }
}

impl Sample<'_> {
    /// The pps3 and pps4 groups among the paper's sixteen, to which it fits its line.
    pub(super) fn of_uncertainty_frontiers(&self) -> Self {
        Self(
            (1..=4).flat_map(|layout| [3, 4].map(|planner| self.0[group(layout, planner)].clone())).collect(),
        )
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
    let mut judge =
        Judge { sample, table: TextTable::new(&["claim", "measure", "needs", "found", "verdict"]) };
    judge.planners();
    judge.coverage();
    judge.fit();
    judge.factors();
    judge.table
}
