//! Cells of a lattice that is anchored at the map's origin, and rectangles of them.

use serde::{Deserialize, Serialize};

use super::Point;

/// Cell `(x, y)` covers `[x, x + 1) x [y, y + 1)` cell sizes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Cell {
    /// Column.
    pub x: i32,
    /// Row; y points up.
    pub y: i32,
}

impl Cell {
    /// The cell in column `x` and row `y`.
    pub const fn new(x: i32, y: i32) -> Self {
        Self { x, y }
    }

    /// The cell that holds a point. Absurd coordinates are clamped, so that arithmetic on cells is safe.
    pub fn containing(point: Point, cell_size: f64) -> Self {
        let index = |value: f64| {
            let scaled = (value / cell_size).clamp(-1e8, 1e8);
            let truncated = scaled as i32;
            truncated - i32::from(f64::from(truncated) > scaled)
        };
        Self::new(index(point.x), index(point.y))
    }

    /// Its centre, in metres.
    pub fn centre(self, cell_size: f64) -> Point {
        Point::new(f64::from(self.x) + 0.5, f64::from(self.y) + 0.5) * cell_size
    }

    /// The cell `dx` columns and `dy` rows away.
    pub const fn offset(self, dx: i32, dy: i32) -> Self {
        Self::new(self.x + dx, self.y + dy)
    }

    /// The four cells that share a side with it.
    pub const fn sides(self) -> [Self; 4] {
        [self.offset(1, 0), self.offset(-1, 0), self.offset(0, 1), self.offset(0, -1)]
    }
}

/// A rectangle of cells, from `min` up to but not including `max`. The default is empty.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Bounds {
    /// The lower left cell.
    pub min: Cell,
    /// One past the upper right cell.
    pub max: Cell,
}

impl Bounds {
    /// The rectangle with a given lower left cell and size.
    pub const fn new(min: Cell, width: i32, height: i32) -> Self {
        Self { min, max: min.offset(width, height) }
    }

    /// The square that reaches `radius` cells to each side of a cell.
    pub const fn around(cell: Cell, radius: i32) -> Self {
        Self::new(cell, 1, 1).grown(radius)
    }

    /// Columns.
    pub fn width(self) -> usize {
        (self.max.x - self.min.x).max(0) as usize
    }

    /// Rows.
    pub fn height(self) -> usize {
        (self.max.y - self.min.y).max(0) as usize
    }

    /// The cell in its middle.
    pub fn middle(self) -> Cell {
        self.min.offset(self.width() as i32 / 2, self.height() as i32 / 2)
    }

    /// The number of cells.
    pub fn area(self) -> usize {
        self.width() * self.height()
    }

    /// Whether a cell lies inside.
    pub fn contains(self, cell: Cell) -> bool {
        (self.min.x..self.max.x).contains(&cell.x) && (self.min.y..self.max.y).contains(&cell.y)
    }

    /// With a margin on every side.
    pub const fn grown(self, margin: i32) -> Self {
        Self { min: self.min.offset(-margin, -margin), max: self.max.offset(margin, margin) }
    }

    /// The smallest rectangle that holds both.
    pub fn union(self, other: Self) -> Self {
        match (self.area(), other.area()) {
            (0, _) => other,
            (_, 0) => self,
            _ => Self {
                min: Cell::new(self.min.x.min(other.min.x), self.min.y.min(other.min.y)),
                max: Cell::new(self.max.x.max(other.max.x), self.max.y.max(other.max.y)),
            },
        }
    }

    /// The cells that lie in both.
    pub fn intersection(self, other: Self) -> Self {
        Self {
            min: Cell::new(self.min.x.max(other.min.x), self.min.y.max(other.min.y)),
            max: Cell::new(self.max.x.min(other.max.x), self.max.y.min(other.max.y)),
        }
    }

    /// Every cell, row by row from the bottom.
    pub fn cells(self) -> impl Iterator<Item = Cell> {
        (self.min.y..self.max.y).flat_map(move |y| (self.min.x..self.max.x).map(move |x| Cell::new(x, y)))
    }
}
