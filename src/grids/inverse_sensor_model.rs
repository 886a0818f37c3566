//! Writes what one keyframe says about one tile into both maps.

use super::observed_cells::ObservedCells;
use super::sight::{Content, Sight};
use super::{Grids, MappingParams, Occupancy};
use crate::geometry::{Bounds, Cell};
use crate::uncertainty::{fuse, logit};

/// A scan adds this evidence to a cell in which a beam ends.
const HIT: Evidence = Evidence { confident: 60, doubtful: 30 };
/// A scan adds this evidence to a cell that its beams pass through.
const MISS: Evidence = Evidence { confident: -25, doubtful: -12 };
/// A beam with no return wears this much off a cell that one scan alone has hit, as when someone walked by.
const NO_RETURN: i8 = -4;
/// What a cell holds that only such beams have passed.
const OPEN: Occupancy = Occupancy(0);
/// A reading is doubtful if its log-odds fall short of the cell's by this much: about 1.6 times the sigma.
const DOUBTFUL_LOG_ODDS: f32 = 1.0;

/// What one scan adds to a cell's occupancy.
#[derive(Clone, Copy, PartialEq)]
struct Evidence {
    /// From a pose about as good as the cell's best.
    confident: i8,
    /// From a worse pose.
    doubtful: i8,
}

/// The rules by which sights change cells.
#[derive(Clone, Debug)]
pub(super) struct InverseSensorModel {
    pub params: MappingParams,
    /// The log-odds of beta.
    beta: f32,
}

impl InverseSensorModel {
    pub fn new(params: &MappingParams, maps: &Grids) -> Self {
        Self { params: params.clone(), beta: logit(maps.dispersion.scale().beta()) as f32 }
    }

    /// Returns the walls that it has drawn where only beams with no return had passed.
    pub fn draw(&self, maps: &mut Grids, observed: &ObservedCells, tile: Bounds) -> Vec<Cell> {
        let mut uncovered = vec![];
        let sights = observed.sights(&self.params, tile);
        let (bounds, is_seen) = (sights.bounds(), sights.values().iter().any(|sight| sight.is_seen()));
        let tiles = is_seen
            .then(|| maps.occupancy.tile_mut(tile.min).zip(maps.dispersion.log_odds.tile_mut(tile.min)));
        let Some((occupancy, log_odds)) = tiles.flatten() else { return uncovered };
        for (start, width) in
            (bounds.min.y..bounds.max.y).map(|y| (Cell::new(bounds.min.x, y), bounds.width()))
        {
            let cells = occupancy.run_mut(start, width).iter_mut().zip(log_odds.run_mut(start, width));
            for ((cell, &sight), x) in cells.zip(sights.run(start, width)).zip(0..) {
                if sight.is_seen() {
                    if sight.content == Content::Obstacle && *cell.0 == OPEN {
                        uncovered.push(start.offset(x, 0));
                    }
                    self.update(cell, sight, observed, start.offset(x, 0));
                }
            }
        }
        uncovered
    }

    fn update(
        &self,
        (occupancy, log_odds): (&mut Occupancy, &mut f32),
        sight: Sight,
        observed: &ObservedCells,
        cell: Cell,
    ) {
        let was_occupied = occupancy.is_occupied();
        if *occupancy == Occupancy::OCCUPIED_IN_BAND && sight.content == Content::Empty && !sight.is_of_band {
            return;
        }
        if sight.content == Content::Open {
            match *occupancy {
                Occupancy::UNKNOWN => *occupancy = OPEN,
                Occupancy::OCCUPIED_IN_BAND => return,
                Occupancy(evidence @ 1..) => {
                    return *occupancy =
                        occupancy.with_evidence(if evidence <= HIT.confident { NO_RETURN } else { 0 });
                }
                _ => {}
            }
        }
        let evidence = match sight.content {
            Content::Obstacle => Some(HIT),
            Content::Empty if !was_occupied || observed.sees_through(cell, self.params.cell_size_m) => {
                Some(MISS)
            }
            _ => None,
        };
        // Confident scans outweigh doubtful ones.
        if let Some(Evidence { confident, doubtful }) = evidence {
            let is_doubtful = sight.log_odds < *log_odds - DOUBTFUL_LOG_ODDS;
            *occupancy = occupancy.with_evidence(if is_doubtful { doubtful } else { confident });
            if *occupancy == Occupancy::OCCUPIED && sight.is_of_band {
                *occupancy = Occupancy::OCCUPIED_IN_BAND;
            }
        }
        // The paper lets a cell keep its best U whatever is drawn in it later. With a graph, U speaks of what is
        // drawn: a sight that the cell contradicts does not improve it, and one that overturns it sets it.
        let (follows_content, is_new) = (observed.is_anchored, log_odds.is_nan());
        let is_contradicted = evidence.is_some_and(|evidence| (evidence == HIT) != occupancy.is_occupied());
        if is_new || (observed.has_moved && !(follows_content && is_contradicted)) {
            *log_odds = fuse(*log_odds, sight.log_odds, self.beta, self.params.kappa as f32);
        }
        if follows_content && !is_new && was_occupied != occupancy.is_occupied() {
            *log_odds = log_odds.min(sight.log_odds);
        }
    }
}
