//! The mapping stage: decides which scans count, and writes them into both maps.

use super::footprint::{Content, Fan, Sight};
use super::{MappingParams, Maps};
use crate::geometry::{MAX_CELL_INDEX, Point, Pose, PoseEstimate, Raster, wrap_angle};
use crate::sensing::Scan;
use crate::uncertainty::{fuse, logit};

/// Evidence per scan, as (from a pose about as good as the cell's best, from a worse one).
const HIT: (i8, i8) = (60, 30);
const MISS: (i8, i8) = (-25, -12);
/// A reading is doubtful if its log-odds fall short of the cell's by this much: about 1.6 times the sigma.
const DOUBT: f32 = 1.0;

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
    /// The time and pose of the last scan that was mapped.
    last_scan: Option<(f64, Pose)>,
    /// Where the uncertainty map was last updated, and how far past its due point that was.
    last_update: Option<(Point, f64)>,
}

impl Mapper {
    /// A mapper that adds to `maps`, which must have been made with the same parameters.
    pub fn new(params: &MappingParams, maps: Maps) -> Self {
        Self { params: params.clone(), maps, last_scan: None, last_update: None }
    }

    /// The maps so far.
    pub fn maps(&self) -> &Maps {
        &self.maps
    }

    /// Takes a cleaned scan and the pose at its time. Returns whether the maps were written.
    pub fn observe(&mut self, scan: &Scan, estimate: &PoseEstimate) -> Result<bool, MappingError> {
        let pose = estimate.pose;
        if !estimate.is_finite() {
            return Err(MappingError::NotFinite);
        }
        if !self.maps.occupancy.can_hold(pose.position) {
            return Err(MappingError::OutOfExtent(pose.position.x, pose.position.y));
        }
        let step = self.params.update_distance_m;
        let travel = self.last_update.map_or(step, |(from, carried)| (pose.position - from).norm() + carried);
        let has_moved = travel >= step - 1e-9;
        let is_stale = self.last_scan.is_none_or(|(time, last)| {
            (scan.time - time).abs() >= self.params.refresh_period_s
                || wrap_angle(pose.yaw - last.yaw).abs() >= self.params.refresh_angle_rad
        });
        if has_moved {
            self.last_update = Some((pose.position, (travel - step).clamp(0.0, step / 2.0)));
        }
        if has_moved || is_stale {
            self.last_scan = Some((scan.time, pose));
            self.write(scan, estimate, has_moved);
        }
        Ok(has_moved || is_stale)
    }

    fn write(&mut self, scan: &Scan, estimate: &PoseEstimate, has_moved: bool) {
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
            *evidence = if sight.log_odds < best - DOUBT { doubtful } else { confident };
        }
        evidence
    }
}
