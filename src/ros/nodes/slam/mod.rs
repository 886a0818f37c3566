//! `kf_slam`: scans and odometry in; the pose, landmarks and the transform from map to odom out.
//!
//! If the pose comes from elsewhere, this node still gives the others one pose per scan, and publishes no TF.

mod keeper;
mod motion;
mod outputs;
mod pose_topic;
mod source;

use anyhow::{Context, Result, ensure};
use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;
use r2r::std_msgs::msg::Header;

use self::keeper::Keeper;
use self::outputs::{LandmarkSender, LinkSender};
use self::source::{Reading, Source};
use crate::geometry::Pose;
use crate::ros::convert::{self, header};
use crate::ros::links::{Heart, Ready, Scans};
use crate::ros::runtime::{Log, Node, NodeParams, Outbox, PoseSource, Program, RELIABLE};
use crate::sensing::{Odometry, Scan};
use crate::slam::{KalmanCheckpoint, KalmanSlam, KeyframeSpacing, Slam, SlamError, SlamParams};

/// Odometry that moves by less than this across a jump of the clock has not been reset, in metres and radians.
const CONTINUOUS: f64 = 0.3;

/// The node of the SLAM stage.
pub struct SlamNode {
    scans: Scans,
    source: Source,
    pose: Outbox<PoseWithCovarianceStamped>,
    landmarks: LandmarkSender,
    link: Option<LinkSender>,
    heart: Heart,
    keeper: Keeper,
    slam: Option<KalmanSlam>,
    /// The time and odometry of the filter's last scan.
    last: (f64, Pose),
    /// What the first filter goes on from.
    resumed: Option<KalmanCheckpoint>,
    slam_params: SlamParams,
    spacing: KeyframeSpacing,
    params: NodeParams,
    log: Log,
}

impl Program for SlamNode {
    const NAME: &str = "kf_slam";

    fn new(node: &mut Node) -> Result<Self> {
        let (params, resumed) = (node.params.clone(), node.resumed.filter.take());
        let mut heart = Heart::new(node, Self::NAME)?;
        if matches!(params.pose_source(), PoseSource::Topic(_)) {
            heart.keep_one_life();
        } else {
            ensure!(
                params.resume.is_empty() || resumed.is_some(),
                "`resume`: {} has no filter",
                params.resume
            );
        }
        if let Some(filter) = &resumed {
            KalmanSlam::resume(
                &node.config.slam,
                node.config.mapping.keyframe_spacing(),
                filter,
                filter.pose,
            )
            .context("`resume`")?;
        }
        Ok(Self {
            scans: Scans::new(node)?,
            source: Source::new(node)?,
            pose: node.publish(&params.own_topic("pose"), RELIABLE)?,
            landmarks: LandmarkSender::new(node)?,
            link: (params.pose_source() == PoseSource::Filter).then(|| LinkSender::new(node)).transpose()?,
            heart,
            keeper: Keeper::new(node)?,
            slam: None,
            last: Default::default(),
            resumed,
            slam_params: node.config.slam.clone(),
            spacing: node.config.mapping.keyframe_spacing(),
            params,
            log: node.log.clone(),
        })
    }

    fn step(&mut self) -> Result<()> {
        self.scans.receive_watching(|heard| self.link.iter().for_each(|link| link.watch(heard)));
        self.source.receive(self.scans.frames());
        while let Some(ready) = self.scans.next(|frames, time| self.source.at(frames, time)) {
            if let Err(error) = self.answer(ready) {
                self.log.problem("slam", format_args!("dropped a scan: {error}"));
            }
        }
        self.keeper.work(self.slam.as_ref())
    }

    fn check(&mut self, node: &mut Node) -> Result<Option<String>> {
        self.source.topic.iter_mut().try_for_each(|topic| topic.connect(node))?;
        Ok(self.keeper.saver.failure())
    }

    fn finish(mut self, _: &mut Node) -> Result<()> {
        self.keeper.save(self.slam.as_ref())?;
        self.keeper.saver.wait()
    }
}

impl SlamNode {
    fn answer(&mut self, Ready { stamp, scan, with: reading }: Ready<Reading>) -> Result<(), SlamError> {
        if let (Some(odometry), given) = reading.parts() {
            self.update(&scan, &odometry, given)?;
        }
        let estimate = match (reading, &self.slam) {
            (Reading::Given(_, estimate), _) => estimate,
            (Reading::Placed(_, pose), Some(slam)) => slam.estimate().moved_to(pose),
            (Reading::Own(_), Some(slam)) => slam.estimate(),
            (_, None) => return Ok(()),
        };
        let dated = header(scan.time + self.params.transform_tolerance_s, &self.params.map_frame);
        let header = Header { stamp, frame_id: self.params.map_frame.clone() };
        self.slam.iter().for_each(|slam| self.landmarks.send(slam, &estimate, &header));
        self.heart.beat(scan.time, false);
        self.pose.send(&PoseWithCovarianceStamped { header, pose: convert::estimate_message(&estimate) });
        if let (Some(link), Reading::Own(odometry)) = (&mut self.link, reading) {
            link.send(dated, self.source.motion.frame(), estimate.pose * odometry.odom_from_base.inverse());
        }
        Ok(())
    }

    /// Steps the filter. It is a new one at first, and after a simulator or a recording has started over.
    fn update(&mut self, scan: &Scan, odometry: &Odometry, given: Option<Pose>) -> Result<(), SlamError> {
        let (last_time, last_pose) = std::mem::replace(&mut self.last, (scan.time, odometry.odom_from_base));
        let motion = last_pose.inverse() * odometry.odom_from_base;
        let has_started_over =
            scan.time <= last_time && motion.position.norm().max(motion.yaw.abs()) >= CONTINUOUS;
        if self.slam.take_if(|_| has_started_over).is_some() {
            self.log.warn("odometry started over when the clock did: beginning again with no landmarks");
            self.heart.renew();
            self.landmarks.begin_again();
            self.keeper.begin_again();
        }
        let start = self.params.start_pose();
        let slam = match (self.slam.take(), self.resumed.take()) {
            (Some(slam), _) => slam,
            (None, Some(filter)) => KalmanSlam::resume(
                &self.slam_params,
                self.spacing,
                &filter,
                given.or(start).unwrap_or(filter.pose),
            )?,
            (None, None) => KalmanSlam::new(
                &self.slam_params,
                self.spacing,
                given.unwrap_or(start.unwrap_or_default() * odometry.odom_from_base),
            ),
        };
        let slam = self.slam.insert(slam);
        let result = slam.track(scan, odometry);
        slam.take_notices().into_iter().for_each(|notice| self.log.warn(notice));
        result.map(drop)
    }
}
