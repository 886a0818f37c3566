//! The paper's frontiers test: a scripted drive that leaves a frontier which only the uncertainty map shows.
//!
//! The robot looks into the cross corridor from the east, where its pose is well known. It goes round the
//! northern block, out of sight of landmarks twice, and looks in from the west. The two views overlap, so no
//! unknown cell parts them, but U jumps where they meet. Driving through and back closes the loop.

use super::Site;
use crate::config::Setup;
use crate::control::Velocity;
use crate::frontier::{Frontier, FrontierExtractor, FrontierKind, FrontierParams};
use crate::geometry::{Point, Pose, wrap_angle};
use crate::planning::StopReason;
use crate::run::{Run, Simulation};

/// The waypoints round the northern block, and then those through the cross corridor and back, in metres.
const AROUND: [[f64; 2]; 4] = [[3.5, 0.0], [3.5, 14.0], [-3.5, 14.0], [-3.5, 0.0]];
const REVISIT: [[f64; 2]; 2] = [[3.5, 0.0], [-3.5, 0.0]];
/// A waypoint is reached within this distance, in metres.
const GOAL_TOLERANCE_M: f64 = 0.05;
/// A frontier cell this near to a classical one, in metres, is taken for the same place.
const SAME_PLACE_M: f64 = 0.3;
/// A shorter frontier, in metres, is a stray cell and no region.
const MIN_REGION_SIZE_M: f64 = 0.3;

/// An uncertainty frontier, with all of its connected cells.
#[derive(Clone, Debug, PartialEq)]
pub struct Region {
    /// The frontier, which holds the cells.
    pub frontier: Frontier,
    /// Whether a classical frontier lies along any of it.
    pub is_classical: bool,
}

/// The maps at one point of the drive.
#[derive(Clone, Debug)]
pub struct Snapshot {
    /// The run up to that point.
    pub run: Run,
}

impl Snapshot {
    /// The uncertainty frontiers at a threshold T_h in metres, from the least mean jump up.
    pub fn regions(&self, threshold: f64) -> Vec<Region> {
        let params = FrontierParams {
            jump_threshold_m: threshold,
            threshold_follows_sigma_max: false,
            max_radius_m: f64::INFINITY,
            min_size_m: MIN_REGION_SIZE_M,
            ..self.run.setup.config.frontier.clone()
        };
        let all = FrontierExtractor::new(&params).extract(&self.run.outcome.maps);
        let (classical, mut uncertain): (Vec<_>, Vec<_>) =
            all.into_iter().partition(|found| found.kind == FrontierKind::Classical);
        uncertain.sort_by(|a, b| a.mean_jump.total_cmp(&b.mean_jump));
        let is_near = |point: &Point| {
            classical
                .iter()
                .flat_map(|found| &found.points)
                .any(|other| (other - point).norm() <= SAME_PLACE_M)
        };
        uncertain
            .into_iter()
            .map(|frontier| Region { is_classical: frontier.points.iter().any(is_near), frontier })
            .collect()
    }
}

/// The drive, before and after its revisit.
#[derive(Clone, Debug)]
pub struct Corridor {
    /// The maps after the drive round the block.
    pub before: Snapshot,
    /// The maps after going through the cross corridor and back.
    pub after: Snapshot,
}

/// The parameters keep the robot from following the script.
#[derive(Debug, thiserror::Error)]
#[error("with these parameters the robot cannot drive the corridor's route to ({x}, {y})")]
pub struct OffRoute {
    x: f64,
    y: f64,
}

impl Corridor {
    /// Drives the route in the world `corridor`.
    pub fn drive(site: &Site, setup: Setup) -> Result<Self, OffRoute> {
        let mut simulation = Simulation::new(site.world.clone(), setup);
        simulation.pipeline().executive.set_paused(true);
        let mut stage = |route: &[[f64; 2]], title: &str| {
            route.iter().try_for_each(|&waypoint| drive_to(&mut simulation, waypoint.into()))?;
            let mut run = simulation.finish();
            (run.outcome.summary.title, run.outcome.summary.stop_reason) =
                (title.into(), StopReason::EndOfLog);
            Ok(Snapshot { run })
        };
        Ok(Self {
            before: stage(&AROUND, "corridor, before the revisit")?,
            after: stage(&REVISIT, "corridor, after the revisit")?,
        })
    }
}

/// Steers as a person with a joystick does: by the true pose, turning on the spot and then going straight.
fn drive_to(simulation: &mut Simulation, waypoint: Point) -> Result<(), OffRoute> {
    const TIMEOUT_S: f64 = 3000.0;
    let began = simulation.simulator().time();
    let steer = |pose: Pose, _| {
        let way = waypoint - pose.position;
        let bearing = wrap_angle(way.y.atan2(way.x) - pose.yaw);
        Velocity { linear: if bearing.abs() < 0.1 { way.norm().min(0.5) } else { 0.0 }, angular: bearing }
    };
    while (simulation.simulator().true_pose().position - waypoint).norm() > GOAL_TOLERANCE_M {
        let has_ended = simulation.step_with(steer).is_some();
        if has_ended || simulation.collisions() > 0 || simulation.simulator().time() - began > TIMEOUT_S {
            return Err(OffRoute { x: waypoint.x, y: waypoint.y });
        }
    }
    Ok(())
}
