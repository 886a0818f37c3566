//! Maps each scan at a pose that is given, with no SLAM. The benchmarks use it too.

use siren_slam::internals::geometry::PoseEstimate;
use siren_slam::internals::grids::{Grids, Mapper, MappingParams};
use siren_slam::internals::map::Editor;
use siren_slam::internals::pipeline::StepError;
use siren_slam::internals::sensing::{MAX_RANGE_M, Scan};
use siren_slam::internals::slam::{KeyframeSelector, SlamError};

pub struct PosedMapper {
    selector: KeyframeSelector,
    map: Editor,
    mapper: Mapper,
}

impl PosedMapper {
    pub fn new(params: &MappingParams, sigma_max: f64) -> Self {
        Self {
            selector: KeyframeSelector::new(params.keyframe_spacing(), MAX_RANGE_M.into()),
            map: Editor::default(),
            mapper: Mapper::new(params, Grids::new(params, sigma_max)),
        }
    }

    /// Returns whether the scan became a keyframe.
    pub fn observe(&mut self, scan: &Scan, estimate: &PoseEstimate) -> Result<bool, StepError> {
        self.mapper.check(estimate.pose.position)?;
        self.selector.offer(&mut self.map, scan.time, scan, (*estimate).into()).map_err(SlamError::from)?;
        let edits = self.map.take_edits();
        self.mapper.follow(&self.map, &edits);
        Ok(!edits.is_empty())
    }

    pub fn grids(&self) -> &Grids {
        self.mapper.grids()
    }
}
