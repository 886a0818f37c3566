//! The filter's covariance along a path. The filter is linear, so it depends only on what is in view.

use crate::slam::{LandmarkMap, MAX_KEY_LANDMARKS, NoiseModel};

const STRIDE: usize = MAX_KEY_LANDMARKS + 1;
/// The most landmarks in view at once that a prediction uses.
pub(super) const MOST_IN_VIEW: usize = 4;
/// A longer stretch is predicted in several parts.
const LONGEST_STRETCH: usize = 32;

type Row = [f32; STRIDE];

/// One axis of the covariance: the robot, then each key landmark.
#[derive(Clone, Debug)]
pub struct Covariance(Vec<Row>);

impl Covariance {
    /// The filter's present covariance.
    pub fn of(map: &LandmarkMap) -> Self {
        let joint = &map.joint_covariance;
        let entry = |row: usize, column: usize| joint.get((row, column)).map_or(0.0, |&value| value as f32);
        Self(
            (0..joint.nrows().clamp(1, STRIDE))
                .map(|row| std::array::from_fn(|column| entry(row, column)))
                .collect(),
        )
    }

    /// The number of key landmarks.
    pub fn landmarks(&self) -> usize {
        self.0.len() - 1
    }

    /// The variance of the robot's position.
    pub fn robot(&self) -> f32 {
        self.0[0][0]
    }

    /// The variance of one key landmark's position relative to another's.
    pub fn between(&self, a: usize, b: usize) -> f32 {
        self.0[a + 1][a + 1] + self.0[b + 1][b + 1] - 2.0 * self.0[a + 1][b + 1]
    }

    pub(super) fn reset_to(&mut self, other: &Self) {
        self.0.clone_from(&other.0);
    }

    /// The covariance of everything with the mean of some key landmarks, and that mean's variance.
    fn mean_of(&self, keys: &[u8]) -> (Row, f32) {
        let (mut mean, weight) = ([0.0; STRIDE], 1.0 / keys.len() as f32);
        for &key in keys {
            mean.iter_mut()
                .zip(&self.0[usize::from(key) + 1])
                .for_each(|(mean, value)| *mean += weight * value);
        }
        let variance = keys.iter().map(|&key| mean[usize::from(key) + 1]).sum::<f32>() * weight;
        (mean, variance)
    }

    /// Measures the offset of state `row` from the mean of `keys`, with some noise variance.
    fn measure(&mut self, row: usize, keys: &[u8], noise: f32) {
        let (mean, variance) = self.mean_of(keys);
        let cross: Row = std::array::from_fn(|column| self.0[row][column] - mean[column]);
        let weight = 1.0 / ((self.0[row][row] - 2.0 * mean[row] + variance).max(0.0) + noise);
        let blocks = self.0.len().div_ceil(8);
        for (row, gain) in self.0.iter_mut().zip(cross.map(|cross| cross * weight)) {
            for (block, cross) in
                row.as_chunks_mut::<8>().0.iter_mut().zip(cross.as_chunks::<8>().0).take(blocks)
            {
                *block = std::array::from_fn(|lane| block[lane] - gain * cross[lane]);
            }
        }
    }

    /// Replaces the robot by `kept` times itself, the rest from the mean of `keys`, plus noise.
    fn pull_towards(&mut self, keys: &[u8], kept: f32, noise: f32) {
        let ((mean, variance), rest) = (self.mean_of(keys), 1.0 - kept);
        let mut robot: Row = std::array::from_fn(|column| kept * self.0[0][column] + rest * mean[column]);
        robot[0] = kept * kept * self.robot() + 2.0 * kept * rest * mean[0] + rest * rest * variance + noise;
        self.0.iter_mut().zip(robot).for_each(|(row, value)| row[0] = value);
        self.0[0] = robot;
    }
}

/// Many filter steps folded into one, for the robot's offset from the mean of the landmarks in view.
#[derive(Clone, Copy, Debug)]
struct Stretch {
    /// What the steps reveal about the offset at their start, as an inverse variance.
    information: f64,
    /// The share of that offset's error that is left at their end, and the variance that they add.
    kept: f64,
    added: f64,
}

/// Advances a [`Covariance`] by many filter steps at once, exactly.
#[derive(Clone, Debug)]
pub struct Predictor {
    noise: NoiseModel,
    /// By the number of landmarks in view less one, then by the number of steps.
    stretches: [Vec<Stretch>; MOST_IN_VIEW],
}

impl Predictor {
    /// For a filter with this noise.
    pub fn new(noise: NoiseModel) -> Self {
        let stretches = std::array::from_fn(|others| {
            let measurement = noise.measurement_variance / (others + 1) as f64;
            let step = |so_far: &Stretch| {
                let prior = so_far.added + noise.process_variance;
                let rest = measurement / (prior + measurement);
                let information = so_far.information + so_far.kept.powi(2) / (prior + measurement);
                Some(Stretch { information, kept: so_far.kept * rest, added: prior * rest })
            };
            let start = Stretch { information: 0.0, kept: 1.0, added: 0.0 };
            std::iter::successors(Some(start), step).take(LONGEST_STRETCH + 1).collect()
        });
        Self { noise, stretches }
    }

    /// What the robot's variance exceeds that of `count` landmarks by, while it drives in view of them.
    pub(super) fn excess(&self, count: usize) -> f32 {
        self.stretches[count.clamp(1, MOST_IN_VIEW) - 1][LONGEST_STRETCH].added as f32
    }

    /// Takes `steps` filter steps with the key landmarks `in_view` in view, of which four at most are used.
    pub fn advance(&self, covariance: &mut Covariance, mut steps: usize, in_view: &[u8]) {
        let in_view = &in_view[..in_view.len().min(MOST_IN_VIEW)];
        if in_view.is_empty() {
            covariance.0[0][0] += steps as f32 * self.noise.process_variance as f32;
            return;
        }
        while steps > 0 {
            let part = steps.min(LONGEST_STRETCH);
            // The offsets between the landmarks do not move, and their errors are independent of the mean's.
            for count in 1..in_view.len() {
                let noise = self.noise.measurement_variance as f32 * (1.0 + 1.0 / count as f32) / part as f32;
                covariance.measure(usize::from(in_view[count]) + 1, &in_view[..count], noise);
            }
            let stretch = self.stretches[in_view.len() - 1][part];
            covariance.measure(0, in_view, (1.0 / stretch.information) as f32);
            covariance.pull_towards(in_view, stretch.kept as f32, stretch.added as f32);
            steps -= part;
        }
    }
}
