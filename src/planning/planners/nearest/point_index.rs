//! Finds the nodes of a tree that are near a point. A flat grid of buckets: a tree's points are evenly spread.

use crate::geometry::{Bounds, Cell, Point, Raster};

pub(super) struct PointIndex {
    /// Gives each bucket its place in `buckets`.
    lattice: Raster<()>,
    buckets: Vec<Vec<(Point, u32)>>,
    side: f64,
    used: Bounds,
}

impl PointIndex {
    /// For points between two corners, in square buckets of about `side` metres.
    pub fn new(low: Point, high: Point, side: f64) -> Self {
        let side = side.max((high - low).max() / 256.0);
        let bounds =
            Bounds { min: Cell::containing(low, side), max: Cell::containing(high, side).offset(1, 1) };
        let lattice = Raster::filled(bounds, ());
        Self { lattice, buckets: vec![vec![]; bounds.area()], side, used: Bounds::default() }
    }

    pub fn insert(&mut self, point: Point, node: usize) {
        let cell = Cell::containing(point, self.side);
        if self.lattice.bounds().contains(cell) {
            self.buckets[self.lattice.index_of(cell)].push((point, node as u32));
            self.used = self.used.union(Bounds::around(cell, 0));
        }
    }

    /// Calls `visit` with each node in the buckets within `radius`, and its squared distance.
    fn scan(&self, point: Point, radius: f64, mut visit: impl FnMut(usize, f64)) {
        let corner = |sign: f64| Cell::containing(point.add_scalar(sign * radius), self.side);
        let near = Bounds { min: corner(-1.0), max: corner(1.0).offset(1, 1) }.intersection(self.used);
        for y in (near.min.y..near.max.y).filter(|_| near.width() > 0) {
            let first = self.lattice.index_of(Cell::new(near.min.x, y));
            for bucket in &self.buckets[first..first + near.width()] {
                bucket.iter().for_each(|(other, node)| visit(*node as usize, (other - point).norm_squared()));
            }
        }
    }

    /// Fills `found` with the nodes within `radius` and their distances.
    pub fn within(&self, point: Point, radius: f64, found: &mut Vec<(usize, f32)>) {
        found.clear();
        self.scan(point, radius, |node, squared| {
            if squared <= radius * radius {
                found.push((node, (squared as f32).sqrt()));
            }
        });
    }

    /// The nearest node, if there is any.
    pub fn nearest(&self, point: Point) -> Option<usize> {
        let mut radius = self.side / 2.0;
        while self.used.area() > 0 {
            let mut best = (f64::INFINITY, 0);
            self.scan(point, radius, |node, squared| {
                best = if squared < best.0 { (squared, node) } else { best }
            });
            if best.0 <= radius * radius {
                return Some(best.1);
            }
            radius = if best.0.is_finite() { best.0.sqrt() + 1e-9 } else { 2.0 * radius };
        }
        None
    }
}
