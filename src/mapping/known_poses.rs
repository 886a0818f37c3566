//! Mapping with known poses, for a mapper that runs apart from SLAM and so chooses the keyframes again.

use super::{Mapper, MappingError, MappingParams, Maps};
use crate::sensing::Scan;
use crate::slam::{Keyframe, KeyframeChanges, Keyframes, Placement, PoseGraph};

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

    /// Whether any tile waits to be redrawn.
    pub fn is_stale(&self) -> bool {
        self.mapper.is_stale()
    }

    /// Takes over the keyframes that its maps were made of. A loop may have closed since those were stored.
    pub fn restore(&mut self, keyframes: Vec<Keyframe>) {
        self.mapper.adopt(keyframes.iter());
        self.mapper.apply(KeyframeChanges { revised: keyframes.clone(), ..Default::default() });
        self.keyframes.restore(keyframes);
    }

    /// Takes a cleaned scan and the pose at its time. Returns whether it became a keyframe.
    pub fn observe(&mut self, scan: &Scan, placement: impl Into<Placement>) -> Result<bool, MappingError> {
        let placement = placement.into();
        self.mapper.check(&placement.estimate)?;
        let changes = self.keyframes.offer(scan, &placement, None);
        let is_keyframe = changes.added.is_some();
        self.mapper.apply(changes);
        Ok(is_keyframe)
    }

    /// Takes the graph that the poses' anchors are in, and returns the mapper, to redraw what that has moved.
    pub fn follow(&mut self, graph: Option<&PoseGraph>) -> &mut Mapper {
        self.mapper.apply(self.keyframes.revise(graph));
        &mut self.mapper
    }
}
