//! Where the nodes of a roadmap lie: on the robot, and on the best cell within reach in each square of a lattice.

use fnv::FnvHashSet;

use crate::geometry::{Bounds, Cell, Point};
use crate::planning::goal::Reachability;

/// An even lattice is made coarser to stay near this number of nodes.
const MOST_NODES: f64 = 2500.0;
/// A square of a graded lattice is at least this many of its sides away from the robot.
const GRADE: f64 = 6.0;

pub(super) struct Lattice {
    /// The robot's cell comes first.
    pub cells: Vec<Cell>,
    /// The side of the smallest squares, in metres.
    pub spacing_m: f64,
    /// The place around which they are smallest, if they differ.
    focus: Option<Point>,
}

/// The best cell within reach in a square: roomy, and near its middle.
fn best_in(reachability: &Reachability, square: Bounds) -> Option<Cell> {
    let (terrain, half) = (&reachability.terrain, square.width() as i32 / 2);
    let middle = square.min.offset(half, half);
    if reachability.can_reach(middle) && terrain.clearance[middle] >= terrain.comfort {
        return Some(middle);
    }
    let penalty = |cell: &Cell| {
        let squeeze = (terrain.comfort - terrain.clearance[*cell]).max(0.0);
        (squeeze * 1000.0) as i32 + (cell.x - middle.x).pow(2) + (cell.y - middle.y).pow(2)
    };
    square
        .intersection(terrain.room.bounds())
        .cells()
        .filter(|&cell| reachability.can_reach(cell))
        .min_by_key(penalty)
}

/// The squares of some side, in cells, that cover a rectangle.
fn squares(bounds: Bounds, side: i32) -> impl Iterator<Item = Bounds> {
    let square_of = |cell: Cell| Cell::new(cell.x.div_euclid(side), cell.y.div_euclid(side));
    let squares =
        Bounds { min: square_of(bounds.min), max: square_of(bounds.max.offset(-1, -1)).offset(1, 1) };
    squares.cells().map(move |square| Bounds::new(Cell::new(square.x * side, square.y * side), side, side))
}

impl Lattice {
    /// One whose squares are all alike, and have about the given side.
    pub fn even(reachability: &Reachability, spacing_m: f64) -> Self {
        let crowded = (reachability.flood.order.len() as f64 / MOST_NODES).sqrt();
        let side = (spacing_m / reachability.terrain.cell_size).max(crowded).round().max(2.0) as i32;
        Self::of(reachability, side, squares(reachability.terrain.room.bounds(), side))
    }

    /// One whose squares grow with their distance from the robot, so that a large map has few more than a small one.
    /// It also has a node on each of the cells `wanted`.
    pub fn graded(reachability: &Reachability, spacing_m: f64, wanted: impl Iterator<Item = Cell>) -> Self {
        const DOUBLINGS: i32 = 4;
        let (terrain, robot) = (&reachability.terrain, reachability.robot());
        let side = (spacing_m / terrain.cell_size).round().max(2.0) as i32;
        let (mut open, mut leaves) =
            (Vec::from_iter(squares(terrain.room.bounds(), side << DOUBLINGS)), vec![]);
        while let Some(square) = open.pop() {
            let width = square.width() as i32;
            let distance = (square.min.offset(width / 2, width / 2).centre(terrain.cell_size) - robot).norm();
            if width > side && distance < GRADE * f64::from(width) * terrain.cell_size {
                open.extend(squares(square, width / 2));
            } else {
                leaves.push(square);
            }
        }
        let mut lattice = Self { focus: Some(robot), ..Self::of(reachability, side, leaves.into_iter()) };
        let mut taken = FnvHashSet::from_iter(lattice.cells.iter().copied());
        lattice.cells.extend(wanted.filter(|cell| taken.insert(*cell)));
        lattice
    }

    fn of(reachability: &Reachability, side: i32, squares: impl Iterator<Item = Bounds>) -> Self {
        let robot = reachability.terrain.cell_of(reachability.robot());
        // A step too short to count would show a sliver more each time, and never end.
        let is_apart = |cell: &Cell| 2 * (cell.x - robot.x).abs().max((cell.y - robot.y).abs()) > side;
        let cells = squares.filter_map(|square| best_in(reachability, square)).filter(is_apart);
        let spacing_m = f64::from(side) * reachability.terrain.cell_size;
        Self { cells: std::iter::once(robot).chain(cells).collect(), spacing_m, focus: None }
    }

    /// About the side of the squares at a place.
    pub fn spacing_at(&self, point: Point) -> f64 {
        self.focus.map_or(0.0, |focus| (point - focus).norm() / GRADE).max(self.spacing_m)
    }
}
