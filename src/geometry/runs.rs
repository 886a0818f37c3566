//! A set of cells as runs along its rows. Work on these follows the set's outline, and not its area.

use super::{Cell, DisjointSets, Raster};

/// Cells side by side in one row. Runs sort row by row from the bottom, and the functions here take them in that order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Run {
    /// Its row.
    pub y: i32,
    /// Its first column.
    pub start: i32,
    /// One past its last column.
    pub end: i32,
}

impl Run {
    /// The leftmost cell.
    pub fn first(self) -> Cell {
        Cell::new(self.start, self.y)
    }

    /// The number of cells.
    pub fn length(self) -> usize {
        (self.end - self.start) as usize
    }

    /// Its cell that is nearest to a column.
    pub fn nearest(self, x: i32) -> Cell {
        Cell::new(x.clamp(self.start, self.end - 1), self.y)
    }
}

/// The longest runs of the cells whose value passes a test.
pub fn runs<T: Copy>(raster: &Raster<T>, test: impl Fn(T) -> bool) -> Vec<Run> {
    let (bounds, mut runs) = (raster.bounds(), vec![]);
    for (y, mut rest) in (bounds.min.y..).zip(raster.values().chunks(bounds.width().max(1))) {
        while let Some(gap) = rest.iter().position(|&value| test(value)) {
            let length = rest[gap..].iter().position(|&value| !test(value)).unwrap_or(rest.len() - gap);
            rest = &rest[gap + length..];
            let end = bounds.max.x - rest.len() as i32;
            runs.push(Run { y, start: end - length as i32, end });
        }
    }
    runs
}

/// The longest runs of the cells that are in any of some runs, which may come in any order.
pub fn merged_runs(mut runs: Vec<Run>) -> Vec<Run> {
    runs.sort();
    runs.dedup_by(|next, kept| {
        let is_joined = next.y == kept.y && next.start <= kept.end;
        kept.end = if is_joined { kept.end.max(next.end) } else { kept.end };
        is_joined
    });
    runs
}

/// The index of the run that holds a cell.
pub fn run_at(runs: &[Run], cell: Cell) -> Option<usize> {
    let index = runs.partition_point(|run| (run.y, run.end) <= (cell.y, cell.x));
    (runs.get(index)?.nearest(cell.x) == cell).then_some(index)
}

/// Each pair of runs that touch, by a side or a corner.
pub fn touching_runs(runs: &[Run]) -> Vec<[usize; 2]> {
    let (mut pairs, mut below) = (vec![], 0);
    for (index, run) in runs.iter().enumerate() {
        while (runs[below].y, runs[below].end) < (run.y - 1, run.start) {
            below += 1;
        }
        let under = (below..index).take_while(|&other| runs[other].y < run.y && runs[other].start <= run.end);
        let left =
            index.checked_sub(1).filter(|&other| (runs[other].y, runs[other].end) == (run.y, run.start));
        pairs.extend(under.chain(left).map(|other| [other, index]));
    }
    pairs
}

/// The runs that are joined to any of some cells, by sides or corners.
pub fn connected_runs(runs: &[Run], seeds: impl Iterator<Item = Cell>) -> Vec<Run> {
    let mut sets = DisjointSets::new(runs.len());
    for [one, other] in touching_runs(runs) {
        sets.join(one, other);
    }
    let roots = Vec::from_iter(seeds.filter_map(|seed| run_at(runs, seed)).map(|index| sets.root(index)));
    (0..runs.len()).filter(|&index| roots.contains(&sets.root(index))).map(|index| runs[index]).collect()
}
