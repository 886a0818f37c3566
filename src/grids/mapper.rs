//! The mapping stage: draws each new keyframe into both grids, and redraws the tiles of those that move.

use std::collections::{BTreeMap, BTreeSet};

use super::inverse_sensor_model::InverseSensorModel;
use super::lost_beams::LostBeamEvidence;
use super::observed_cells::{Guesses, ObservedCells};
use super::{Grids, MappingParams};
use crate::geometry::{Bounds, Cell, Location, MAX_CELL_INDEX, Point, PoseEstimate, TILE};
use crate::map::{Edit, Keyframe, Map};
use crate::sensing::{Fault, Faults};

/// A keyframe is redrawn once what it saw at this range has moved by this much, both in metres.
const TYPICAL_RANGE_M: f64 = 4.0;
const VISIBLE_SHIFT_M: f64 = 0.04;
/// It is also redrawn once its sigma there has changed by this ratio. Beams blur a cell by at least the second.
const VISIBLE_RATIO: f64 = 1.15;
const BLUR_M: f64 = 0.04;

/// Whether the grids would look different if a keyframe were drawn from the other estimate.
pub fn differs_visibly(old: &PoseEstimate, new: &PoseEstimate) -> bool {
    let shift = new.pose.minus(old.pose);
    let blur = |estimate: &PoseEstimate| {
        let variances = estimate.covariance.diagonal();
        variances.x + variances.y + TYPICAL_RANGE_M.powi(2) * variances.z + 2.0 * BLUR_M.powi(2)
    };
    shift.xy().norm() + TYPICAL_RANGE_M * shift.z.abs() > VISIBLE_SHIFT_M
        || (blur(old) / blur(new)).ln().abs() > 2.0 * VISIBLE_RATIO.ln()
}

/// The robot is off every possible map.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("the pose ({:.0}, {:.0}) lies beyond the map's limit of {MAX_CELL_INDEX} cells from the origin", .0.x, .0.y)]
pub struct OutOfExtent(pub Point);

/// The mapping stage.
#[derive(Clone, Debug)]
pub struct Mapper {
    model: InverseSensorModel,
    grids: Grids,
    /// The keyframes that may yet move, by id, each with its tiles.
    observed: BTreeMap<u64, (ObservedCells, Vec<Bounds>)>,
    /// By its lower left cell, the ids of those that reach into each tile.
    tiles: BTreeMap<Cell, BTreeSet<u64>>,
    /// The tiles that do not show their keyframes as those are now.
    stale: BTreeSet<Cell>,
    /// The revision of the graph that the keyframes were placed by.
    revision: u64,
    /// Where the robot last was.
    robot: Cell,
    lost_beams: LostBeamEvidence,
}

impl Mapper {
    /// A mapper that adds to `grids`, which must have been made with the same parameters.
    pub fn new(params: &MappingParams, grids: Grids) -> Self {
        Self {
            model: InverseSensorModel::new(params, &grids),
            grids,
            observed: BTreeMap::new(),
            tiles: BTreeMap::new(),
            stale: BTreeSet::new(),
            revision: 0,
            robot: Cell::default(),
            lost_beams: LostBeamEvidence::default(),
        }
    }

    /// Takes a map in place of the one that it has followed, such as a stored one. Its keyframes are left to `redraw`.
    ///
    /// The grids may be older or newer than that map, so all their tiles that a keyframe reaches are stale.
    pub fn adopt(&mut self, map: &Map) {
        self.observed.clear();
        self.tiles.clear();
        self.revise(map);
    }

    /// Both grids so far.
    pub fn grids(&self) -> &Grids {
        &self.grids
    }

    /// Refuses a position from which no scan can be drawn.
    pub fn check(&self, position: Point) -> Result<(), OutOfExtent> {
        if self.grids.occupancy.can_hold(position) { Ok(()) } else { Err(OutOfExtent(position)) }
    }

    /// Follows the edits that have just been made to a map. It draws the new keyframes, and notes the tiles of those
    /// that have moved for [`Self::redraw`].
    ///
    /// A keyframe that fails [`Self::check`] is not drawn, and nor is one for as long as its node is lost.
    pub fn follow(&mut self, map: &Map, edits: &[Edit]) {
        for edit in edits {
            match edit {
                Edit::Keyframe(keyframe) => self.draw(keyframe),
                // What a redundant keyframe has drawn may stay.
                Edit::RemoveKeyframe(id) => drop(self.remove(*id)),
                _ => {}
            }
        }
        if self.revision != map.graph().revision() {
            self.revise(map);
        }
    }

    fn draw(&mut self, keyframe: &Keyframe) {
        self.robot = self.grids.occupancy.cell_of(keyframe.placement.location.pose().position);
        self.remove(keyframe.id);
        for tile in self.insert(keyframe, keyframe.placement.location, None) {
            let walls = self.model.draw(&mut self.grids, &self.observed[&keyframe.id].0, tile);
            self.take_back_space_behind(&walls, tile);
        }
        if keyframe.placement.anchor.is_none() {
            self.remove(keyframe.id);
        }
    }

    /// Places anew the keyframes that the graph has moved by an amount that shows.
    fn revise(&mut self, map: &Map) {
        self.revision = map.graph().revision();
        for keyframe in map.keyframes() {
            let location = map.locate(&keyframe.placement);
            let old = self.observed.get(&keyframe.id).map(|(cells, _)| cells);
            if old.zip(location.known()).is_some_and(|(old, new)| !differs_visibly(&old.estimate, &new)) {
                continue;
            }
            // The walls that ended its beams move with it.
            let guesses = old.map(ObservedCells::guesses);
            let tiles = [self.remove(keyframe.id), self.insert(keyframe, location, guesses)];
            self.stale.extend(tiles.iter().flatten().map(|tile| tile.min));
        }
    }

    /// The fault that the grids can show: that the LiDAR has had no return from walls that are on them.
    pub fn faults(&self) -> Faults {
        Faults::from_iter(self.lost_beams.is_proven().then_some(Fault::LostBeams))
    }

    /// Once that is so, the guesses of earlier keyframes are shortened too.
    fn weigh_lost_beams(&mut self, cells: &ObservedCells) {
        if self.lost_beams.is_proven() {
            return;
        }
        cells.add_to(&mut self.lost_beams);
        if !self.lost_beams.is_proven() {
            return;
        }
        for (cells, tiles) in self.observed.values_mut() {
            if cells.limit_by(self.lost_beams) {
                self.stale.extend(tiles.iter().map(|tile| tile.min));
            }
        }
    }

    /// Ends the beams with no return that were taken to pass through some walls of a tile.
    fn take_back_space_behind(&mut self, walls: &[Cell], tile: Bounds) {
        for id in self.tiles.get(&tile.min).filter(|_| !walls.is_empty()).into_iter().flatten() {
            // Only a map whose keyframes are all kept can be redrawn.
            let cells = self.observed.get_mut(id).filter(|(kept, _)| kept.is_anchored);
            let Some((cells, _)) = cells else { continue };
            let shadows = walls.iter().filter_map(|&wall| cells.block(wall, self.model.params.cell_size_m));
            let tiles =
                shadows.reduce(Bounds::union).into_iter().flat_map(Bounds::tiles).map(|tile| tile.min);
            self.stale.extend(tiles.filter(|tile| self.tiles.get(tile).is_some_and(|ids| ids.contains(id))));
        }
    }

    /// Keeps a keyframe if it can be drawn, and returns its tiles. Without `guesses`, the map's walls end its own.
    fn insert(&mut self, keyframe: &Keyframe, location: Location, guesses: Option<Guesses>) -> Vec<Bounds> {
        let Some(estimate) =
            location.known().filter(|at| at.is_sane() && self.check(at.pose.position).is_ok())
        else {
            return vec![];
        };
        let (id, mut cells) = (keyframe.id, ObservedCells::new(keyframe, estimate, &self.model.params));
        match guesses {
            Some(guesses) => cells.set_guesses(guesses),
            None => {
                cells.block_by(&self.grids.occupancy);
                self.weigh_lost_beams(&cells);
            }
        }
        cells.limit_by(self.lost_beams);
        let tiles: Vec<Bounds> = cells.tiles(&self.model.params).collect();
        for tile in &tiles {
            self.tiles.entry(tile.min).or_default().insert(id);
        }
        self.observed.insert(id, (cells, tiles.clone()));
        tiles
    }

    /// Forgets a keyframe, and returns the tiles that it had.
    fn remove(&mut self, id: u64) -> Vec<Bounds> {
        let tiles = self.observed.remove(&id).map_or(vec![], |(_, tiles)| tiles);
        for tile in &tiles {
            if let Some(ids) = self.tiles.get_mut(&tile.min) {
                ids.remove(&id);
            }
        }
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
            self.grids.occupancy.clear_tile(corner);
            self.grids.dispersion.log_odds.clear_tile(corner);
            for id in self.tiles.get(&corner).into_iter().flatten() {
                self.model.draw(&mut self.grids, &self.observed[id].0, Bounds::new(corner, TILE, TILE));
                done += 1;
            }
        }
        done
    }
}
