//! `gazebo_robot`: what the robot of models/robot.sdf lacks. It publishes the LiDAR's mounting and counts collisions.
//!
//! It ends if Gazebo runs but the robot or its scans do not appear, since Gazebo's spawner reports success even then.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use r2r::nav_msgs::msg::Odometry;
use r2r::rosgraph_msgs::msg::Clock;
use r2r::sensor_msgs::msg::LaserScan;
use r2r::std_msgs::msg::{Empty, UInt32};
use r2r::tf2_msgs::msg::TFMessage;

use crate::geometry::Pose;
use crate::ros::convert::{header, link_message, seconds};
use crate::ros::runtime::{Inbox, LATCHED, Log, Node, Outbox, Program, SENSOR};

/// The LiDAR's frame and its height above the base, as in models/robot.sdf.
const LIDAR_FRAME: &str = "base_scan";
const LIDAR_HEIGHT_M: f64 = 0.2;
/// A contact is a new collision after this many simulated seconds without one. A robot that pushes a wall rebounds.
const RELEASE_S: f64 = 1.0;
/// The robot must appear within this long of Gazebo's first step, in simulated time and on the wall clock.
const PATIENCE: Duration = Duration::from_secs(20);

/// The node beside Gazebo's bridge.
pub struct GazeboRobotNode {
    clock: Inbox<Clock>,
    odom: Inbox<Odometry>,
    scan: Inbox<LaserScan>,
    contacts: Inbox<Empty>,
    collisions: Outbox<UInt32>,
    count: u32,
    /// The simulated time now, at the last contact, and at the first tick that was heard.
    time: f64,
    last_contact: Option<f64>,
    began: Option<(f64, Instant)>,
    has_odometry: bool,
    has_scans: bool,
    log: Log,
}

impl Program for GazeboRobotNode {
    const NAME: &str = "gazebo_robot";

    fn new(node: &mut Node) -> Result<Self> {
        let mut mounting =
            link_message(header(0.0, &node.params.robot_base_frame), LIDAR_FRAME, Pose::default());
        mounting.transform.translation.z = LIDAR_HEIGHT_M;
        node.publish("/tf_static", LATCHED)?.send(&TFMessage { transforms: vec![mounting] });
        let collisions = node.publish("collisions", LATCHED)?;
        collisions.send(&UInt32 { data: 0 });
        Ok(Self {
            clock: node.listen("/clock", SENSOR.keep_last(1))?,
            odom: node.listen("odom", SENSOR.keep_last(1))?,
            scan: node.listen("scan", SENSOR.keep_last(1))?,
            contacts: node.listen("contact", SENSOR)?,
            collisions,
            count: 0,
            time: 0.0,
            last_contact: None,
            began: None,
            has_odometry: false,
            has_scans: false,
            log: node.log.clone(),
        })
    }

    fn step(&mut self) -> Result<()> {
        while let Some(tick) = self.clock.take() {
            self.time = seconds(&tick.clock);
            self.began.get_or_insert((self.time, Instant::now()));
        }
        self.has_odometry |= self.odom.take().is_some();
        self.has_scans |= self.scan.take().is_some();
        while self.contacts.take().is_some() {
            if self.last_contact.replace(self.time).is_none_or(|last| self.time - last > RELEASE_S) {
                self.count += 1;
                self.log.warn(format_args!("the robot collided at {:.1} s", self.time));
                self.collisions.send(&UInt32 { data: self.count });
            }
        }
        Ok(())
    }

    fn check(&mut self, _: &mut Node) -> Result<Option<String>> {
        let is_late = |(time, instant): (f64, Instant)| {
            self.time - time > PATIENCE.as_secs_f64() && instant.elapsed() > PATIENCE
        };
        if self.began.is_some_and(is_late) {
            ensure!(
                self.has_odometry,
                "Gazebo runs, but the robot has not appeared in it; see Gazebo's errors above"
            );
            ensure!(
                self.has_scans,
                "the robot's LiDAR gives no scans; Gazebo needs OpenGL 3.3 to render them"
            );
        }
        Ok(None)
    }
}
