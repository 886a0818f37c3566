//! A dense rectangle of values.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};

use super::{Bounds, Cell};

/// One value per cell of a rectangle, row by row from the bottom, as in a ROS `OccupancyGrid`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Raster<T> {
    bounds: Bounds,
    values: Vec<T>,
}

impl<T: Copy> Raster<T> {
    /// The same value everywhere.
    pub fn filled(bounds: Bounds, value: T) -> Self {
        Self { bounds, values: vec![value; bounds.area()] }
    }

    /// Wraps values that are already in order, or gives `None` if their number does not fit.
    pub fn from_values(bounds: Bounds, values: Vec<T>) -> Option<Self> {
        (values.len() == bounds.area()).then_some(Self { bounds, values })
    }

    /// The rectangle covered.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// All values, in order.
    pub fn values(&self) -> &[T] {
        &self.values
    }

    /// All values, in order, to change.
    pub fn values_mut(&mut self) -> &mut [T] {
        &mut self.values
    }

    /// The value of a cell, if it lies inside.
    pub fn get(&self, cell: Cell) -> Option<T> {
        self.bounds.contains(cell).then(|| self[cell])
    }

    /// Where a cell that lies inside stands in [`Self::values`].
    pub fn index_of(&self, cell: Cell) -> usize {
        debug_assert!(self.bounds.contains(cell));
        (cell.y - self.bounds.min.y) as usize * self.bounds.width() + (cell.x - self.bounds.min.x) as usize
    }

    /// The cell at a place in [`Self::values`].
    pub fn cell_at(&self, index: usize) -> Cell {
        let width = self.bounds.width();
        self.bounds.min.offset((index % width) as i32, (index / width) as i32)
    }

    /// `length` values of one row, from `start` rightwards.
    pub fn run(&self, start: Cell, length: usize) -> &[T] {
        &self.values[self.index_of(start)..][..length]
    }

    /// [`Self::run`], to change.
    pub fn run_mut(&mut self, start: Cell, length: usize) -> &mut [T] {
        let index = self.index_of(start);
        &mut self.values[index..][..length]
    }

    /// The same rectangle with every value converted.
    pub fn map<U>(&self, convert: impl FnMut(T) -> U) -> Raster<U> {
        Raster { bounds: self.bounds, values: self.values.iter().copied().map(convert).collect() }
    }
}

impl<T: Copy> Index<Cell> for Raster<T> {
    type Output = T;

    fn index(&self, cell: Cell) -> &T {
        &self.values[self.index_of(cell)]
    }
}

impl<T: Copy> IndexMut<Cell> for Raster<T> {
    fn index_mut(&mut self, cell: Cell) -> &mut T {
        let index = self.index_of(cell);
        &mut self.values[index]
    }
}
