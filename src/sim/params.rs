//! The parameters of the simulator.

use crate::parameters::parameters;

parameters! {
    /// The built-in simulator. The robot's own stages never read these.
    pub struct SimParams {
        /// The time between scans, and between commands.
        period_s: f64 = 0.1, in 0.005..=1.0;
    }
}
