//! The space within reach in regions: each is a connected part of one square of a lattice.

use super::lattice::Lattice;
use crate::geometry::{Bounds, Cell, DisjointSets, Run, run_at, touching_runs};
use crate::planning::Context;
use crate::planning::Costmap;

/// The best cell of a run is sought among at most this many.
const SAMPLES: usize = 8;

pub(super) struct Regions {
    /// The runs within reach, cut at the borders of the squares, and the region of each.
    runs: Vec<Run>,
    owners: Vec<usize>,
    /// For each region, its best cell: roomy, and near the middle of its square. The first is the robot's own.
    pub centres: Vec<Cell>,
    /// The runs of different regions that touch.
    contacts: Vec<[usize; 2]>,
}

/// A place where two regions touch.
pub(super) struct Crossing {
    pub regions: [usize; 2],
    pub cell: Cell,
}

/// The best cell of a run, with what counts against it: first a lack of room, and then its distance from a middle.
fn best_in(costmap: &Costmap, run: Run, middle: Cell) -> (i32, Cell) {
    let rated = |cell: Cell| {
        let squeeze = (costmap.comfort - costmap.clearance[cell]).max(0.0);
        ((squeeze * 1000.0) as i32 + (cell.x - middle.x).pow(2) + (cell.y - middle.y).pow(2), cell)
    };
    let nearest = run.nearest(middle.x);
    if costmap.clearance[nearest] >= costmap.comfort {
        return rated(nearest);
    }
    let columns = (run.start..run.end).step_by(run.length().div_ceil(SAMPLES));
    columns.map(|x| rated(run.nearest(x))).fold(rated(nearest), Ord::min)
}

impl Regions {
    pub fn new(context: &Context, lattice: &Lattice) -> Self {
        let costmap = &context.costmap;
        let (mut runs, mut squares) = (vec![], Vec::<Bounds>::new());
        for mut rest in context.costmap.runs().iter().copied() {
            while rest.start < rest.end {
                let square = lattice.square_at(rest.first());
                runs.push(Run { end: rest.end.min(square.max.x), ..rest });
                squares.push(square);
                rest.start = square.max.x;
            }
        }
        let (mut contacts, mut sets) = (touching_runs(&runs), DisjointSets::new(runs.len()));
        let inner = contacts.extract_if(.., |[one, other]| squares[*one] == squares[*other]);
        for [one, other] in inner {
            sets.join(one, other);
        }

        let robot = costmap.cell_of(context.robot());
        let own = run_at(&runs, robot).map(|run| sets.root(run));
        let (mut owners, mut best) = (Vec::<usize>::new(), vec![(i32::MIN, robot)]);
        for (index, (run, square)) in runs.iter().zip(squares).enumerate() {
            let (root, rated) = (sets.root(index), best_in(costmap, *run, square.middle()));
            let owner = if Some(root) == own { 0 } else { owners.get(root).copied().unwrap_or(best.len()) };
            match best.get_mut(owner) {
                Some(best) => *best = rated.min(*best),
                None => best.push(rated),
            }
            owners.push(owner);
        }
        Self { runs, owners, centres: best.into_iter().map(|(_, cell)| cell).collect(), contacts }
    }

    /// The region that holds a cell.
    pub fn at(&self, cell: Cell) -> Option<usize> {
        run_at(&self.runs, cell).map(|index| self.owners[index])
    }

    /// Each run's region, and its number of cells.
    pub fn lengths(&self) -> impl Iterator<Item = (usize, usize)> {
        self.owners.iter().zip(&self.runs).map(|(owner, run)| (*owner, run.length()))
    }

    /// One for each pair of runs of different regions that touch, in the middle of where they do.
    pub fn crossings(&self) -> impl Iterator<Item = Crossing> {
        self.contacts.iter().map(|pair| {
            let [one, other] = pair.map(|index| self.runs[index]);
            let middle = (one.start.max(other.start) + one.end.min(other.end)).div_euclid(2);
            Crossing { regions: pair.map(|index| self.owners[index]), cell: other.nearest(middle) }
        })
    }
}
