//! `simulator`: velocities in; scans, odometry, the IMU, the clock and the truth out.
//!
//! It keeps real time whatever the other nodes do, and goes faster only as far as all of them keep up.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use r2r::geometry_msgs::msg::{Twist, TwistStamped};
use r2r::nav_msgs::msg::Odometry;
use r2r::rosgraph_msgs::msg::Clock;
use r2r::sensor_msgs::msg::{Imu, LaserScan};
use r2r::std_msgs::msg::UInt32;
use r2r::tf2_msgs::msg::TFMessage;

use crate::control::Velocity;
use crate::formats::checkpoint::Checkpoint;
use crate::formats::load_world;
use crate::formats::run_folder::Row;
use crate::geometry::Pose;
use crate::ros::convert::{self, header, link_message, read_twist, sibling_frame};
use crate::ros::links::Peers;
use crate::ros::runtime::{
    Inbox, LATCHED, Log, Node, NodeParams, Outbox, Program, RELIABLE, SENSOR, SIMULATED_SCANS,
};
use crate::sim::Simulator;

/// Like a real base, it brakes once its last command is this old, in seconds.
const COMMAND_TIMEOUT: f64 = 0.35;
/// Nodes may be this many periods behind, so that they can work side by side.
const SLACK: f64 = 1.5;
/// The clock is repeated this often, so that a slow simulator is not taken for a dead one.
const CLOCK_PERIOD: Duration = Duration::from_millis(125);

enum CommandTopic {
    Plain(Inbox<Twist>),
    Stamped(Inbox<TwistStamped>),
}

impl CommandTopic {
    fn take(&mut self) -> Option<Velocity> {
        match self {
            Self::Plain(inbox) => inbox.read(|twist| read_twist(&twist)),
            Self::Stamped(inbox) => inbox.read(|stamped| read_twist(&stamped.twist)),
        }
    }
}

/// Where the robot truly was when SLAM's state was saved.
fn last_pose(checkpoint: &Checkpoint) -> Option<Pose> {
    let believed = checkpoint.slam.as_ref()?.pose;
    let gap = |row: &&Row| (row.estimate() - believed.position).norm();
    let row = checkpoint.trajectory.iter().flatten().min_by(|a, b| gap(a).total_cmp(&gap(b)))?;
    Some(Pose { position: believed.position + row.position() - row.estimate(), ..believed })
}

/// The node of the built-in simulator.
pub struct SimulatorNode {
    cmd_vel: CommandTopic,
    peers: Peers,
    clock: Outbox<Clock>,
    /// For each LiDAR its topic, its frame and its period.
    lidars: Vec<(Outbox<LaserScan>, String, f64)>,
    odom: Outbox<Odometry>,
    imu: Outbox<Imu>,
    ground_truth: Outbox<Odometry>,
    collisions: Outbox<UInt32>,
    tf: Outbox<TFMessage>,
    simulator: Simulator,
    /// The last command, and when it came.
    command: Option<(Velocity, f64)>,
    /// When the last step was due, and when the clock was last sent.
    stepped: Instant,
    ticked: Instant,
    period_s: f64,
    /// Makes odometry read zero at `start`, or else at the world's origin.
    odom_from_wheels: Pose,
    /// It shares the base frame's prefix, as those of the LiDARs do.
    odom_frame: String,
    params: NodeParams,
    log: Log,
}

impl Program for SimulatorNode {
    const NAME: &str = "simulator";

    fn new(node: &mut Node) -> Result<Self> {
        let (params, log) = (node.params.clone(), node.log.clone());
        ensure!(!params.world.is_empty(), "`world` is not set: try -p world:=warehouse-l3");
        let world = load_world(&params.world)?;
        world.notices().iter().for_each(|notice| log.warn(notice));
        let start = world
            .start(params.start_pose().or_else(|| last_pose(&node.resumed)), node.config.robot.radius_m)?;
        let simulator = Simulator::new(world, &node.config.for_simulator(), start);
        let (scan, odometry) = simulator.clone().sense();

        let base = &params.robot_base_frame;
        let (mut lidars, mut mountings) = (vec![], vec![]);
        let periods =
            [1, node.config.sim.second_periods].map(|count| count as f64 * node.config.sim.period_s);
        for scan in [scan].into_iter().chain(simulator.clone().sense_second()) {
            let topic = SIMULATED_SCANS[scan.sensor.index];
            let frame = sibling_frame(base, &format!("base_{topic}"));
            mountings.push(link_message(header(0.0, base), &frame, scan.base_from_sensor));
            lidars.push((node.publish(topic, RELIABLE)?, frame, periods[scan.sensor.index]));
        }
        node.publish("/tf_static", LATCHED)?.send(&TFMessage { transforms: mountings });
        let collisions = node.publish("collisions", LATCHED)?;
        collisions.send(&UInt32 { data: 0 });
        Ok(Self {
            cmd_vel: match params.stamped_cmd_vel {
                true => CommandTopic::Stamped(node.listen("cmd_vel", SENSOR)?),
                false => CommandTopic::Plain(node.listen("cmd_vel", SENSOR)?),
            },
            peers: Peers::new(node, Self::NAME)?,
            clock: node.publish("/clock", RELIABLE)?,
            lidars,
            odom: node.publish("odom", RELIABLE)?,
            imu: node.publish("imu", RELIABLE)?,
            ground_truth: node.publish("ground_truth", RELIABLE.keep_last(100))?,
            tf: node.publish("/tf", RELIABLE.keep_last(100))?,
            collisions,
            simulator,
            command: None,
            stepped: Instant::now(),
            ticked: Instant::now(),
            period_s: node.config.sim.period_s,
            odom_from_wheels: params.start_pose().unwrap_or_default().inverse()
                * start
                * odometry.odom_from_base.inverse(),
            odom_frame: sibling_frame(base, "odom"),
            params,
            log,
        })
    }

    fn step(&mut self) -> Result<()> {
        self.peers.receive();
        while let Some(velocity) = self.cmd_vel.take() {
            self.command = Some((velocity, self.simulator.time()));
        }
        let interval = self.interval();
        if self.stepped.elapsed() >= interval {
            // A late step is made up for, by half an interval at most.
            self.stepped = (self.stepped + interval).max(Instant::now() - interval / 2);
            self.advance();
        } else if self.ticked.elapsed() >= CLOCK_PERIOD {
            self.tick();
        }
        Ok(())
    }

    fn patience(&self) -> Duration {
        self.interval().saturating_sub(self.stepped.elapsed())
    }
}

impl SimulatorNode {
    /// The command that holds.
    fn velocity(&self) -> Velocity {
        let fresh = self.command.filter(|(_, time)| self.simulator.time() - time <= COMMAND_TIMEOUT);
        fresh.unwrap_or_default().0
    }

    /// The wall time from the last step to the next, as things stand.
    fn interval(&self) -> Duration {
        let time = self.simulator.time();
        let is_answered = self.command.is_some_and(|(_, at)| at == time);
        let is_at_rest = self.peers.are_present() && self.velocity() == Velocity::default();
        let have_kept_up =
            !self.peers.are_busy() && self.peers.missing(time, SLACK * self.period_s).is_none();
        let speed = if (is_answered || is_at_rest) && have_kept_up {
            self.params.speed
        } else {
            self.params.speed.min(1.0)
        };
        Duration::from_secs_f64(self.period_s / speed)
    }

    fn tick(&mut self) {
        self.ticked = Instant::now();
        self.clock.send(&Clock { clock: convert::stamp(self.simulator.time()) });
    }

    fn advance(&mut self) {
        let collisions = self.simulator.collisions();
        self.simulator.drive(self.velocity());
        if self.simulator.collisions() > collisions {
            let at = self.simulator.true_pose().position;
            self.log.warn(format_args!("the robot collided at ({:.2}, {:.2})", at.x, at.y));
            self.collisions.send(&UInt32 { data: self.simulator.collisions() as u32 });
        }
        self.tick();

        let (scan, odometry) = self.simulator.sense();
        let second = self.simulator.sense_second();
        let (time, base, odom_frame) = (scan.time, &self.params.robot_base_frame, &self.odom_frame);
        let odom_from_base = self.odom_from_wheels * odometry.odom_from_base;
        self.ground_truth.send(&self.motion(&self.params.map_frame, self.simulator.true_pose()));
        if let Some(heading) = odometry.heading {
            let mut imu = Imu {
                header: header(time, base),
                orientation: convert::quaternion(heading),
                ..Imu::default()
            };
            (imu.angular_velocity_covariance[0], imu.linear_acceleration_covariance[0]) = (-1.0, -1.0);
            self.imu.send(&imu);
        }
        if !odometry.is_absent {
            self.odom.send(&self.motion(odom_frame, odom_from_base));
            let transforms = vec![link_message(header(time, odom_frame), base, odom_from_base)];
            self.tf.send(&TFMessage { transforms });
        }
        for scan in second.into_iter().chain([scan]) {
            let (topic, frame, period_s) = &self.lidars[scan.sensor.index];
            topic.send(&convert::scan_message(header(time, frame), scan, *period_s));
        }
    }

    fn motion(&self, frame: &str, pose: Pose) -> Odometry {
        let (header, child_frame_id) =
            (header(self.simulator.time(), frame), self.params.robot_base_frame.clone());
        let mut message = Odometry { header, child_frame_id, ..Odometry::default() };
        message.pose.pose = convert::pose_message(pose);
        message.twist.twist = convert::twist_message(self.simulator.velocity());
        message
    }
}
