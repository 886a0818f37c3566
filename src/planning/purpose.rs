//! What a pursuit is for, where that can come about before the end of its path.

use super::PlannedClosure;
use super::correction::Correction;
use crate::geometry::Point;
use crate::mapping::OccupancyMap;
use crate::slam::{ExpectedClosure, PoseGraph};

/// A frontier that recedes is seen at once, so the robot drives this many metres before it asks whether it has been.
const LEAST_LEG_M: f64 = 0.75;
/// A variance that has not grown over this many metres is held by a landmark.
const HELD_M: f64 = 0.3;

#[derive(Clone, Debug, Default)]
pub(super) enum Purpose {
    /// To get to the end.
    #[default]
    Arrive,
    /// To see all of some unknown places.
    See(Vec<Point>),
    /// To have a landmark in view, which is expected after some of the path.
    Localise {
        after_m: f64,
        /// The robot's last variance.
        last_variance: f64,
        /// The robot's progress when its variance last grew.
        grew_at_m: f64,
    },
    /// To close a loop.
    Close(PlannedClosure, ExpectedClosure),
}

impl Purpose {
    /// Whether the robot's travel has served it.
    pub fn is_served(&mut self, progress_m: f64, variance: f64, map: &OccupancyMap) -> bool {
        match self {
            Self::Arrive | Self::Close(..) => false,
            Self::See(places) => {
                let is_known = |place: &Point| !map.get(map.cell_of(*place)).is_unknown();
                progress_m >= LEAST_LEG_M && !places.is_empty() && places.iter().all(is_known)
            }
            Self::Localise { after_m, last_variance, grew_at_m } => {
                let has_fallen = variance < *last_variance;
                if variance > *last_variance {
                    *grew_at_m = progress_m;
                }
                *last_variance = variance;
                progress_m >= *after_m && (has_fallen || progress_m > *grew_at_m + HELD_M)
            }
        }
    }

    /// The loop that it is to close, if any.
    pub fn closure(&self) -> Option<PlannedClosure> {
        if let Self::Close(closure, _) = self { Some(*closure) } else { None }
    }

    /// Whether SLAM has closed that.
    pub fn is_closed(&mut self, graph: &PoseGraph) -> bool {
        if let Self::Close(_, expected) = self { expected.has_happened(graph) } else { false }
    }

    /// Moves its places along with the map.
    pub fn correct(&mut self, correction: &Correction) {
        if let Self::See(places) = self {
            places.iter_mut().for_each(|place| *place = correction.apply(*place));
        }
    }
}
