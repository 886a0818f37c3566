//! The parameters of saving.

use crate::parameters::parameters;

parameters! {
    /// Saving a run so that it can be resumed.
    pub struct CheckpointParams {
        /// The time between checkpoints, by the wall clock.
        period_s: f64 = 10.0, in 0.001..=1e9;
    }
}
