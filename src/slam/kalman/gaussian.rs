//! A dense Gaussian and the three things that a Kalman filter does to one.

use nalgebra::{DMatrix, DVector, Matrix2};

use crate::geometry::Point;

/// A measurement of two numbers that is linear in a few entries of the state.
#[derive(Clone, Debug)]
pub struct Measurement {
    /// The columns of H that are not zero, each with its index.
    pub jacobian: [(usize, Point); 5],
    /// What was measured, less what the mean predicts.
    pub innovation: Point,
    /// R.
    pub noise: Matrix2<f64>,
}

/// A mean and its covariance.
#[derive(Clone, Debug, PartialEq)]
pub struct Gaussian {
    pub mean: DVector<f64>,
    pub covariance: DMatrix<f64>,
}

impl Gaussian {
    pub fn zeros(size: usize) -> Self {
        Self { mean: DVector::zeros(size), covariance: DMatrix::zeros(size, size) }
    }

    pub fn size(&self) -> usize {
        self.mean.len()
    }

    /// Appends entries that are exactly zero.
    pub fn grow_to(&mut self, size: usize) {
        if size > self.size() {
            self.mean.resize_vertically_mut(size, 0.0);
            self.covariance.resize_mut(size, size, 0.0);
        }
    }

    /// The marginal of some entries.
    pub fn select(&self, entries: &[usize]) -> Self {
        Self { mean: self.mean.select_rows(entries), covariance: self.block(entries, entries) }
    }

    /// The covariance between two lists of entries.
    pub fn block(&self, rows: &[usize], columns: &[usize]) -> DMatrix<f64> {
        DMatrix::from_fn(rows.len(), columns.len(), |row, column| {
            self.covariance[(rows[row], columns[column])]
        })
    }

    /// P becomes F P F', where F is the identity but for `weight` in the row `target` and the column `source`.
    pub fn propagate(&mut self, target: usize, source: usize, weight: f64) {
        if weight == 0.0 {
            return;
        }
        let (mut to, from) = self.covariance.columns_range_pair_mut(target, source);
        to.axpy(weight, &from, 1.0);
        self.covariance[(target, target)] += weight * self.covariance[(source, target)];
        for other in 0..self.size() {
            self.covariance[(target, other)] = self.covariance[(other, target)];
        }
    }

    /// The covariance between what two measurements predict: H1 P H2'.
    pub fn between(&self, first: &Measurement, second: &Measurement) -> Matrix2<f64> {
        let mut sum = Matrix2::zeros();
        for (column, right) in &second.jacobian {
            let left: Point =
                first.jacobian.iter().map(|(row, h)| h * self.covariance[(*row, *column)]).sum();
            sum += left * right.transpose();
        }
        sum
    }

    /// The Kalman update by all the measurements at once: one symmetric update of rank two per measurement.
    ///
    /// With S = H P H' + R and K = P H' S^-1, the mean gains K times the innovation, and P loses K S K'.
    /// S is factorised as L L', so that both follow from K L = P H' L'^-1.
    pub fn condition(&mut self, measurements: &[Measurement]) {
        let rank = 2 * measurements.len();
        // P H'.
        let mut cross = DMatrix::zeros(self.size(), rank);
        let mut innovation_covariance = DMatrix::zeros(rank, rank);
        for (index, measurement) in measurements.iter().enumerate() {
            for (entry, h) in &measurement.jacobian {
                for axis in (0..2).filter(|&axis| h[axis] != 0.0) {
                    cross.column_mut(2 * index + axis).axpy(h[axis], &self.covariance.column(*entry), 1.0);
                }
            }
            for (earlier, other) in measurements[..=index].iter().enumerate() {
                let noise = if earlier == index { measurement.noise } else { Matrix2::zeros() };
                let block = self.between(measurement, other) + noise;
                innovation_covariance.fixed_view_mut::<2, 2>(2 * index, 2 * earlier).copy_from(&block);
            }
        }
        // R is positive, so only rounding could make this fail. The measurement is then left unused.
        let Some(factor) = innovation_covariance.cholesky().filter(|_| rank > 0) else { return };
        let mut whitener = DMatrix::identity(rank, rank);
        factor.l_dirty().solve_lower_triangular_mut(&mut whitener);
        let innovations = measurements.iter().flat_map(|measurement| measurement.innovation.iter().copied());
        let whitened_gain = cross * whitener.transpose();
        self.mean += &whitened_gain * (whitener * DVector::from_iterator(rank, innovations));
        self.covariance.gemm(-1.0, &whitened_gain, &whitened_gain.transpose(), 1.0);
    }
}
