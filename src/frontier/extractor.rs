//! The frontier stage. It looks again only at tiles near a change.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::cluster::{Frontier, cluster};
use super::detect::{Detector, FrontierCell};
use crate::geometry::{Bounds, Cell};
use crate::grids::Grids;
use crate::parameters::parameters;

parameters! {
    /// What counts as a frontier.
    pub struct FrontierParams {
        /// The jump in the uncertainty U from one cell to the next that makes an uncertainty frontier. The paper calls it T_h.
        jump_threshold_m: f64 = 0.2, in 0.0001..=100.0;
        /// Whether that threshold is given for a sigma_max of 1 m, and scales with it.
        threshold_follows_sigma_max: bool = false;
        /// Frontier cells nearer than this to an obstacle are dropped. In the `robot` profile this default and the next follow the robot's radius.
        obstacle_clearance_m: f64 = 0.5, in 0.0..=3.0;
        /// Shorter frontiers are dropped. The paper's planners drop none, because a jump near the threshold shows as scattered cells.
        min_size_m: f64 = 0.0, in 0.0..=100.0;
        /// A frontier with a larger RMS radius is split.
        max_radius_m: f64 = 2.5, in 0.2..=1000.0;
    }
}

impl FrontierParams {
    /// T_h, in metres per cell.
    pub fn threshold(&self, sigma_max: f64) -> f64 {
        self.jump_threshold_m * if self.threshold_follows_sigma_max { sigma_max } else { 1.0 }
    }
}

/// The two reasons to visit a place.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FrontierKind {
    /// Free cells beside unknown ones.
    Classical,
    /// Free cells known better than sigma_max, beside cells that are known much worse or not at all.
    Uncertainty,
}

/// The frontier stage. It follows one pair of maps: make a new one if they are replaced.
#[derive(Clone, Debug)]
pub struct FrontierExtractor {
    params: FrontierParams,
    /// The revision of the occupancy map when it was last read.
    occupancy_revision: u64,
    /// The revision of the dispersion map when it was last read.
    dispersion_revision: u64,
    /// The frontier cells of each tile that has any, by kind.
    tiles: BTreeMap<Cell, [Vec<FrontierCell>; 2]>,
}

impl FrontierExtractor {
    /// An extractor that has read nothing.
    pub fn new(params: &FrontierParams) -> Self {
        Self { params: params.clone(), occupancy_revision: 0, dispersion_revision: 0, tiles: BTreeMap::new() }
    }

    /// The frontiers of both kinds, as the maps stand now.
    pub fn extract(&mut self, maps: &Grids) -> Vec<Frontier> {
        self.refresh(maps);
        let of_kind = |kind: FrontierKind| {
            let cells = self.tiles.values().flat_map(|cells| &cells[kind as usize]).copied().collect();
            cluster(kind, cells, &self.params, maps.occupancy.cell_size())
        };
        [FrontierKind::Classical, FrontierKind::Uncertainty].into_iter().flat_map(of_kind).collect()
    }

    fn refresh(&mut self, maps: &Grids) {
        let detector = Detector::new(&self.params, maps);
        let (occupancy, dispersion) = (&maps.occupancy, &maps.dispersion.log_odds);
        let changed = (occupancy.tiles_since(self.occupancy_revision).map(|tile| tile.bounds()))
            .chain(dispersion.tiles_since(self.dispersion_revision).map(|tile| tile.bounds()));
        let mut stale: BTreeMap<Cell, Bounds> = BTreeMap::new();
        for affected in changed.map(|tile| tile.grown(detector.reach())) {
            for tile in affected.tiles().filter(|tile| occupancy.tile(tile.min).is_some()) {
                let part = stale.entry(tile.min).or_default();
                *part = part.union(tile.intersection(affected));
            }
        }
        for (tile, part) in stale {
            let mut cells = self.tiles.remove(&tile).unwrap_or_default();
            for (kept, found) in cells.iter_mut().zip(detector.cells(part)) {
                kept.retain(|member| !part.contains(member.cell));
                kept.extend(found);
            }
            if cells.iter().any(|cells| !cells.is_empty()) {
                self.tiles.insert(tile, cells);
            }
        }
        self.occupancy_revision = occupancy.revision();
        self.dispersion_revision = dispersion.revision();
    }
}
