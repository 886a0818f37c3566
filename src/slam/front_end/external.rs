//! The front end for a map that is drawn at someone else's poses.
//!
//! Most sources give no usable covariance, so one of our own front ends runs alongside and supplies it.

use std::collections::BTreeMap;

use nalgebra::{Matrix2, Rotation2};

use super::{FrontEnd, Observation};
use crate::geometry::{Location, Point, Pose, PoseEstimate};
use crate::map::{Anchor, Edit, Editor, Placement};
use crate::sensing::Fault;
use crate::slam::{GATE_SIGMAS, KalmanCheckpoint, LandmarkMap, Notices, SlamError};

/// The other SLAM has closed a loop if its pose moves this much more than odometry does.
const LOOP_JUMP_M: f64 = 0.2;
/// The other SLAM has also closed a loop if its pose turns this much more than odometry does.
const LOOP_JUMP_RAD: f64 = 0.05;
/// The scans contradict a pose that is this far from where they put the robot, beyond their own uncertainty.
const CONTRADICTION_M: f64 = 0.1;

/// The robot's pose on the map, as someone else has it.
#[derive(Clone, Copy, Debug)]
pub enum ExternalPose {
    /// From a recording. It is final, and does not bend the poses before it.
    Recorded(Pose),
    /// From a SLAM that is running, and that jumps when it closes a loop.
    Live(Pose),
    /// With a covariance that is taken as it is.
    Estimate(PoseEstimate),
}

impl ExternalPose {
    /// The pose alone.
    pub fn pose(&self) -> Pose {
        match self {
            Self::Recorded(pose) | Self::Live(pose) => *pose,
            Self::Estimate(estimate) => estimate.pose,
        }
    }
}

/// Places each scan at its external pose.
pub struct ExternalPoses {
    own: Box<dyn FrontEnd>,
    /// The last external pose, and odometry's then.
    last: Option<(Pose, Pose)>,
    /// From the frame of `own` to the external one, at the last scan.
    theirs_from_ours: Pose,
    /// How much the last external estimate's variance exceeded that of `own`, per axis.
    excess_variance: f64,
    /// Where each landmark was last seen from an external pose, which is its place on such a map.
    sightings: BTreeMap<u32, Point>,
}

impl ExternalPoses {
    /// One that takes its covariance and its landmarks from another front end.
    pub fn new(own: Box<dyn FrontEnd>) -> Self {
        Self {
            own,
            last: None,
            theirs_from_ours: Pose::default(),
            excess_variance: 0.0,
            sightings: BTreeMap::new(),
        }
    }

    /// Takes the external pose and odometry's. Returns whether the first has jumped against the second.
    fn has_jumped(&mut self, theirs: Pose, odometry: Pose) -> bool {
        let Some((last, odometry_then)) = self.last.replace((theirs, odometry)) else { return false };
        let jump = theirs.minus(last * odometry_then.inverse() * odometry);
        jump.xy().norm() > LOOP_JUMP_M || jump.z.abs() > LOOP_JUMP_RAD
    }

    /// Moves the nodes after the other SLAM has closed a loop, of which it does not say how it has bent its path.
    ///
    /// They take our graph's shape, and what is then left between the two poses is spread over them by their variance.
    fn follow_closure(&self, map: &mut Editor, ours: &PoseEstimate) -> Result<(), SlamError> {
        let mut poses = vec![];
        for node in map.graph().nodes().iter().filter(|node| node.external.is_some()) {
            if let Location::Known(estimate) = node.location {
                let share = estimate.position_covariance().trace() / ours.position_covariance().trace();
                let shift = (self.theirs_from_ours * estimate.pose).minus(estimate.pose);
                poses.push((node.id, Some(estimate.pose.plus(shift * share.min(1.0)))));
            }
        }
        if !poses.is_empty() {
            map.apply(Edit::ExternalPoses(poses))?;
        }
        Ok(())
    }

    /// Gives an external pose to each new node.
    fn place_new_nodes(&self, map: &mut Editor) -> Result<(), SlamError> {
        let new = map.graph().nodes().iter().rev().take_while(|node| node.external.is_none());
        let poses = Vec::from_iter(new.map(|node| (node.id, Some(self.theirs_from_ours * node.pose()))));
        if !poses.is_empty() {
            map.apply(Edit::ExternalPoses(poses))?;
        }
        Ok(())
    }
}

impl FrontEnd for ExternalPoses {
    fn track(
        &mut self,
        map: &mut Editor,
        observation: &Observation,
        notices: &mut Notices,
    ) -> Result<Placement, SlamError> {
        let external = observation.external.ok_or(SlamError::NoExternalPose)?;
        let (theirs, wheels) = (external.pose(), observation.odometry.wheels());
        if let (ExternalPose::Estimate(estimate), None) = (external, wheels) {
            return Ok(estimate.into());
        }
        let placement = self.own.track(map, observation, notices)?;
        let ours = match placement.anchor {
            Some(anchor) => map.graph()[anchor.node].location * anchor.node_from_base,
            None => placement.location,
        };
        self.theirs_from_ours = theirs * ours.pose().inverse();
        self.sightings.extend(self.own.sightings().iter().map(|seen| (seen.id, theirs * seen.offset)));

        let has_jumped = self.has_jumped(theirs, wheels.unwrap_or(theirs));
        match (external, ours) {
            (ExternalPose::Recorded(_), Location::Known(ours)) => {
                let distance = (ours.pose.position - theirs.position).norm();
                if distance > CONTRADICTION_M + GATE_SIGMAS * ours.sigma() {
                    notices.faults.insert(Fault::OdometryPoses);
                }
            }
            (_, Location::Known(ours)) if has_jumped => self.follow_closure(map, &ours)?,
            _ => {}
        }
        self.place_new_nodes(map)?;

        if let ExternalPose::Estimate(estimate) = external {
            let own_variance = ours.known().map_or(0.0, |ours| ours.position_covariance().trace());
            self.excess_variance = (estimate.position_covariance().trace() - own_variance).max(0.0) / 2.0;
            return Ok(estimate.into());
        }
        let on_their_map = |anchor: Anchor| {
            let pose = map.graph()[anchor.node].on_map().pose().inverse() * theirs;
            Anchor { node_from_base: PoseEstimate { pose, ..anchor.node_from_base }, ..anchor }
        };
        Ok(Placement { location: ours.moved_to(theirs), anchor: placement.anchor.map(on_their_map) })
    }

    /// If the external estimate is less certain than the filter's own, so is everything that was seen from it.
    fn landmarks(&self) -> Option<LandmarkMap> {
        let mut map = self.own.landmarks()?;
        let turn = Rotation2::new(self.theirs_from_ours.yaw).into_inner();
        for landmark in &mut map.landmarks {
            let seen = self.sightings.get(&landmark.id).copied();
            landmark.position = seen.unwrap_or(self.theirs_from_ours * landmark.position);
            landmark.covariance =
                turn * landmark.covariance * turn.transpose() + Matrix2::identity() * self.excess_variance;
        }
        map.joint_covariance.add_scalar_mut(self.excess_variance);
        Some(map)
    }

    fn filter_state(&self) -> Option<KalmanCheckpoint> {
        self.own.filter_state()
    }
}
