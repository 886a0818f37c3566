//! The squares into which a roadmap cuts the space within reach.

use crate::geometry::{Bounds, Cell, Point};
use crate::planning::Context;

/// An even lattice is made coarser to stay near this number of squares.
const MOST_SQUARES: f64 = 2500.0;
/// A square of a graded lattice is at least this many of its sides away from the robot.
const GRADE: f64 = 6.0;
/// The side of its squares doubles at most this often.
const DOUBLINGS: i32 = 4;

pub(super) struct Lattice {
    /// The side of the smallest squares, in cells.
    side: i32,
    cell_size: f64,
    /// The place around which they are smallest, if they differ.
    focus: Option<Point>,
}

impl Lattice {
    /// One whose squares are all alike, and have about the given side.
    pub fn even(context: &Context, spacing_m: f64) -> Self {
        let (cell_size, cells) =
            (context.costmap.cell_size, context.costmap.runs().iter().map(|run| run.length()).sum::<usize>());
        let side = (spacing_m / cell_size).max((cells as f64 / MOST_SQUARES).sqrt());
        Self { side: side.round().max(2.0) as i32, cell_size, focus: None }
    }

    /// One whose squares grow with their distance from the robot, so that a large map has few more than a small one.
    pub fn graded(context: &Context, spacing_m: f64) -> Self {
        let cell_size = context.costmap.cell_size;
        Self {
            side: (spacing_m / cell_size).round().max(2.0) as i32,
            cell_size,
            focus: Some(context.robot()),
        }
    }

    /// The square that holds a cell.
    pub fn square_at(&self, cell: Cell) -> Bounds {
        let (column, row) = (cell.x.div_euclid(self.side), cell.y.div_euclid(self.side));
        let square = |doublings: i32| {
            let (side, corner) =
                (self.side << doublings, |index: i32| (index >> doublings) * (self.side << doublings));
            Bounds::new(Cell::new(corner(column), corner(row)), side, side)
        };
        let is_far = |square: &Bounds| {
            let least_m = GRADE * square.width() as f64 * self.cell_size;
            let middle = square.middle().centre(self.cell_size);
            self.focus.is_some_and(|focus| (middle - focus).norm_squared() >= least_m.powi(2))
        };
        (1..=DOUBLINGS).rev().map(square).find(is_far).unwrap_or(square(0))
    }

    /// The side of the smallest squares, in metres.
    pub fn spacing_m(&self) -> f64 {
        f64::from(self.side) * self.cell_size
    }

    /// About the side of the squares at a place.
    pub fn spacing_at(&self, point: Point) -> f64 {
        self.focus.map_or(0.0, |focus| (point - focus).norm() / GRADE).max(self.spacing_m())
    }
}
