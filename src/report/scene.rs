//! What a picture of a map shows, whether it is drawn in pixels or as SVG.

use super::Palette;
use super::palette::{CLASSICAL, Colour, UNCERTAINTY};
use crate::formats::run_folder::{Outcome, Row};
use crate::frontier::{Frontier, FrontierKind};
use crate::geometry::{Bounds, Cell, Point, Raster};
use crate::mapping::Maps;
use crate::run::{Run, Shade};
use crate::slam::Landmark;

/// A map and what lies on it.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    /// Both maps.
    pub maps: &'a Maps,
    /// The path.
    pub trajectory: &'a [Row],
    /// The landmarks.
    pub landmarks: &'a [Landmark],
    /// The frontiers.
    pub frontiers: &'a [Frontier],
    /// The colours.
    pub palette: Palette,
    /// The cells shown.
    pub bounds: Bounds,
}

impl<'a> Scene<'a> {
    /// All of a run's map, in its own colours, with no frontiers.
    pub fn of(outcome: &'a Outcome) -> Self {
        let Outcome { maps, trajectory, landmarks, summary } = outcome;
        let known = maps.known_bounds();
        let bounds = known.grown(3 + known.width().max(known.height()) as i32 / 60);
        let palette = Palette::fit([maps], summary.sigma_max);
        Self { maps, trajectory, landmarks, frontiers: &[], palette, bounds }
    }

    /// The same with the frontiers that were left.
    pub fn of_run(run: &'a Run) -> Self {
        Self { frontiers: &run.frontiers, ..Self::of(&run.outcome) }
    }

    /// The side of a cell, in metres.
    pub(super) fn cell_size(&self) -> f64 {
        self.maps.occupancy.cell_size()
    }

    /// The longer side, in cells.
    pub(super) fn extent(&self) -> usize {
        self.bounds.width().max(self.bounds.height())
    }

    /// A point in cells from the upper left corner.
    pub(super) fn place(&self, point: Point) -> Point {
        let cells = point / self.cell_size();
        Point::new(cells.x - f64::from(self.bounds.min.x), f64::from(self.bounds.max.y) - cells.y)
    }

    /// The map in rows from the top, with a pixel per `stride` cells.
    pub(super) fn shades(&self, stride: usize) -> Raster<Shade> {
        let pixels = |cells: usize| cells.div_ceil(stride) as i32;
        let size = Bounds::new(Cell::default(), pixels(self.bounds.width()), pixels(self.bounds.height()));
        let mut picture = Raster::filled(size, Shade::UNSEEN);
        let is_stored = |tile: &Bounds| {
            self.maps.occupancy.tile(tile.min).is_some()
                || self.maps.dispersion.log_odds.tile(tile.min).is_some()
        };
        for part in self.bounds.tiles().filter(is_stored).map(|tile| tile.intersection(self.bounds)) {
            for (cell, &shade) in part.cells().zip(Shade::window(self.maps, part).values()) {
                let (x, y) = (cell.x - self.bounds.min.x, self.bounds.max.y - 1 - cell.y);
                let pixel = &mut picture[Cell::new(x / stride as i32, y / stride as i32)];
                *pixel = pixel.merged(shade);
            }
        }
        picture
    }

    /// A path in cells, with no more points than show. It breaks where the robot was carried.
    pub(super) fn strokes(&self, position: fn(&Row) -> Point) -> Vec<Vec<Point>> {
        let travel = self.trajectory.last().map_or(0.0, |row| row.path_m) / self.cell_size();
        let spacing = (self.extent() as f64 / 250.0).max(travel / 10_000.0);
        let is_driven =
            |a: &Row, b: &Row| (position(b) - position(a)).norm() <= 1.5 * (b.path_m - a.path_m) + 0.5;
        let stroke = |rows: &[Row]| {
            let mut points: Vec<Point> = rows.iter().map(|row| self.place(position(row))).collect();
            let end = points.last().copied();
            points.dedup_by(|later, earlier| (*later - *earlier).norm() < spacing);
            points.into_iter().chain(end).collect()
        };
        self.trajectory.chunk_by(is_driven).map(stroke).collect()
    }

    /// Each kind's colour, its cells, and the size of their marks. A cell of both kinds shows both.
    pub(super) fn frontier_marks(&self) -> [(Colour, Vec<Point>, f64); 2] {
        let kinds =
            [(FrontierKind::Classical, CLASSICAL, 1.2), (FrontierKind::Uncertainty, UNCERTAINTY, 0.8)];
        kinds.map(|(kind, colour, size)| {
            let frontiers = self.frontiers.iter().filter(|frontier| frontier.kind == kind);
            let points = frontiers.flat_map(|frontier| &frontier.points).map(|&point| self.place(point));
            (colour, points.collect(), size)
        })
    }

    /// A round length for the scale bar, in metres.
    pub(super) fn scale_bar(&self) -> f64 {
        super::chart::round_step(self.bounds.width() as f64 * self.cell_size() / 9.0)
    }
}
