//! The walls, and the floor in bands of sigma.

use std::collections::BTreeMap;

use super::sketch::{Sketch, rectangle};
use super::style::{INK, Layer, WHITE};
use crate::geometry::{Bounds, Cell, Point, Raster};
use crate::grids::Grids;
use crate::report::Bands;

/// A map with more cells than this along a side is drawn in blocks of cells, which bounds the message's size.
const MAX_PIXELS: usize = 400;

/// A block of cells. Its worst cell stands for it.
#[derive(Clone, Copy)]
struct Pixel {
    has_wall: bool,
    has_floor: bool,
    /// NaN if our sensors have seen none of it.
    log_odds: f32,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Paint {
    Band(usize),
    /// Floor that only the user's own map has.
    Unmeasured,
    Wall,
}

/// Draws the maps within some bounds. Returns the bands, unless nothing has been seen.
pub fn draw(sketch: &mut Sketch, maps: &Grids, bounds: Bounds) -> Option<Bands> {
    let stride = bounds.width().max(bounds.height()).div_ceil(MAX_PIXELS);
    let pixels = shrink(maps, bounds, stride);
    let mut seen =
        Vec::from_iter(pixels.values().iter().map(|pixel| pixel.log_odds).filter(|odds| !odds.is_nan()));
    seen.sort_unstable_by(|a, b| b.total_cmp(a));
    let last = seen.len().checked_sub(1)?;
    let sigma = |log_odds: f32| maps.dispersion.sigma(log_odds).clamp(1e-3, 1e3);
    let bands = Bands::fit(|share| sigma(seen[(share * last as f64) as usize]));

    let paints = pixels.map(|pixel| match pixel {
        Pixel { has_wall: true, .. } => Some(Paint::Wall),
        Pixel { log_odds, .. } if !log_odds.is_nan() => Some(Paint::Band(bands.of(sigma(log_odds)))),
        Pixel { has_floor: true, .. } => Some(Paint::Unmeasured),
        _ => None,
    });
    let place = |pixel: Cell| {
        let cell = bounds.min.offset(pixel.x * stride as i32, pixel.y * stride as i32);
        Point::new(cell.x.into(), cell.y.into()) * maps.occupancy.cell_size()
    };
    for (paint, patches) in patches(paints) {
        let corners = patches.iter().flat_map(|patch| rectangle(place(patch.min), place(patch.max)));
        let (group, colour) = match paint {
            Paint::Band(band) => ("uncertainty", bands.colour(band)),
            Paint::Unmeasured => ("uncertainty", WHITE),
            Paint::Wall => ("walls", INK),
        };
        sketch.group = group;
        sketch.fill(Layer::Floor, colour, &Vec::from_iter(corners));
    }
    Some(bands)
}

fn shrink(maps: &Grids, bounds: Bounds, stride: usize) -> Raster<Pixel> {
    let count = |cells: usize| cells.div_ceil(stride) as i32;
    let size = Bounds::new(Cell::default(), count(bounds.width()), count(bounds.height()));
    let mut pixels = Raster::filled(size, Pixel { has_wall: false, has_floor: false, log_odds: f32::NAN });
    for part in bounds.tiles().map(|tile| tile.intersection(bounds)) {
        let (occupancy, log_odds) = (maps.occupancy.window(part), maps.dispersion.log_odds.window(part));
        for ((cell, occupancy), &log_odds) in part.cells().zip(occupancy.values()).zip(log_odds.values()) {
            let (x, y) = (cell.x - bounds.min.x, cell.y - bounds.min.y);
            let pixel = &mut pixels[Cell::new(x / stride as i32, y / stride as i32)];
            pixel.has_wall |= occupancy.is_occupied();
            pixel.has_floor |= occupancy.is_free();
            pixel.log_odds = pixel.log_odds.min(log_odds);
        }
    }
    pixels
}

/// Covers the pixels of each paint with rectangles. Each is made as wide as it can be, and then as high.
fn patches(mut paints: Raster<Option<Paint>>) -> BTreeMap<Paint, Vec<Bounds>> {
    let mut patches = BTreeMap::<_, Vec<_>>::new();
    for corner in paints.bounds().cells() {
        let Some(paint) = paints[corner] else { continue };
        let matches = |x: i32, y: i32| paints.get(corner.offset(x, y)) == Some(Some(paint));
        let width = (0..).take_while(|&x| matches(x, 0)).count() as i32;
        let height = (0..).take_while(|&y| (0..width).all(|x| matches(x, y))).count() as i32;
        let patch = Bounds::new(corner, width, height);
        for cell in patch.cells() {
            paints[cell] = None;
        }
        patches.entry(paint).or_default().push(patch);
    }
    patches
}
