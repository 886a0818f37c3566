//! Landmarks, frontiers and plans.

use anyhow::{Result, bail, ensure};
use nalgebra::{DMatrix, Matrix2};
use r2r::geometry_msgs::msg::PoseStamped;
use r2r::nav_msgs::msg::Path;
use r2r::siren_slam::msg;
use r2r::std_msgs::msg::Header;

use super::{point_message, pose_message, read_point, read_yaw, time_in};
use crate::frontier::{Frontier, FrontierKind};
use crate::geometry::{Point, Pose, path_length, wrap_angle};
use crate::planning::{self, Command};
use crate::slam::{Landmark, LandmarkMap, MAX_KEY_LANDMARKS, NoiseModel};

/// The most landmarks, frontier cells, poses of a plan, or nodes and edges in one message.
const MAX_ITEMS: usize = 1_000_000;
/// The longest plan, in metres.
const MAX_PLAN_LENGTH: f64 = 100_000.0;

pub(super) fn check_count(count: usize, what: &str) -> Result<()> {
    ensure!(count <= MAX_ITEMS, "it has {count} {what}; the limit is {MAX_ITEMS}");
    Ok(())
}

/// The filter's landmarks.
pub fn landmarks_message(header: Header, map: &LandmarkMap) -> msg::Landmarks {
    let describe = |landmark: &Landmark| msg::Landmark {
        id: landmark.id,
        position: point_message(landmark.position),
        covariance: landmark.covariance.as_slice().to_vec(),
    };
    msg::Landmarks {
        header,
        landmarks: map.landmarks.iter().map(describe).collect(),
        keys: map.keys.iter().map(|&key| key as u32).collect(),
        joint_covariance: map.joint_covariance.as_slice().to_vec(),
        step: map.noise.step_m,
        process_variance: map.noise.process_variance,
        measurement_variance: map.noise.measurement_variance,
    }
}

/// Landmarks that a planner can rely on.
pub fn read_landmarks(message: msg::Landmarks, map_frame: &str) -> Result<LandmarkMap> {
    time_in(&message.header, map_frame)?;
    check_count(message.landmarks.len(), "landmarks")?;
    let (keys, joint) = (message.keys, message.joint_covariance);
    let side = keys.len() + 1;
    ensure!(keys.len() <= MAX_KEY_LANDMARKS, "it has {} keys; the limit is {MAX_KEY_LANDMARKS}", keys.len());
    ensure!(keys.iter().all(|&key| (key as usize) < message.landmarks.len()), "a key is no landmark's index");
    ensure!(joint.len() == side * side, "joint_covariance does not fit the number of keys");
    let mut variances = message.landmarks.iter().flat_map(|landmark| &landmark.covariance).chain(&joint);
    ensure!(variances.all(|value| value.is_finite()), "a covariance holds NaN or infinity");
    let msg::Landmarks { step: step_m, process_variance, measurement_variance, .. } = message;
    let is_positive = |value: &f64| value.is_finite() && *value > 0.0;
    ensure!(
        [step_m, process_variance, measurement_variance].iter().all(is_positive),
        "its noise is not positive"
    );
    let read = |landmark: &msg::Landmark| {
        let covariance = Matrix2::from_column_slice(&landmark.covariance);
        Ok(Landmark { id: landmark.id, position: read_point(&landmark.position)?, covariance })
    };
    Ok(LandmarkMap {
        landmarks: message.landmarks.iter().map(read).collect::<Result<_>>()?,
        keys: keys.into_iter().map(|key| key as usize).collect(),
        joint_covariance: DMatrix::from_vec(side, side, joint),
        noise: NoiseModel { step_m, process_variance, measurement_variance },
    })
}

const CLASSICAL: u8 = msg::Frontier::CLASSICAL as u8;
const UNCERTAINTY: u8 = msg::Frontier::UNCERTAINTY as u8;

/// Frontiers of both kinds.
pub fn frontiers_message(header: Header, frontiers: &[Frontier]) -> msg::Frontiers {
    let describe = |frontier: &Frontier| msg::Frontier {
        kind: if frontier.kind == FrontierKind::Classical { CLASSICAL } else { UNCERTAINTY },
        points: frontier.points.iter().copied().map(point_message).collect(),
        mean_jump: frontier.mean_jump,
    };
    msg::Frontiers { header, frontiers: frontiers.iter().map(describe).collect() }
}

/// Frontiers, and the time of the maps that they were found in.
pub fn read_frontiers(message: msg::Frontiers, map_frame: &str) -> Result<(f64, Vec<Frontier>)> {
    check_count(message.frontiers.iter().map(|frontier| frontier.points.len()).sum(), "frontier cells")?;
    let read = |frontier: &msg::Frontier| {
        ensure!(
            !frontier.points.is_empty() && frontier.mean_jump.is_finite(),
            "a frontier is empty or holds NaN"
        );
        let kind = match frontier.kind {
            CLASSICAL => FrontierKind::Classical,
            UNCERTAINTY => FrontierKind::Uncertainty,
            other => bail!("{other} is no kind of frontier"),
        };
        let points = frontier.points.iter().map(read_point).collect::<Result<_>>()?;
        Ok(Frontier { kind, points, mean_jump: frontier.mean_jump })
    };
    Ok((time_in(&message.header, map_frame)?, message.frontiers.iter().map(read).collect::<Result<_>>()?))
}

/// The direction in which a path leaves a point, or arrives at its last one.
fn course(path: &[Point], index: usize) -> f64 {
    let end = (index + 1).min(path.len() - 1);
    let leg = path[end] - path[end.saturating_sub(1)];
    leg.y.atan2(leg.x)
}

/// A command as a path. Each pose faces along it, except for the last if the command says where to face.
///
/// An empty path means to stop. The origin alone, which is the centre of no cell and so no other path, means to wander.
pub fn plan_message(header: Header, command: &Command) -> Path {
    let (points, final_yaw) = match command {
        Command::Stop => (&[][..], None),
        Command::Wander => (&[Point::zeros()][..], None),
        Command::Follow(path) => (&path.points[..], path.final_yaw),
    };
    let pose = |(index, &position): (usize, &Point)| {
        let yaw = final_yaw.filter(|_| index + 1 == points.len()).unwrap_or_else(|| course(points, index));
        PoseStamped { header: header.clone(), pose: pose_message(Pose { position, yaw }) }
    };
    Path { poses: points.iter().enumerate().map(pose).collect(), header }
}

/// The command that [`plan_message`] was made from.
pub fn read_plan(message: Path, map_frame: &str) -> Result<Command> {
    let Some(last) = message.poses.last() else { return Ok(Command::Stop) };
    time_in(&message.header, map_frame)?;
    check_count(message.poses.len(), "poses")?;
    let path: Vec<Point> =
        message.poses.iter().map(|at| read_point(&at.pose.position)).collect::<Result<_>>()?;
    ensure!(path_length(&path) <= MAX_PLAN_LENGTH, "it is longer than the limit of {MAX_PLAN_LENGTH} m");
    let yaw = read_yaw(&last.pose.orientation)?;
    let is_turned = wrap_angle(yaw - course(&path, path.len() - 1)).abs() > 1e-9;
    if path == [Point::zeros()] && !is_turned {
        return Ok(Command::Wander);
    }
    Ok(Command::Follow(planning::Path { points: path, final_yaw: is_turned.then_some(yaw), waypoint: None }))
}
