//! The occupancy map. Its evidence is bounded, so a wall drawn from a wrong pose fades within a few scans.

use serde::{Deserialize, Serialize};

use crate::geometry::Grid;

/// What is in each cell.
pub type OccupancyMap = Grid<Occupancy>;

/// The evidence that a cell holds an obstacle: positive if it does.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Occupancy(pub i8);

impl Occupancy {
    /// Never seen.
    pub const UNKNOWN: Self = Self(i8::MIN);
    /// As free as a cell gets.
    pub const FREE: Self = Self(-40);
    /// As occupied as a cell gets.
    pub const OCCUPIED: Self = Self(100);
    /// As occupied, by something that only a cloud has shown. Beams that may pass over it do not wear it away.
    pub(super) const OCCUPIED_IN_BAND: Self = Self(101);

    /// Whether nothing is known about it.
    pub fn is_unknown(self) -> bool {
        self == Self::UNKNOWN
    }

    /// Whether it was seen to be empty.
    pub fn is_free(self) -> bool {
        self.0 <= 0 && !self.is_unknown()
    }

    /// Whether it holds an obstacle.
    pub fn is_occupied(self) -> bool {
        self.0 > 0
    }

    /// Reads a value of a ROS `OccupancyGrid`: negative is unknown, and 50 or more is occupied.
    pub fn from_percent(percent: i8) -> Self {
        match percent {
            ..0 => Self::UNKNOWN,
            0..50 => Self::FREE,
            50.. => Self::OCCUPIED,
        }
    }

    /// As a value of a ROS `OccupancyGrid`: -1, 0 or 100.
    pub fn percent(self) -> i8 {
        if self.is_unknown() { -1 } else { 100 * i8::from(self.is_occupied()) }
    }

    pub(super) fn with_evidence(self, evidence: i8) -> Self {
        let old = if self.is_unknown() { 0 } else { self.0 };
        Self(old.saturating_add(evidence).clamp(Self::FREE.0, Self::OCCUPIED.0))
    }
}
