//! The map's own evidence that a LiDAR loses beams: it has no return where a wall is known to stand.

/// A beam was lost if a wall cuts its guess short by this many metres.
const SHORTFALL_M: f32 = 0.5;
/// The cells of a wall that is nearer than this, in metres, hide far more than the wall does.
const NEAREST_WALL_M: f32 = 1.2;
/// Beams that graze a corner are cut short too, so only a run of lost beams that is wider than this counts.
const LEAST_RUN_RAD: f64 = 0.2;
/// A LiDAR is proven to lose beams once this many keyframes have shown such a run.
const PROVING_KEYFRAMES: u32 = 3;
/// Once a LiDAR is proven to lose beams, no guess goes further than this.
const LOSSY_REACH_M: f32 = 2.0;

/// Counts the keyframes that have shown a run of lost beams.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct LostBeamEvidence {
    keyframes: u32,
}

impl LostBeamEvidence {
    /// Takes a keyframe's guesses as its scan had them, and as the map's walls have left them.
    pub fn note(&mut self, whole: &[f32], cut: &[f32], angle_increment: f64) {
        let lengths = whole.iter().zip(cut).scan(0_u32, |length, (whole, cut)| {
            *length = if whole - cut > SHORTFALL_M && *cut > NEAREST_WALL_M { *length + 1 } else { 0 };
            Some(*length)
        });
        let widest = f64::from(lengths.max().unwrap_or(0)) * angle_increment.abs();
        self.keyframes = self.keyframes.saturating_add(u32::from(widest > LEAST_RUN_RAD));
    }

    pub fn is_proven(self) -> bool {
        self.keyframes >= PROVING_KEYFRAMES
    }

    /// Shortens guesses if that is due, and returns whether it has changed any.
    pub fn limit(self, guesses: &mut [f32]) -> bool {
        let long = guesses
            .iter_mut()
            .filter(|guess| self.is_proven() && guess.is_finite() && **guess > LOSSY_REACH_M);
        long.map(|guess| *guess = LOSSY_REACH_M).count() > 0
    }
}
