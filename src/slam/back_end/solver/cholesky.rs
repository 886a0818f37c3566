//! Sparse Cholesky factorisation L D L' in blocks of 3 by 3, and the diagonal blocks of the inverse.
//!
//! No crate offers the selected inverse, and it has to walk the factor. Both are therefore written here, in
//! blocks, which needs a ninth of a scalar factor's indexing. The ordering comes from the `amd` crate.

use nalgebra::{Matrix3, Vector3};

type Block = Matrix3<f64>;

/// A symmetric matrix of blocks, which [`Self::factorise`] turns into its factor.
pub struct BlockCholesky {
    /// Where each variable stands in the order of elimination.
    rank: Vec<usize>,
    /// Where each column starts in `rows` and `below`.
    starts: Vec<usize>,
    /// The rows below the diagonal that are not zero in L, ascending in each column.
    rows: Vec<usize>,
    below: Vec<Block>,
    /// The matrix's diagonal, and after factorising the inverse of D.
    diagonal: Vec<Block>,
}

/// The rank of each variable in an order that keeps the factor sparse.
fn fill_reducing_order(size: usize, links: &[(usize, usize)]) -> Vec<usize> {
    let mut entries: Vec<_> = links.iter().flat_map(|&(a, b)| [(a, b), (b, a)]).collect();
    entries.extend((0..size).map(|variable| (variable, variable)));
    entries.sort_unstable();
    entries.dedup();
    let starts: Vec<usize> = (0..=size).map(|column| entries.partition_point(|at| at.0 < column)).collect();
    let rows: Vec<usize> = entries.iter().map(|at| at.1).collect();
    amd::order(size, &starts, &rows, &amd::Control::default())
        .map_or_else(|_| (0..size).collect(), |(_, rank, _)| rank)
}

impl BlockCholesky {
    /// A zero matrix of `size` variables, with room for a block at each link between two different ones.
    pub fn new(size: usize, links: &[(usize, usize)]) -> Self {
        let rank = fill_reducing_order(size, links);
        let mut columns = vec![vec![]; size];
        for (a, b) in links.iter().map(|&(a, b)| (rank[a], rank[b])) {
            columns[a.min(b)].push(a.max(b));
        }
        let (mut starts, mut rows) = (vec![0], vec![]);
        for index in 0..size {
            let mut column = std::mem::take(&mut columns[index]);
            column.sort_unstable();
            column.dedup();
            // Eliminating a variable joins all of its neighbours, the first of which inherits the rest.
            if let Some((&parent, rest)) = column.split_first() {
                columns[parent].extend(rest);
            }
            rows.extend(column);
            starts.push(rows.len());
        }
        Self {
            rank,
            starts,
            below: vec![Block::zeros(); rows.len()],
            rows,
            diagonal: vec![Block::zeros(); size],
        }
    }

    fn column(&self, index: usize) -> std::ops::Range<usize> {
        self.starts[index]..self.starts[index + 1]
    }

    /// Makes it the zero matrix again.
    pub fn clear(&mut self) {
        self.below.fill(Block::zeros());
        self.diagonal.fill(Block::zeros());
    }

    /// Adds to a block on the diagonal, or to a linked one and its mirror image.
    pub fn add(&mut self, row: usize, column: usize, block: Block) {
        let (row, column) = (self.rank[row], self.rank[column]);
        if row == column {
            return self.diagonal[row] += block;
        }
        let entries = self.column(row.min(column));
        let at = entries.start + self.rows[entries].partition_point(|&other| other < row.max(column));
        self.below[at] += if row > column { block } else { block.transpose() };
    }

    /// Replaces the matrix by its factor. Fails unless it is positive definite.
    pub fn factorise(&mut self) -> Option<()> {
        for index in 0..self.diagonal.len() {
            // Updates go by the pivot's root. Its whole inverse would lose digits where an edge is very stiff.
            let root = self.diagonal[index].symmetric_part().cholesky()?.l();
            let inverse_root = root.solve_lower_triangular(&Block::identity())?;
            self.diagonal[index] = inverse_root.tr_mul(&inverse_root);
            let entries = self.column(index);
            self.below[entries.clone()].iter_mut().for_each(|block| *block *= inverse_root.transpose());
            for first in entries.clone() {
                let (row, transposed) = (self.rows[first], self.below[first].transpose());
                self.diagonal[row] -= self.below[first] * transposed;
                let mut target = self.starts[row];
                for second in first + 1..entries.end {
                    while self.rows[target] < self.rows[second] {
                        target += 1;
                    }
                    let update = self.below[second] * transposed;
                    self.below[target] -= update;
                }
                self.below[first] *= inverse_root;
            }
        }
        Some(())
    }

    /// The x for which the factorised matrix times x is `right`.
    pub fn solve(&self, right: &[Vector3<f64>]) -> Vec<Vector3<f64>> {
        let mut x = vec![Vector3::zeros(); right.len()];
        self.rank.iter().zip(right).for_each(|(&rank, value)| x[rank] = *value);
        for index in 0..x.len() {
            let value = x[index];
            self.column(index).for_each(|at| x[self.rows[at]] -= self.below[at] * value);
        }
        x.iter_mut().zip(&self.diagonal).for_each(|(value, inverse)| *value = inverse * *value);
        self.substitute_back(x)
    }

    /// A draw from the Gaussian whose information is the factorised matrix, given standard normal ones.
    pub fn draw(&self, mut normal: impl FnMut() -> Vector3<f64>) -> Vec<Vector3<f64>> {
        let scaled =
            |inverse: &Block| inverse.cholesky().map_or(Vector3::zeros(), |root| root.l() * normal());
        self.substitute_back(self.diagonal.iter().map(scaled).collect())
    }

    /// Solves by L', and returns to the variables' own order.
    fn substitute_back(&self, mut x: Vec<Vector3<f64>>) -> Vec<Vector3<f64>> {
        for index in (0..x.len()).rev() {
            let later: Vector3<f64> =
                self.column(index).map(|at| self.below[at].tr_mul(&x[self.rows[at]])).sum();
            x[index] -= later;
        }
        self.rank.iter().map(|&rank| x[rank]).collect()
    }

    /// The diagonal blocks of the factorised matrix's inverse Z, by Takahashi's recursion.
    ///
    /// From the last column back, Z(i, j) = -sum of Z(i, k) L(k, j) over the rows k of column j. That
    /// needs Z only where L is not zero.
    pub fn inverse_diagonal(&self) -> Vec<Block> {
        let (mut diagonal, mut below) = (self.diagonal.clone(), vec![Block::zeros(); self.below.len()]);
        for index in (0..diagonal.len()).rev() {
            let entries = self.column(index);
            for first in entries.clone() {
                let (row, factor) = (self.rows[first], self.below[first]);
                let (mut sum, mut source) = (diagonal[row] * factor, self.starts[row]);
                for second in first + 1..entries.end {
                    while self.rows[source] < self.rows[second] {
                        source += 1;
                    }
                    let known = below[source];
                    below[second] -= known * factor;
                    sum += known.transpose() * self.below[second];
                }
                below[first] -= sum;
            }
            let own =
                diagonal[index] - entries.map(|at| self.below[at].transpose() * below[at]).sum::<Block>();
            diagonal[index] = own.symmetric_part();
        }
        self.rank.iter().map(|&rank| diagonal[rank]).collect()
    }
}
