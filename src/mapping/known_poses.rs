//! Mapping with known poses, for a mapper that runs apart from SLAM and so chooses the keyframes again.

use super::{Mapper, MappingError, MappingParams, Maps};
use crate::geometry::PoseEstimate;
use crate::sensing::Scan;
use crate::slam::Keyframes;

/// A mapper that takes every scan.
#[derive(Clone, Debug)]
pub struct KnownPoseMapper {
    keyframes: Keyframes,
    mapper: Mapper,
}

impl KnownPoseMapper {
    /// One that adds to `maps`, which must have been made with the same parameters.
    pub fn new(params: &MappingParams, maps: Maps) -> Self {
        Self { keyframes: Keyframes::new(params.keyframe_spacing()), mapper: Mapper::new(params, maps) }
    }

    /// The maps so far.
    pub fn maps(&self) -> &Maps {
        self.mapper.maps()
    }

    /// Takes a cleaned scan and the pose at its time. Returns whether the maps were written.
    pub fn observe(&mut self, scan: &Scan, estimate: &PoseEstimate) -> Result<bool, MappingError> {
        self.mapper.check(estimate)?;
        Ok(self.mapper.apply(self.keyframes.offer(scan, estimate)))
    }
}
