//! `kf_slam` and `graph_slam`: scans and odometry in; the pose and the transform from map to odom out.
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

use anyhow::{Context, Result, ensure};
use r2r::geometry_msgs::msg::PoseWithCovarianceStamped;
use r2r::std_msgs::msg::Header;

use self::back_end::BackEndRunner;
use self::graph_sender::GraphSender;
use self::keeper::Keeper;
use self::landmark_sender::LandmarkSender;
use self::link_sender::{Fix, LinkSender};
use self::source::{Reading, Source};
use crate::geometry::Pose;
use crate::ros::convert;
use crate::ros::links::{FaultSender, Heart, Ready, Scans};
use crate::ros::runtime::{Log, Node, NodeParams, Outbox, PoseSource, Program, RELIABLE, SLAM_NODES};
use crate::sensing::{Odometry, Scan};
use crate::slam::{Backend, Placement, Slam, SlamCheckpoint, SlamError, SlamSetup};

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
    pose: Outbox<PoseWithCovarianceStamped>,
    landmarks: LandmarkSender,
    graph: Option<GraphSender>,
    back_end: BackEndRunner,
    link: Option<LinkSender>,
    faults: FaultSender,
    heart: Heart,
    keeper: Keeper,
    slam: Option<Box<dyn Slam>>,
    /// The time and odometry of SLAM's last scan.
    last: (f64, Pose),
    /// What the first SLAM goes on from.
    resumed: Option<SlamCheckpoint>,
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
        let (params, resumed, setup) =
            (node.params.clone(), node.resumed.slam.take(), node.config.for_slam());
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
            setup.resume(stored, None).context("`resume`")?;
        }
        Ok(Self {
            scans: Scans::filtered(node, &setup.scan_params())?,
            source: Source::new(node)?,
            pose: node.publish(&params.own_topic("pose"), RELIABLE)?,
            landmarks: LandmarkSender::new(node)?,
            graph: IS_GRAPH.then(|| GraphSender::new(node)).transpose()?,
            back_end: BackEndRunner::default(),
            link: (params.pose_source() == PoseSource::Own).then(|| LinkSender::new(node)).transpose()?,
            faults: FaultSender::new(node)?,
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
        self.faults.send(self.scans.faults(), self.slam.as_deref().map(Slam::faults));
        self.keeper.work(self.slam.as_deref())
    }

    fn check(&mut self, node: &mut Node) -> Result<Option<String>> {
        self.scans.connect(node)?;
        self.source.topic.iter_mut().try_for_each(|topic| topic.connect(node))?;
        let is_lost = self.slam.as_ref().is_some_and(|slam| slam.estimate().is_lost());
        Ok(self
            .keeper
            .saver
            .failure()
            .or(is_lost.then(|| "the robot is lost: its scans do not fit the map".into())))
    }

    fn finish(mut self, _: &mut Node) -> Result<()> {
        self.keeper.save(self.slam.as_deref())?;
        self.keeper.saver.wait()
    }
}

impl<const IS_GRAPH: bool> EitherSlamNode<IS_GRAPH> {
    fn run_back_end(&mut self) -> Result<()> {
        self.slam.as_deref_mut().map_or(Ok(()), |slam| self.back_end.work(slam, self.last.0))
    }

    fn answer(&mut self, Ready { stamp, scan, with: reading }: Ready<Reading>) -> Result<(), SlamError> {
        let (odometry, given) = reading.parts();
        let placement = odometry.map(|odometry| self.update(&scan, &odometry, given)).transpose()?;
        let Placement { estimate, anchor } = match (reading, placement) {
            (Reading::Given(_, estimate), _) => Placement::from(&estimate),
            (_, Some(placement)) => placement,
            (_, None) => return Ok(()),
        };
        let header = Header { stamp, frame_id: self.params.map_frame.clone() };
        if let Some(slam) = self.slam.as_deref() {
            self.landmarks.send(slam, &estimate, &header);
            if let Some((sender, graph)) = self.graph.as_mut().zip(slam.graph()) {
                if let Some((theirs, odometry)) = given.zip(odometry) {
                    sender.foreign.follow(
                        graph,
                        theirs,
                        &slam.estimate(),
                        odometry.wheels().unwrap_or(theirs),
                    );
                }
                sender.send(graph, &header);
                anchor.inspect(|anchor| sender.send_anchor(anchor, &header));
            }
        }
        self.heart.beat(scan.time, false);
        self.pose.send(&PoseWithCovarianceStamped { header, pose: convert::estimate_message(&estimate) });
        if let (Some(link), Reading::Own(odometry)) = (&mut self.link, reading) {
            let wheels = odometry.wheels().map(|pose| (self.source.motion.frame().into(), pose));
            link.send(Fix { time: scan.time, map_from_base: estimate.pose, wheels }, self.scans.frames());
        }
        Ok(())
    }

    /// Steps SLAM. It is a new one at first, and after a simulator or a recording has started over.
    fn update(
        &mut self,
        scan: &Scan,
        odometry: &Odometry,
        given: Option<Pose>,
    ) -> Result<Placement, SlamError> {
        let (last_time, last_pose) = std::mem::replace(&mut self.last, (scan.time, odometry.odom_from_base));
        let motion = last_pose.inverse() * odometry.odom_from_base;
        let has_started_over =
            scan.time <= last_time && motion.position.norm().max(motion.yaw.abs()) >= CONTINUOUS;
        if self.slam.take_if(|_| has_started_over).is_some() {
            self.log.warn("odometry started over when the clock did: beginning again with an empty map");
            self.heart.renew();
            self.landmarks.begin_again();
            self.graph.iter_mut().for_each(GraphSender::begin_again);
            self.keeper.begin_again();
        }
        let slam = match self.slam.take() {
            Some(slam) => slam,
            None => self.begin(odometry, given)?,
        };
        let slam = self.slam.insert(slam);
        let result = slam.update(scan, odometry, given);
        slam.take_notices().into_iter().for_each(|notice| self.log.warn(notice));
        result.map(|(placement, _)| placement)
    }

    fn begin(&mut self, odometry: &Odometry, given: Option<Pose>) -> Result<Box<dyn Slam>, SlamError> {
        let start = self.params.start_pose();
        let mut slam = match self.resumed.take() {
            Some(stored) => self.setup.resume(&stored, given.or(start))?,
            None => self.setup.start(given.unwrap_or(start.unwrap_or_default() * odometry.odom_from_base)),
        };
        self.back_end.attach(&mut *slam);
        Ok(slam)
    }
}
