//! The mapping stage: draws keyframes into both maps, and redraws the tiles of those that change.

use std::collections::{BTreeMap, BTreeSet};

use super::draw::Pen;
use super::footprint::{Footprint, Guesses};
use super::lost_beams::LostBeamEvidence;
use super::{MappingParams, Maps};
use crate::geometry::{Bounds, Cell, MAX_CELL_INDEX, PoseEstimate, TILE};
use crate::slam::{Keyframe, KeyframeChanges};

/// Why a scan was not mapped.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum MappingError {
    /// The estimate is unusable.
    #[error("the pose or its covariance holds NaN or infinity")]
    NotFinite,
    /// The robot is off every possible map.
    #[error(
        "the pose ({0:.0}, {1:.0}) lies beyond the map's limit of {MAX_CELL_INDEX} cells from the origin"
    )]
    OutOfExtent(f64, f64),
}

/// The mapping stage.
#[derive(Clone, Debug)]
pub struct Mapper {
    pen: Pen,
    maps: Maps,
    /// The keyframes that may yet change, by id, each with its tiles.
    footprints: BTreeMap<u64, (Footprint, Vec<Bounds>)>,
    /// By its lower left cell, the ids of those that reach into each tile.
    tiles: BTreeMap<Cell, BTreeSet<u64>>,
    /// The tiles that do not show their keyframes as those are now.
    stale: BTreeSet<Cell>,
    /// Where the robot last was.
    robot: Cell,
    lost_beams: LostBeamEvidence,
}

impl Mapper {
    /// A mapper that adds to `maps`, which must have been made with the same parameters.
    pub fn new(params: &MappingParams, maps: Maps) -> Self {
        let (footprints, tiles, stale, robot, lost_beams) = Default::default();
        Self { pen: Pen::new(params, &maps), maps, footprints, tiles, stale, robot, lost_beams }
    }

    /// Takes over the keyframes that its maps were made of, so that it can redraw them.
    pub fn adopt<'a>(&mut self, keyframes: impl Iterator<Item = &'a Keyframe>) {
        keyframes.for_each(|keyframe| _ = self.insert(keyframe.clone(), None));
    }

    /// The maps so far.
    pub fn maps(&self) -> &Maps {
        &self.maps
    }

    /// Whether a scan from this estimate can be mapped.
    pub fn check(&self, estimate: &PoseEstimate) -> Result<(), MappingError> {
        let position = estimate.pose.position;
        if !estimate.is_finite() {
            return Err(MappingError::NotFinite);
        }
        if !self.maps.occupancy.can_hold(position) {
            return Err(MappingError::OutOfExtent(position.x, position.y));
        }
        Ok(())
    }

    /// Draws the new keyframe, and notes the tiles of the revised ones for [`Self::redraw`].
    ///
    /// One that fails [`Self::check`], or was taken while the robot was lost, is not drawn.
    pub fn apply(&mut self, KeyframeChanges { revised, added, dropped }: KeyframeChanges) {
        for keyframe in revised {
            // The walls that ended its beams move with it.
            let guesses = self.footprints.get(&keyframe.id).map(|(old, _)| old.guesses());
            let tiles = [self.remove(keyframe.id), self.insert(keyframe, guesses)];
            self.stale.extend(tiles.iter().flatten().map(|tile| tile.min));
        }
        if let Some(keyframe) = added {
            let (id, is_kept) = (keyframe.id, keyframe.anchor.is_some());
            self.robot = self.maps.occupancy.cell_of(keyframe.estimate.pose.position);
            for tile in self.insert(keyframe, None) {
                let walls = self.pen.draw(&mut self.maps, &self.footprints[&id].0, tile);
                self.take_back_space_behind(&walls, tile);
            }
            if !is_kept {
                self.remove(id);
            }
        }
        // What a redundant keyframe has drawn may stay.
        dropped.map(|id| self.remove(id));
    }

    /// Whether the LiDAR has had no return from walls that are on the map.
    pub fn doubts_no_returns(&self) -> bool {
        self.lost_beams.is_proven()
    }

    /// Once that is so, the guesses of earlier keyframes are shortened too.
    fn weigh_lost_beams(&mut self, footprint: &Footprint) {
        if self.lost_beams.is_proven() {
            return;
        }
        footprint.add_to(&mut self.lost_beams);
        if !self.lost_beams.is_proven() {
            return;
        }
        for (footprint, tiles) in self.footprints.values_mut() {
            if footprint.limit_by(self.lost_beams) {
                self.stale.extend(tiles.iter().map(|tile| tile.min));
            }
        }
    }

    /// Ends the beams with no return that were taken to pass through some walls of a tile.
    fn take_back_space_behind(&mut self, walls: &[Cell], tile: Bounds) {
        for id in self.tiles.get(&tile.min).filter(|_| !walls.is_empty()).into_iter().flatten() {
            // Only a map whose keyframes are all kept can be redrawn.
            let footprint = self.footprints.get_mut(id).filter(|(kept, _)| kept.keyframe.anchor.is_some());
            let Some((footprint, _)) = footprint else { continue };
            let shadows = walls.iter().filter_map(|&wall| footprint.block(wall, self.pen.params.cell_size_m));
            let tiles =
                shadows.reduce(Bounds::union).into_iter().flat_map(Bounds::tiles).map(|tile| tile.min);
            self.stale.extend(tiles.filter(|tile| self.tiles.get(tile).is_some_and(|ids| ids.contains(id))));
        }
    }

    /// Keeps a keyframe if it can be drawn, and returns its tiles. Without `guesses`, the map's walls end its own.
    fn insert(&mut self, keyframe: Keyframe, guesses: Option<Guesses>) -> Vec<Bounds> {
        if self.check(&keyframe.estimate).is_err()
            || (keyframe.anchor.is_some() && keyframe.estimate.is_lost())
        {
            return vec![];
        }
        let (id, mut footprint) = (keyframe.id, Footprint::new(keyframe, &self.pen.params));
        match guesses {
            Some(guesses) => footprint.set_guesses(guesses),
            None => {
                footprint.block_by(&self.maps.occupancy);
                self.weigh_lost_beams(&footprint);
            }
        }
        footprint.limit_by(self.lost_beams);
        let tiles: Vec<Bounds> = footprint.tiles(&self.pen.params).collect();
        tiles.iter().for_each(|tile| _ = self.tiles.entry(tile.min).or_default().insert(id));
        self.footprints.insert(id, (footprint, tiles.clone()));
        tiles
    }

    /// Forgets a keyframe, and returns the tiles that it had.
    fn remove(&mut self, id: u64) -> Vec<Bounds> {
        let tiles = self.footprints.remove(&id).map_or(vec![], |(_, tiles)| tiles);
        tiles.iter().for_each(|tile| _ = self.tiles.get_mut(&tile.min).map(|ids| ids.remove(&id)));
        tiles
    }

    /// Whether any tile waits to be redrawn.
    pub fn is_stale(&self) -> bool {
        !self.stale.is_empty()
    }

    /// Redraws stale tiles, those nearest to the robot first, until it has drawn `effort` keyframes into tiles.
    ///
    /// Returns how many it has drawn, which may be a tile's worth more.
    pub fn redraw(&mut self, effort: usize) -> usize {
        let mut queue: Vec<Cell> = if effort > 0 { self.stale.iter().copied().collect() } else { vec![] };
        queue.sort_by_key(|tile| -(tile.x - self.robot.x).abs().max((tile.y - self.robot.y).abs()));
        let mut done = 0;
        while let Some(corner) = queue.pop().filter(|_| done < effort) {
            self.stale.remove(&corner);
            self.maps.occupancy.clear_tile(corner);
            self.maps.dispersion.log_odds.clear_tile(corner);
            for id in self.tiles.get(&corner).into_iter().flatten() {
                self.pen.draw(&mut self.maps, &self.footprints[id].0, Bounds::new(corner, TILE, TILE));
                done += 1;
            }
        }
        done
    }
}
