//! The planners, which differ only in the goal that they choose next.
//!
//! A new one implements [`Planner`] in a file of its own here, gets a name in `PlannerKind`, and a line in [`named_in`].
//! `nearest/mod.rs` is the one to copy.
//!
//! `gain` seeks the route with the most predicted SiREn for its length, and what a route can do depends on SLAM. A pose
//! graph redraws the map when a loop closes, so `tour` sees each place once and closes the loops that pay. The paper's
//! filter never redraws, so `landmarks` ties its landmarks down first. The two share the roadmap.

mod density;
mod landmarks;
mod lattice;
mod nearest;
mod regions;
mod roadmap;
mod tour;

pub use landmarks::{Covariance, Predictor};
pub use nearest::{Cost, Length, Tree, UncertaintyAware};
use rand::SeedableRng;
use rand_pcg::Pcg64Mcg;

use self::landmarks::LandmarkPlanner;
use self::nearest::NearestFrontier;
use self::tour::TourPlanner;
use super::{Context, Goal, PlannerKind, PlannerParams};

/// Chooses where the robot goes next.
///
/// The executive asks whenever the last goal has ended. It drives the goal, and stops offering a frontier that has been
/// tried too often, so a planner need not remember anything.
pub trait Planner: Send {
    /// The next goal, or none if nothing is worth doing. Exploration then ends.
    fn choose(&mut self, context: &Context) -> Option<Goal>;
}

/// The planner that the parameters ask for.
pub(super) fn named_in(params: &PlannerParams) -> Box<dyn Planner> {
    let rng = Pcg64Mcg::seed_from_u64(params.seed ^ u64::from_be_bytes(*b"planning"));
    match params.planner {
        PlannerKind::Gain if params.is_tour() => Box::new(TourPlanner::new(rng)),
        PlannerKind::Gain => Box::new(LandmarkPlanner::new(rng)),
        PlannerKind::Pps1 => Box::new(NearestFrontier { is_uncertainty_aware: false, rng }),
        PlannerKind::Pps2 | PlannerKind::Pps3 | PlannerKind::Pps4 => {
            Box::new(NearestFrontier { is_uncertainty_aware: true, rng })
        }
    }
}
