//! What a scan says about one cell.

/// What a scan says is in a cell, from the weakest evidence to the strongest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Content {
    /// Out of view, or just behind a surface.
    Unknown,
    /// A beam with no return points at it.
    Open,
    Empty,
    Obstacle,
}

/// What a scan says about a cell.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sight {
    /// Of the DP; NaN if the cell is out of view.
    pub log_odds: f32,
    pub content: Content,
    /// Whether it speaks of a cloud's whole band of height, and not of one plane. An obstacle may then lie off that plane.
    pub is_of_band: bool,
}

impl Sight {
    pub const NONE: Self = Self { log_odds: f32::NAN, content: Content::Unknown, is_of_band: false };

    pub fn is_seen(self) -> bool {
        !self.log_odds.is_nan()
    }

    /// What counts of two sensors' sights: an obstacle that either sees, and else the surer one.
    pub fn or_stronger(self, other: Self) -> Self {
        if self.content != other.content {
            return if other.content > self.content { other } else { self };
        }
        let is_of_band = match self.content {
            Content::Obstacle => self.is_of_band && other.is_of_band,
            _ => self.is_of_band || other.is_of_band,
        };
        Self { log_odds: self.log_odds.max(other.log_odds), is_of_band, ..self }
    }
}
