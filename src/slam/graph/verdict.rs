//! Whether views agree, by what the beams of each say of the walls of the other.

use std::ops::Add;

/// Views agree while they see through less than this share of each other.
pub const AGREEMENT: f64 = 0.12;
/// They contradict each other if each sees through this share of the other, or one sees through twice as much
/// while less than this share fits.
pub const CONTRADICTION: f64 = 0.3;

/// How many surfels beams ended at, and how many they passed through. Hidden ones count as neither.
#[derive(Clone, Copy, Debug, Default)]
pub struct Visibility {
    pub confirmed: usize,
    pub refuted: usize,
}

impl Visibility {
    /// The share that was refuted. A handful of surfels proves little either way.
    pub fn conflict(self) -> f64 {
        self.refuted as f64 / (self.confirmed + self.refuted + 5) as f64
    }
}

impl Add for Visibility {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { confirmed: self.confirmed + other.confirmed, refuted: self.refuted + other.refuted }
    }
}

/// The share that two views see through of each other.
pub fn conflict([first, second]: [Visibility; 2]) -> f64 {
    (first + second).conflict()
}

/// A door that opens or a person who steps in shows in one of the verdicts only, and leaves the rest fitting.
pub fn contradict(verdicts: [Visibility; 2], overlap: f64) -> bool {
    let [first, second] = verdicts.map(Visibility::conflict);
    first.min(second) > CONTRADICTION || (first.max(second) > 2.0 * CONTRADICTION && overlap < CONTRADICTION)
}

/// The chance that a match is wrong, given the share that the views see through of each other.
pub fn mismatch_chance(conflict: f64) -> f64 {
    1.0 / (1.0 + (CONTRADICTION / conflict).powi(4))
}
