//! The cells that one keyframe sees, with all of the robot's sensors.

use super::fan::Fan;
use super::lost_beams::LostBeamEvidence;
use super::sight::Sight;
use super::{MappingParams, OccupancyMap};
use crate::geometry::{Bounds, Cell, PoseEstimate, Raster};
use crate::map::Keyframe;

/// How far each sensor's beams with no return are taken to be clear.
pub(super) type Guesses = Vec<Vec<f32>>;

/// A keyframe placed on the lattice.
#[derive(Clone, Debug)]
pub(super) struct ObservedCells {
    /// The estimate at which it is drawn.
    pub estimate: PoseEstimate,
    /// Whether it hangs from a node, and so may be drawn again.
    pub is_anchored: bool,
    pub has_moved: bool,
    /// One for its scan, and one for each companion of that.
    fans: Vec<Fan>,
}

impl ObservedCells {
    pub fn new(keyframe: &Keyframe, estimate: PoseEstimate, params: &MappingParams) -> Self {
        let scans = std::iter::once(&keyframe.scan).chain(&keyframe.scan.companions);
        let fans = scans.map(|scan| Fan::new(scan.clone(), estimate, params)).collect();
        Self {
            estimate,
            is_anchored: keyframe.placement.anchor.is_some(),
            has_moved: keyframe.has_moved,
            fans,
        }
    }

    /// Its guesses, as the map's walls have left them.
    pub fn guesses(&self) -> Guesses {
        self.fans.iter().map(|fan| fan.beams.guesses.clone()).collect()
    }

    /// Takes over the guesses of the same keyframe at an earlier estimate.
    pub fn set_guesses(&mut self, guesses: Guesses) {
        self.fans.iter_mut().zip(guesses).for_each(|(fan, guesses)| fan.beams.guesses = guesses);
    }

    /// Notes what the walls that have ended its beams say of lost beams.
    pub fn add_to(&self, lost_beams: &mut LostBeamEvidence) {
        for Fan { scan, beams, .. } in &self.fans {
            lost_beams.note(&scan.guesses, &beams.guesses, scan.angle_increment);
        }
    }

    /// Shortens its guesses if that is due, and returns whether it has changed any.
    pub fn limit_by(&mut self, lost_beams: LostBeamEvidence) -> bool {
        self.fans.iter_mut().map(|fan| usize::from(lost_beams.limit(&mut fan.beams.guesses))).sum::<usize>()
            > 0
    }

    /// Whether some sensor's beams pass through all of a cell.
    pub fn sees_through(&self, cell: Cell, cell_size: f64) -> bool {
        self.fans.iter().any(|fan| fan.sees_through(cell, cell_size))
    }

    /// Ends the beams with no return that pass through a wall's cell. Returns the cells that they no longer reach.
    pub fn block(&mut self, cell: Cell, cell_size: f64) -> Option<Bounds> {
        self.fans.iter_mut().filter_map(|fan| fan.block(cell, cell_size)).reduce(Bounds::union)
    }

    /// [`Self::block`] for every wall that a map has within its reach.
    pub fn block_by(&mut self, map: &OccupancyMap) {
        self.fans.iter_mut().for_each(|fan| fan.block_by(map));
    }

    /// The tiles that some beam may reach, each once.
    pub fn tiles(&self, params: &MappingParams) -> impl Iterator<Item = Bounds> {
        let mut seen = std::collections::BTreeSet::new();
        self.fans.iter().flat_map(|fan| fan.tiles(params)).filter(move |tile| seen.insert(tile.min))
    }

    /// What its sensors say about each cell of one of [`Self::tiles`] that is within their range.
    pub fn sights(&self, params: &MappingParams, tile: Bounds) -> Raster<Sight> {
        if let [only] = &self.fans[..] {
            return only.sights(params, tile);
        }
        let mut merged = Raster::filled(tile, Sight::NONE);
        for fan in self.fans.iter().filter(|fan| fan.overlaps(tile)) {
            let sights = fan.sights(params, tile);
            for (cell, &sight) in sights.bounds().cells().zip(sights.values()) {
                merged[cell] = merged[cell].or_stronger(sight);
            }
        }
        merged
    }
}
