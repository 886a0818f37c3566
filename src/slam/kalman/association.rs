//! Decides which of many possible matches hold, by testing them together.
//!
//! A hypothesis grows from one match: the filter is conditioned on it, the likeliest match that still
//! passes the gate joins, and so on. Its score is the log of how much likelier that makes the detections
//! than chance would. A match is accepted only if every hypothesis that rivals the best one has it too.
//! So where a row of like things fits just as well shifted by one, nothing is matched.

use std::f64::consts::TAU;
use std::sync::LazyLock;

use nalgebra::Matrix2;
use statrs::distribution::{ChiSquared, ContinuousCDF};

use super::filter::Filter;
use super::gaussian::Measurement;
use crate::geometry::Point;

/// The squared Mahalanobis distance within which a true match falls with the given probability.
fn chi_squared(probability: f64) -> f64 {
    ChiSquared::new(2.0).map_or(0.0, |distribution| distribution.inverse_cdf(probability))
}

/// The gate for natural landmarks.
pub static GATE: LazyLock<f64> = LazyLock::new(|| chi_squared(0.999));
/// The gate for reflectors, and the one outside which a detection is surely something new.
pub static WIDE_GATE: LazyLock<f64> = LazyLock::new(|| chi_squared(0.999_999));

/// The most pairs that are weighed at once.
const MAX_PAIRS: usize = 64;

/// The squared Mahalanobis length of a vector.
pub fn mahalanobis(vector: Point, covariance: Matrix2<f64>) -> f64 {
    covariance.try_inverse().map_or(f64::INFINITY, |inverse| vector.dot(&(inverse * vector)))
}

/// A possible match.
#[derive(Clone, Debug)]
pub struct Pair {
    /// What is being matched, and the landmark that it may be. Each is used at most once.
    pub query: usize,
    pub landmark: usize,
    pub measurement: Measurement,
    /// The covariance of the innovation.
    pub innovation_covariance: Matrix2<f64>,
    pub gate: f64,
    /// How many such things turn up by chance, per square metre.
    pub clutter: f64,
}

/// How much it takes to accept matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Proof {
    /// For gates too small to hold anything else: one match is enough.
    Tracking,
    /// For closing a loop: at least two must agree, with no other reading half as good.
    Closing,
}

/// A pair, given the matches made so far.
struct Open {
    index: usize,
    innovation: Point,
    innovation_covariance: Matrix2<f64>,
    /// Its row of the Cholesky factor of the joint innovation covariance.
    factors: Vec<Matrix2<f64>>,
}

impl Pair {
    fn score(&self, innovation: Point, innovation_covariance: Matrix2<f64>) -> f64 {
        let distance = mahalanobis(innovation, innovation_covariance);
        let score = -distance / 2.0 - (TAU * innovation_covariance.determinant().sqrt() * self.clutter).ln();
        if distance < self.gate && score.is_finite() { score } else { f64::NEG_INFINITY }
    }
}

/// The pairs that hold.
pub fn choose(filter: &Filter, mut pairs: Vec<Pair>, proof: Proof) -> Vec<Pair> {
    let alone = |pair: &Pair| pair.score(pair.measurement.innovation, pair.innovation_covariance);
    pairs.retain(|pair| alone(pair).is_finite());
    pairs.sort_by(|a, b| alone(b).total_cmp(&alone(a)));
    pairs.truncate(MAX_PAIRS);
    let mut hypotheses: Vec<(f64, Vec<usize>)> = vec![];
    for seed in 0..pairs.len() {
        if hypotheses.iter().all(|(_, members)| !members.contains(&seed)) {
            hypotheses.push(grow(filter, &pairs, seed));
        }
    }
    let Some((best, members)) = hypotheses.iter().max_by(|a, b| a.0.total_cmp(&b.0)) else { return vec![] };
    let (least_score, least_count, rival) = match proof {
        Proof::Tracking => (0.0, 1, best - 3.0),
        Proof::Closing => (7.0, 2, best / 2.0),
    };
    let is_undisputed =
        |index: &&usize| hypotheses.iter().all(|(score, others)| *score < rival || others.contains(index));
    let accepted: Vec<Pair> =
        members.iter().filter(is_undisputed).map(|&index| pairs[index].clone()).collect();
    if *best > least_score && accepted.len() >= least_count { accepted } else { vec![] }
}

/// The hypothesis that grows from one pair: its score and its members.
fn grow(filter: &Filter, pairs: &[Pair], seed: usize) -> (f64, Vec<usize>) {
    let open_pair = |(index, pair): (usize, &Pair)| Open {
        index,
        innovation: pair.measurement.innovation,
        innovation_covariance: pair.innovation_covariance,
        factors: vec![],
    };
    let mut open: Vec<Open> = pairs.iter().enumerate().map(open_pair).collect();
    let score = |open: &Open| pairs[open.index].score(open.innovation, open.innovation_covariance);
    let (mut total, mut members, mut next) = (0.0, vec![], Some(seed));
    while let Some(position) = next {
        let taken = open.swap_remove(position);
        let Some(whitener) =
            taken.innovation_covariance.cholesky().and_then(|factor| factor.l().try_inverse())
        else {
            break;
        };
        total += score(&taken);
        members.push(taken.index);
        let pair = &pairs[taken.index];
        open.retain(|other| {
            pairs[other.index].query != pair.query && pairs[other.index].landmark != pair.landmark
        });
        for other in &mut open {
            let explained: Matrix2<f64> =
                other.factors.iter().zip(&taken.factors).map(|(a, b)| a * b.transpose()).sum();
            let cross = filter.between(&pairs[other.index].measurement, &pair.measurement) - explained;
            let factor = cross * whitener.transpose();
            other.innovation -= factor * (whitener * taken.innovation);
            other.innovation_covariance -= factor * factor.transpose();
            other.factors.push(factor);
        }
        let scores = open.iter().map(score).enumerate().filter(|(_, score)| *score > 0.0);
        next = scores.max_by(|a, b| a.1.total_cmp(&b.1)).map(|(position, _)| position);
    }
    (total, members)
}
