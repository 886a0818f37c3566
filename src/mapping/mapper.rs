//! The mapping stage: draws keyframes into both maps.

use super::footprint::{Content, Fan, Sight};
use super::{MappingParams, Maps};
use crate::geometry::{MAX_CELL_INDEX, PoseEstimate, Raster};
use crate::slam::{Keyframe, KeyframeChanges};
use crate::uncertainty::{fuse, logit};

/// Evidence per scan, as (from a pose about as good as the cell's best, from a worse one).
const HIT: (i8, i8) = (60, 30);
const MISS: (i8, i8) = (-25, -12);
/// A reading is doubtful if its log-odds fall short of the cell's by this much: about 1.6 times the sigma.
const DOUBTFUL_LOG_ODDS: f32 = 1.0;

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
    params: MappingParams,
    maps: Maps,
}

impl Mapper {
    /// A mapper that adds to `maps`, which must have been made with the same parameters.
    pub fn new(params: &MappingParams, maps: Maps) -> Self {
        Self { params: params.clone(), maps }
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

    /// Brings the maps in line with the keyframes, but for those that fail [`Self::check`]. Returns whether they were written.
    pub fn apply(&mut self, mut changes: KeyframeChanges) -> bool {
        changes.added.retain(|keyframe| self.check(&keyframe.estimate).is_ok());
        changes.added.iter().for_each(|keyframe| self.draw(keyframe));
        !changes.added.is_empty()
    }

    fn draw(&mut self, &Keyframe { ref scan, ref estimate, has_moved }: &Keyframe) {
        let fan = Fan::new(scan, estimate.pose);
        let sights = fan.footprint(&self.params, estimate);
        let evidence = self.evidence(&fan, &sights);
        self.maps.occupancy.merge(
            &evidence,
            |evidence| evidence != 0,
            |cell, evidence| *cell = if evidence == 0 { *cell } else { cell.with_evidence(evidence) },
        );

        let (beta, kappa) = (logit(self.maps.dispersion.scale().beta()) as f32, self.params.kappa as f32);
        self.maps.dispersion.log_odds.merge(&sights, Sight::is_seen, |cell, sight| {
            let counts = sight.is_seen() && (has_moved || cell.is_nan());
            *cell = if counts { fuse(*cell, sight.log_odds, beta, kappa) } else { *cell };
        });
    }

    /// What the scan adds to each cell's occupancy. Confident scans outweigh doubtful ones.
    fn evidence(&self, fan: &Fan, sights: &Raster<Sight>) -> Raster<i8> {
        let occupancy = self.maps.occupancy.window(sights.bounds());
        let best = self.maps.dispersion.log_odds.window(sights.bounds());
        let mut evidence = Raster::filled(sights.bounds(), 0);
        let cells = sights.values().iter().zip(occupancy.values()).zip(best.values());
        for (index, (evidence, ((sight, old), best))) in
            evidence.values_mut().iter_mut().zip(cells).enumerate()
        {
            let is_grazed =
                || old.is_occupied() && !fan.sees_through(sights.cell_at(index), self.params.cell_size_m);
            let (confident, doubtful) = match sight.content {
                Content::Obstacle => HIT,
                Content::Empty if !is_grazed() => MISS,
                _ => continue,
            };
            *evidence = if sight.log_odds < best - DOUBTFUL_LOG_ODDS { doubtful } else { confident };
        }
        evidence
    }
}
