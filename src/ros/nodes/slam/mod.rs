//! `kf_slam` and `graph_slam`: scans and odometry in; the map's edits, the pose and the transform from map to odom out.
//!
//! If the pose comes from elsewhere, this node still gives the others one pose per scan, and publishes no TF.

mod back_end;
mod graph_sender;
mod keeper;
mod landmark_sender;
mod link_sender;
mod motion;
mod pose_topic;
mod source;

use std::time::Duration;

use anyhow::{Context, Result, ensure};
use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;
use r2r::std_msgs::msg::Header;

use self::back_end::BackEndRunner;
use self::graph_sender::GraphSender;
use self::keeper::Keeper;
use self::landmark_sender::LandmarkSender;
use self::link_sender::{Fix, LinkSender};
use self::source::{Reading, Source};
use crate::formats::lost;
use crate::geometry::Pose;
use crate::ros::convert;
use crate::ros::links::{
    ALL_FAULTS, EditSender, FaultMirror, FaultSender, Heart, MAPPER_FAULTS, Ready, Scans,
};
use crate::ros::runtime::{Job, Log, Node, NodeParams, Outbox, PoseSource, Program, RELIABLE, SLAM_NODES};
use crate::sensing::Faults;
use crate::slam::{Backend, ExternalPose, Slam, SlamSetup, SlamState};

/// Odometry that moves by less than this across a jump of the clock has not been reset, in metres and radians.
const CONTINUOUS: f64 = 0.3;

/// The node of the paper's filter.
pub type SlamNode = EitherSlamNode<false>;
/// The node of the pose graph.
pub type GraphSlamNode = EitherSlamNode<true>;

/// The node of the SLAM stage.
pub struct EitherSlamNode<const IS_GRAPH: bool> {
    scans: Scans,
    source: Source,
    edits: EditSender,
    pose: Outbox<PoseWithCovarianceStamped>,
    landmarks: LandmarkSender,
    graph: Option<GraphSender>,
    back_end: BackEndRunner,
    link: Option<LinkSender>,
    faults: FaultSender,
    mapper_faults: FaultMirror,
    heart: Heart,
    keeper: Keeper,
    slam: Option<Slam>,
    /// The time and odometry of SLAM's last scan.
    last: (f64, Pose),
    /// What the first SLAM goes on from.
    resumed: Option<SlamState>,
    setup: SlamSetup,
    params: NodeParams,
    log: Log,
}

impl<const IS_GRAPH: bool> Program for EitherSlamNode<IS_GRAPH> {
    const NAME: &str = SLAM_NODES[IS_GRAPH as usize];
    // Programs ask kf_slam for the parameters of a launch.
    const STAYS: bool = !IS_GRAPH;

    fn excuse(node: &Node) -> Option<&'static str> {
        let excuse =
            ["idle, since `slam.backend` is `graph`", "not needed, since `slam.backend` is `kalman`"];
        ((node.config.slam.backend == Backend::Graph) != IS_GRAPH).then_some(excuse[usize::from(IS_GRAPH)])
    }

    fn new(node: &mut Node) -> Result<Self> {
        let (params, resumed) = (node.params.clone(), node.resumed.slam.take());
        let setup = SlamSetup {
            has_external_poses: params.pose_source() != PoseSource::Own,
            ..node.config.for_slam()
        };
        let mut heart = Heart::new(node, Self::NAME)?;
        if matches!(params.pose_source(), PoseSource::Topic(_)) {
            heart.keep_one_life();
        } else {
            ensure!(
                params.resume.is_empty() || resumed.is_some(),
                "`resume`: {} has no filter and no pose graph",
                params.resume
            );
        }
        if let Some(stored) = &resumed {
            Slam::resume(&setup, stored.clone(), None).context("`resume`")?;
        }
        Ok(Self {
            scans: Scans::filtered(node, &setup.scan_params())?,
            source: Source::new(node)?,
            edits: EditSender::new(node)?,
            pose: node.publish(&params.own_topic("pose"), RELIABLE)?,
            landmarks: LandmarkSender::new(node)?,
            graph: IS_GRAPH.then(|| GraphSender::new(node)).transpose()?,
            back_end: BackEndRunner::default(),
            link: (params.pose_source() == PoseSource::Own).then(|| LinkSender::new(node)).transpose()?,
            faults: FaultSender::new(node, ALL_FAULTS)?,
            mapper_faults: FaultMirror::new(node, MAPPER_FAULTS)?,
            heart,
            keeper: Keeper::new(node)?,
            slam: None,
            last: Default::default(),
            resumed,
            setup,
            params,
            log: node.log.clone(),
        })
    }

    fn step(&mut self) -> Result<()> {
        self.scans.receive_watching(|heard| self.link.iter().for_each(|link| link.watch(heard)));
        self.source.receive(self.scans.frames());
        if let Some(link) = &mut self.link {
            link.flush(self.scans.frames());
        }
        self.run_back_end()?;
        while let Some(ready) = self.scans.next(|frames, time| self.source.at(frames, time)) {
            if let Err(error) = self.answer(ready) {
                self.log.problem("slam", format_args!("dropped a scan: {error}"));
            }
        }
        self.run_back_end()?;
        self.edits.answer_requests(self.slam.as_ref().map(|slam| &*slam.map))?;
        self.mapper_faults.receive();
        let of_slam = self.slam.as_ref().map_or(Faults::new(), |slam| slam.notices.faults.clone());
        self.faults.send(&(self.scans.faults() | &self.mapper_faults.faults), &of_slam);
        self.keeper.work(self.slam.as_ref())
    }

    fn patience(&self) -> Duration {
        if self.back_end.is_busy() { Job::<()>::PATIENCE } else { Duration::MAX }
    }

    fn check(&mut self, node: &mut Node) -> Result<Option<String>> {
        self.scans.connect(node)?;
        self.source.topic.iter_mut().try_for_each(|topic| topic.connect(node))?;
        let is_lost = self.slam.as_ref().is_some_and(|slam| slam.location().is_lost());
        Ok(self
            .keeper
            .saver
            .failure()
            .or(is_lost.then(|| "the robot is lost: its scans do not fit the map".into())))
    }

    fn finish(mut self, _: &mut Node) -> Result<()> {
        // This repeats the work of any job that is under way, whose edits are never applied.
        if let Some(slam) = &mut self.slam {
            slam.settle();
        }
        self.keeper.save(self.slam.as_ref())?;
        self.keeper.saver.wait()
    }
}

impl<const IS_GRAPH: bool> EitherSlamNode<IS_GRAPH> {
    /// Publishes what the back end has found. The heartbeat says when it is at work, and when that has ended.
    fn run_back_end(&mut self) -> Result<()> {
        let Some(slam) = &mut self.slam else { return Ok(()) };
        let was_busy = self.back_end.is_busy();
        self.back_end.work(slam)?;
        self.edits.send(&mut slam.map, None)?;
        if was_busy && !self.back_end.is_busy() {
            self.heart.beat(self.last.0, false);
        }
        Ok(())
    }

    fn answer(&mut self, Ready { stamp, scan, with: reading }: Ready<Reading>) -> Result<()> {
        let header = Header { stamp, frame_id: self.params.map_frame.clone() };
        self.watch_for_restart(scan.time, &reading);
        let slam = match self.slam.take() {
            Some(slam) => slam,
            None => self.begin(&reading, &header)?,
        };
        let slam = self.slam.insert(slam);
        let tracked = slam.track(&scan, &reading.odometry, reading.external);
        slam.notices.take().into_iter().for_each(|notice| self.log.warn(notice));
        tracked?;
        let placement = slam.placement();
        self.edits.send(&mut slam.map, Some((header.clone(), placement)))?;
        self.back_end.work(slam)?;

        self.landmarks.send(slam.landmarks().unwrap_or_default(), &header);
        if let Some((sender, graph)) = self.graph.as_mut().zip(slam.map.graph_if_any()) {
            sender.send(graph, &header);
            if let Some(anchor) = &placement.anchor {
                sender.send_anchor(graph, anchor, &header);
            }
        }
        self.heart.beat(scan.time, self.back_end.is_busy());
        let pose = convert::estimate_message(&lost::encode(placement.location));
        self.pose.send(&PoseWithCovarianceStamped { header, pose });
        if let Some(link) = &mut self.link {
            let wheels = reading.odometry.wheels().map(|pose| (self.source.motion.frame().into(), pose));
            link.send(
                Fix { time: scan.time, map_from_base: placement.location.pose(), wheels },
                self.scans.frames(),
            );
        }
        Ok(())
    }

    /// Drops SLAM if a simulator or a recording has started over, since that may be in another world.
    fn watch_for_restart(&mut self, time: f64, reading: &Reading) {
        let (last_time, last_pose) = self.last;
        self.last = (time, reading.odometry.wheels().unwrap_or(last_pose));
        let motion = last_pose.inverse() * self.last.1;
        let has_started_over =
            time <= last_time && motion.position.norm().max(motion.yaw.abs()) >= CONTINUOUS;
        if has_started_over && self.slam.is_some() {
            self.log.warn("odometry started over when the clock did: beginning again with an empty map");
            self.slam = None;
            self.back_end = BackEndRunner::default();
            self.heart.renew();
            self.landmarks.begin_again();
            self.graph.iter_mut().for_each(GraphSender::begin_again);
            self.keeper.begin_again();
        }
    }

    fn begin(&mut self, reading: &Reading, header: &Header) -> Result<Slam> {
        let (start, given) = (self.params.start_pose(), reading.external.as_ref().map(ExternalPose::pose));
        let mut slam = match self.resumed.take() {
            Some(stored) => Slam::resume(&self.setup, stored, given.or(start))?,
            None => Slam::new(
                &self.setup,
                given.unwrap_or(start.unwrap_or_default() * reading.odometry.odom_from_base),
            ),
        };
        self.edits.begin(&mut slam.map, header.clone(), self.heart.life())?;
        Ok(slam)
    }
}
