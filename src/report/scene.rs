//! What a picture of a map shows, whether it is drawn in pixels or as SVG.

use super::Palette;
use super::axis::round_step;
use crate::formats::run_folder::{Outcome, Row};
use crate::frontier::Frontier;
use crate::geometry::{Bounds, Cell, Point, Raster};
use crate::grids::Grids;
use crate::run::{Run, Shade};
use crate::slam::Landmark;

/// A map and what lies on it.
#[derive(Clone, Copy)]
pub struct Scene<'a> {
    /// The occupancy map and the uncertainty map.
    pub maps: &'a Grids,
    /// The rows along which the path is drawn.
    pub trajectory: &'a [Row],
    /// The filter's landmarks, which are drawn as dots.
    pub landmarks: &'a [Landmark],
    /// The frontiers whose cells are marked.
    pub frontiers: &'a [Frontier],
    /// The colour of each level of uncertainty.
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

    /// All of a run's map, with the frontiers that were left at its end.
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

    /// The label of a scale bar of a round length, and that length in cells.
    pub(super) fn scale_bar(&self) -> (String, f64) {
        let metres = round_step(self.bounds.width() as f64 * self.cell_size() / 9.0);
        (format!("{metres} m"), metres / self.cell_size())
    }
}
