//! The cells along a segment.

use super::{Cell, Point};

/// Every cell that the segment passes through, in order, both ends included (Amanatides and Woo, 1987).
pub fn cells_between(from: Point, to: Point, cell_size: f64) -> impl Iterator<Item = Cell> {
    let (mut cell, last) = (Cell::containing(from, cell_size), Cell::containing(to, cell_size));
    let (start, span) = (from / cell_size, (to - from) / cell_size);
    // Per axis: the step, the fraction of the segment per cell, and the fraction at the next boundary.
    let axis = |index: i32, start: f64, span: f64| {
        let to_boundary = if span > 0.0 { f64::from(index + 1) - start } else { start - f64::from(index) };
        let per_cell = 1.0 / span.abs().max(1e-12);
        (if span > 0.0 { 1 } else { -1 }, per_cell, to_boundary * per_cell)
    };
    let (step_x, per_x, mut next_x) = axis(cell.x, start.x, span.x);
    let (step_y, per_y, mut next_y) = axis(cell.y, start.y, span.y);
    (0..=(last.x - cell.x).abs() + (last.y - cell.y).abs()).map(move |_| {
        let current = cell;
        if cell.y == last.y || (cell.x != last.x && next_x < next_y) {
            cell.x += step_x;
            next_x += per_x;
        } else {
            cell.y += step_y;
            next_y += per_y;
        }
        current
    })
}
