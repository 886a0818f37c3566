//! A large Gaussian of which only a small part is touched at a time (Guivant and Nebot's compressed filter).
//!
//! The entries in use are copied into a small live Gaussian. Beside each copy sits a shadow, which starts
//! with no mean, no variance and a covariance of one with its copy. Ordinary Kalman steps on the live
//! Gaussian then leave in the shadows exactly what every other entry has missed: with B the stored
//! covariance between those and the copied entries, their mean is short of B times the shadows' mean, and
//! their covariance of B times the shadows' covariance times B'. Nothing is approximated.

use nalgebra::{DMatrix, DVector};

use super::gaussian::Gaussian;

/// The state is addressed by entry, and the live Gaussian by slot.
#[derive(Clone, Debug)]
pub struct Compressed {
    /// The whole state when it was last settled.
    stored: Gaussian,
    pub live: Gaussian,
    /// The slot of each entry that is live.
    slots: Vec<Option<usize>>,
    /// The entries that were copied, and the slot of each one's shadow.
    sources: Vec<usize>,
    shadows: Vec<usize>,
}

impl Compressed {
    /// A state of which nothing is live.
    pub fn new(stored: Gaussian) -> Self {
        let slots = vec![None; stored.size()];
        Self { stored, live: Gaussian::zeros(0), slots, sources: vec![], shadows: vec![] }
    }

    /// Appends live entries that are exactly zero, and returns the first one's slot.
    pub fn append(&mut self, count: usize) -> usize {
        let slot = self.live.size();
        self.live.grow_to(slot + count);
        self.slots.extend((slot..slot + count).map(Some));
        slot
    }

    /// Makes a run of entries live, and returns the first one's slot. Runs must not overlap.
    pub fn activate(&mut self, first: usize, count: usize) -> usize {
        if let Some(slot) = self.slots[first] {
            return slot;
        }
        let entries: Vec<usize> = (first..first + count).collect();
        let slot = self.live.size();
        let reach = self.stored.block(&self.sources, &entries);
        let cross = self.live.covariance.select_columns(&self.shadows) * &reach;
        let own = self.stored.block(&entries, &entries) + reach.tr_mul(&cross.select_rows(&self.shadows));
        self.live.grow_to(slot + 2 * count);
        self.live.covariance.view_mut((0, slot), (slot, count)).copy_from(&cross);
        self.live.covariance.view_mut((slot, 0), (count, slot)).tr_copy_from(&cross);
        self.live.covariance.view_mut((slot, slot), (count, count)).copy_from(&own.symmetric_part());
        for (copy, &entry) in (slot..).zip(&entries) {
            self.live.mean[copy] = self.mean(entry);
            self.live.covariance[(copy, copy + count)] = 1.0;
            self.live.covariance[(copy + count, copy)] = 1.0;
            self.slots[entry] = Some(copy);
        }
        self.sources.extend(entries);
        self.shadows.extend(slot + count..slot + 2 * count);
        slot
    }

    /// The sum over the copied entries of their stored covariance with `entry`, times a value per shadow.
    fn through_shadows(&self, entry: usize, value: impl Fn(usize) -> f64) -> f64 {
        let links = self.sources.iter().zip(&self.shadows);
        links.map(|(&source, &shadow)| self.stored.covariance[(entry, source)] * value(shadow)).sum()
    }

    /// The mean of an entry.
    pub fn mean(&self, entry: usize) -> f64 {
        match self.slots[entry] {
            Some(slot) => self.live.mean[slot],
            None => self.stored.mean[entry] + self.through_shadows(entry, |shadow| self.live.mean[shadow]),
        }
    }

    /// The mean of an entry at no cost. Unless it is live, that is the mean when last settled.
    pub fn rough_mean(&self, entry: usize) -> f64 {
        self.slots[entry].map_or_else(|| self.stored.mean[entry], |slot| self.live.mean[slot])
    }

    /// The covariance of two entries. If neither is live, it is the one when last settled: an upper bound.
    pub fn rough_covariance(&self, first: usize, second: usize) -> f64 {
        let mixed = |entry, slot| self.through_shadows(entry, |shadow| self.live.covariance[(shadow, slot)]);
        match (self.slots[first], self.slots[second]) {
            (Some(first), Some(second)) => self.live.covariance[(first, second)],
            (Some(slot), None) => mixed(second, slot),
            (None, Some(slot)) => mixed(first, slot),
            (None, None) => self.stored.covariance[(first, second)],
        }
    }

    /// The exact covariance of any two entries, as a function that is cheap to call many times.
    pub fn covariances(&self) -> impl Fn(usize, usize) -> f64 {
        let reach = self.stored.covariance.select_columns(&self.sources).transpose();
        let missed = self.live.block(&self.shadows, &self.shadows) * &reach;
        move |first, second| {
            let is_stale = self.slots[first].is_none() && self.slots[second].is_none();
            let change = if is_stale { reach.column(first).dot(&missed.column(second)) } else { 0.0 };
            self.rough_covariance(first, second) + change
        }
    }

    /// The whole state, up to date. This is the only step whose cost is quadratic in the state's size.
    pub fn settle(self) -> Gaussian {
        let Self { mut stored, live, slots, sources, shadows } = self;
        stored.grow_to(slots.len());
        let reach = stored.covariance.select_columns(&sources);
        let pull: DVector<f64> = live.mean.select_rows(&shadows);
        stored.mean += &reach * pull;
        add_symmetric(&mut stored.covariance, &reach, &(live.block(&shadows, &shadows) * reach.transpose()));

        let (entries, copies): (Vec<usize>, Vec<usize>) =
            slots.iter().enumerate().filter_map(|(entry, slot)| Some((entry, (*slot)?))).unzip();
        let mut cross = reach * live.block(&shadows, &copies);
        for (column, (&entry, &copy)) in entries.iter().zip(&copies).enumerate() {
            for (&other, &other_copy) in entries.iter().zip(&copies) {
                cross[(other, column)] = live.covariance[(other_copy, copy)];
            }
            stored.mean[entry] = live.mean[copy];
            stored.covariance.set_column(entry, &cross.column(column));
        }
        for (other, row) in cross.row_iter().enumerate() {
            for (&entry, &value) in entries.iter().zip(row.iter()) {
                stored.covariance[(entry, other)] = value;
            }
        }
        stored
    }
}

/// Adds a product that is known to be symmetric, computing only its lower half.
fn add_symmetric(matrix: &mut DMatrix<f64>, left: &DMatrix<f64>, right: &DMatrix<f64>) {
    const PANEL: usize = 64;
    let size = matrix.nrows();
    for start in (0..size).step_by(PANEL) {
        let width = PANEL.min(size - start);
        let mut panel = matrix.view_mut((start, start), (size - start, width));
        panel.gemm(1.0, &left.rows(start, size - start), &right.columns(start, width), 1.0);
        let values = matrix.as_mut_slice();
        for row in start..size {
            for column in start..row.min(start + width) {
                values[row * size + column] = values[column * size + row];
            }
        }
    }
}
