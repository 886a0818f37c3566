//! How the map grew, kept within a fixed budget however long the run is.

use std::collections::BTreeMap;

use crate::geometry::{Bounds, Cell, Raster, TILE};
use crate::grids::{Grids, Occupancy};

/// Past this many frames, neighbours are merged.
const MAX_FRAMES: usize = 128;
/// Past this many pixels in all, the resolution is halved.
const MAX_PIXELS: usize = 2_000_000;
/// Travel per frame at first, in metres.
const FIRST_SPACING: f64 = 1.0;

/// A cell as one byte of a picture: unseen, a wall, or a level of uncertainty from best to worst.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Shade(pub u8);

impl Shade {
    /// Never seen.
    pub const UNSEEN: Self = Self(0);
    /// Occupied.
    pub const WALL: Self = Self(1);
    /// The lowest uncertainty that is told apart.
    pub const BEST: Self = Self(2);
    const BEST_LOG_ODDS: f32 = 4.0;
    const LEVELS_PER_LOG_ODDS: f32 = 14.0;

    /// The level of a DP's log-odds.
    pub fn level(log_odds: f32) -> Self {
        let steps = (Self::BEST_LOG_ODDS - log_odds) * Self::LEVELS_PER_LOG_ODDS + 0.5;
        Self((steps as u8).saturating_add(Self::BEST.0))
    }

    /// The log-odds of a level.
    pub fn log_odds(self) -> f64 {
        let steps = f32::from(self.0) - f32::from(Self::BEST.0);
        (Self::BEST_LOG_ODDS - steps / Self::LEVELS_PER_LOG_ODDS).into()
    }

    fn of(occupancy: Occupancy, log_odds: f32) -> Self {
        match (occupancy.is_occupied(), log_odds.is_nan()) {
            (true, _) => Self::WALL,
            (false, true) => Self::UNSEEN,
            (false, false) => Self::level(log_odds),
        }
    }

    /// A rectangle of the maps.
    pub fn window(maps: &Grids, bounds: Bounds) -> Raster<Self> {
        let (occupancy, log_odds) = (maps.occupancy.window(bounds), maps.dispersion.log_odds.window(bounds));
        let mut shades = Raster::filled(bounds, Self::UNSEEN);
        let cells = occupancy.values().iter().zip(log_odds.values());
        for (shade, (&occupancy, &log_odds)) in shades.values_mut().iter_mut().zip(cells) {
            *shade = Self::of(occupancy, log_odds);
        }
        shades
    }

    /// One pixel for a block of cells. A wall wins, so that thin ones survive shrinking.
    pub fn merged(self, other: Self) -> Self {
        if self == Self::UNSEEN || other == Self::WALL { other } else { self }
    }
}

/// What changed during a stretch of the path.
#[derive(Clone, Debug, Default)]
pub struct Frame {
    /// The trajectory's row at the end of the stretch.
    pub row: usize,
    /// By lower left cell, the tiles' pixels in rows from the bottom.
    pub tiles: BTreeMap<Cell, Vec<Shade>>,
}

/// Frames that each paint over those before.
#[derive(Clone, Debug)]
pub struct Film {
    /// In order.
    pub frames: Vec<Frame>,
    /// The side of a tile, in pixels.
    pub tile_side: usize,
    spacing: f64,
    due_at: f64,
    /// Of the occupancy map, at the last frame. Every mapped scan writes it.
    revision: u64,
}

impl Default for Film {
    fn default() -> Self {
        Self { frames: vec![], tile_side: TILE as usize, spacing: FIRST_SPACING, due_at: 0.0, revision: 0 }
    }
}

impl Film {
    pub(super) fn is_due(&self, path_m: f64) -> bool {
        path_m >= self.due_at
    }

    pub(super) fn shoot(&mut self, row: usize, path_m: f64, maps: &Grids) {
        let mut frame = Frame { row, ..Frame::default() };
        for bounds in maps.occupancy.tiles_since(self.revision).map(Raster::bounds) {
            let mut pixels = Shade::window(maps, bounds).values().to_vec();
            while pixels.len() > self.tile_side.pow(2) {
                pixels = halved(&pixels);
            }
            frame.tiles.insert(bounds.min, pixels);
        }
        self.frames.push(frame);
        self.revision = maps.occupancy.revision();
        if self.frames.len() > MAX_FRAMES {
            self.merge_neighbours();
        }
        while self.pixels() > MAX_PIXELS && self.tile_side > 1 {
            self.tile_side /= 2;
            let tiles = self.frames.iter_mut().flat_map(|frame| frame.tiles.values_mut());
            tiles.for_each(|pixels| *pixels = halved(pixels));
        }
        self.due_at = path_m + self.spacing;
    }

    /// Its size, which is also its memory in bytes.
    pub fn pixels(&self) -> usize {
        self.frames.iter().map(|frame| frame.tiles.len()).sum::<usize>() * self.tile_side.pow(2)
    }

    /// Keeps the first frame, and makes one of each later pair.
    fn merge_neighbours(&mut self) {
        self.spacing *= 2.0;
        for (index, mut frame) in std::mem::take(&mut self.frames).into_iter().enumerate() {
            match self.frames.last_mut().filter(|_| index % 2 == 0) {
                Some(earlier) => {
                    earlier.row = frame.row;
                    earlier.tiles.append(&mut frame.tiles);
                }
                None => self.frames.push(frame),
            }
        }
    }
}

/// A square picture at half its resolution.
fn halved(pixels: &[Shade]) -> Vec<Shade> {
    let side = pixels.len().isqrt();
    let corners = (0..side).step_by(2).flat_map(|y| (0..side).step_by(2).map(move |x| y * side + x));
    let block =
        |at: usize| pixels[at].merged(pixels[at + 1]).merged(pixels[at + side]).merged(pixels[at + side + 1]);
    corners.map(block).collect()
}
