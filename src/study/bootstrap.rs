//! Statistics of a study's runs, with intervals from resampling the seeds.

use std::fmt;

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use crate::formats::run_folder::Summary;
use crate::report::number;
use crate::run::{mean, median, quantile};

const RESAMPLINGS: usize = 1000;

/// Groups of runs that differ only in their seeds. Every group has the same seeds, in the same order.
#[derive(Clone, Debug)]
pub struct Sample<'a> {
    /// The runs of each group.
    pub groups: Vec<Vec<&'a Summary>>,
}

/// A statistic with its 95% interval.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Estimate {
    /// The statistic of the runs themselves, with no resampling.
    pub value: f64,
    /// The lower and upper bound. There are none with fewer than two seeds.
    pub interval: Option<(f64, f64)>,
}

impl fmt::Display for Estimate {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.interval {
            _ if !self.value.is_finite() => formatter.write_str("–"),
            Some((low, high)) => {
                write!(formatter, "{} ({} to {})", number(self.value), number(low), number(high))
            }
            None => formatter.write_str(&number(self.value)),
        }
    }
}

impl<'a> Sample<'a> {
    /// The runs of all groups.
    pub fn runs(&self) -> impl Iterator<Item = &'a Summary> {
        self.groups.iter().flatten().copied()
    }

    /// The median of some figure over a group; NaN if no run has it.
    pub fn median(&self, group: usize, figure: impl Fn(&Summary) -> Option<f64>) -> f64 {
        median(self.groups[group].iter().filter_map(|run| figure(run))).unwrap_or(f64::NAN)
    }

    /// A group's median SiREn, at the sigma_max of 1 m at which runs are compared.
    pub fn siren(&self, group: usize) -> f64 {
        self.median(group, |run| Some(run.siren_at_1m))
    }

    /// The percentile bootstrap over the seeds. Each draw takes the same seeds from every group, so that runs stay paired.
    ///
    /// The same runs give the same interval.
    pub fn estimate(&self, statistic: impl Fn(&Sample) -> f64) -> Estimate {
        let (mut rng, seeds) =
            (Pcg64Mcg::seed_from_u64(0), self.groups.iter().map(Vec::len).min().unwrap_or(0));
        let values = (0..if seeds > 1 { RESAMPLINGS } else { 0 }).map(|_| {
            let drawn = Vec::from_iter((0..seeds).map(|_| rng.random_range(0..seeds)));
            let groups = self.groups.iter().map(|runs| drawn.iter().map(|&seed| runs[seed]).collect());
            statistic(&Self { groups: groups.collect() })
        });
        let values: Vec<f64> = values.filter(|value| value.is_finite()).collect();
        let [low, high] = [0.025, 0.975].map(|share| quantile(values.iter().copied(), share));
        Estimate { value: statistic(self), interval: low.zip(high) }
    }

    /// Each run's median landmark sigma and median U.
    pub fn sigma_and_u(&self) -> Vec<[f64; 2]> {
        self.runs()
            .filter_map(|run| Some([run.median_landmark_sigma_m?, run.median_uncertainty_m?]))
            .collect()
    }
}

/// A least-squares line. Its fields are NaN where the points do not determine one.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Fit {
    /// The change of y for each unit of x.
    pub slope: f64,
    /// The value of y where x is 0.
    pub intercept: f64,
    /// Pearson's r.
    pub correlation: f64,
}

impl Fit {
    /// The line through some points.
    pub fn of(points: &[[f64; 2]]) -> Self {
        let centre = [0, 1].map(|axis| mean(points.iter().map(|point| point[axis])).unwrap_or(f64::NAN));
        let moment = |a: usize, b: usize| {
            points.iter().map(|at| (at[a] - centre[a]) * (at[b] - centre[b])).sum::<f64>()
        };
        let slope = moment(0, 1) / moment(0, 0);
        let correlation = moment(0, 1) / (moment(0, 0) * moment(1, 1)).sqrt();
        Self { slope, intercept: centre[1] - slope * centre[0], correlation }
    }
}
