//! `path_follower`: a plan, scans and poses in, velocities out. Whatever happens, its last command is zero.

use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::nav_msgs::msg::Path;

use crate::control::{Follower, Velocity};
use crate::geometry::Location;
use crate::ros::convert;
use crate::ros::links::{Clock, CommandSender, Heart, Peers, Poses, Scans};
use crate::ros::runtime::{Driver, Inbox, LATCHED, Log, Node, NodeParams, Program};
use crate::sensing::Scan;

/// A stop is sent this many times. Then the topic is left to others, such as a joystick.
const STOP_REPEATS: u32 = 10;
/// How long the last stop gets to leave, and the time between stops when no scan prompts one.
const STOP_PERIOD: Duration = Duration::from_millis(100);

/// The node of the control stage.
pub struct FollowerNode {
    scans: Scans,
    poses: Poses,
    plans: Inbox<Path>,
    peers: Peers,
    clock: Clock,
    cmd_vel: CommandSender,
    heart: Heart,
    follower: Follower,
    /// The newest scan, until it is answered.
    unanswered: Option<Scan>,
    /// Its time.
    newest: f64,
    /// When a scan was last answered, on both clocks.
    last_input: (f64, Instant),
    last_command: Instant,
    last_step: Instant,
    /// When the node last came out of a stall. The scans that it then finds waiting are old.
    woke: Option<Instant>,
    /// Stops sent since the robot was last told to move.
    stops: u32,
    params: NodeParams,
    log: Log,
}

impl Program for FollowerNode {
    const NAME: &str = "path_follower";

    fn excuse(node: &Node) -> Option<&'static str> {
        (node.params.driver != Driver::PathFollower)
            .then_some("not needed, since `driver` is not `path_follower`")
    }

    fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            scans: Scans::new(node)?,
            poses: Poses::new(node)?,
            plans: node.need(&node.params.own_topic("plan"), LATCHED)?,
            peers: Peers::new(node, Self::NAME)?,
            clock: Clock::new(node)?,
            cmd_vel: CommandSender::new(node, node.params.stamped_cmd_vel)?,
            heart: Heart::new(node, Self::NAME)?,
            follower: Follower::new(&node.config.robot, &node.config.control),
            unanswered: None,
            newest: 0.0,
            last_input: (0.0, Instant::now()),
            last_command: Instant::now(),
            last_step: Instant::now(),
            woke: None,
            // A follower before this one may have died in motion, so it begins with stops.
            stops: 1,
            params: node.params.clone(),
            log: node.log.clone(),
        })
    }

    fn step(&mut self) -> Result<()> {
        let gap = std::mem::replace(&mut self.last_step, Instant::now()).elapsed();
        if gap > Duration::from_secs_f64(self.params.input_timeout_s).max(2 * STOP_PERIOD) {
            self.woke = Some(self.last_step);
        }
        self.clock.receive();
        self.peers.receive();
        self.poses.receive();
        self.scans.receive();
        while let Some(path) = self.plans.take() {
            // A plan that cannot be read still ends the one before it.
            let plan = convert::read_plan(path, &self.params.map_frame).inspect_err(|error| {
                self.log.problem("plan", format_args!("dropped a message on `plan`, and stopped: {error}"));
            });
            self.follower.follow(&plan.unwrap_or_default());
        }
        if let Some(newest) = std::iter::from_fn(|| self.scans.next(|_, _| Ok(()))).last() {
            (self.newest, self.unanswered) = (newest.scan.time, Some(newest.scan));
        }
        // The newest scan is braked on at once, with an older pose unless that lags too far.
        let (time, timeout) = (self.newest, self.params.input_timeout_s);
        let pose = self.poses.at(time).ok().map(|pose| (time, pose)).or(self.poses.newest());
        let pose = pose.filter(|(then, _)| (time - then).abs() <= timeout);
        if let Some((pose_time, location)) = pose
            && let Some(scan) = self.unanswered.take()
        {
            self.answer(&scan, pose_time, &location);
        } else if (self.unanswered.is_some() || self.clock.since(self.last_input) > timeout)
            && (self.stops == 0 || self.last_command.elapsed() >= STOP_PERIOD)
        {
            self.halt("no scan with a pose");
        }
        Ok(())
    }

    fn check(&mut self, node: &mut Node) -> Result<Option<String>> {
        self.scans.connect(node)?;
        self.cmd_vel.match_subscribers(node)?;
        Ok(None)
    }

    fn patience(&self) -> Duration {
        if self.stops == 0 { STOP_PERIOD / 4 } else { STOP_PERIOD }
    }
}

/// This runs after a panic too.
impl Drop for FollowerNode {
    fn drop(&mut self) {
        self.stops = 0;
        self.command(Velocity::default());
        std::thread::sleep(STOP_PERIOD);
    }
}

impl FollowerNode {
    fn answer(&mut self, scan: &Scan, pose_time: f64, location: &Location) {
        self.last_input = (self.clock.now(), Instant::now());
        match self.peers.missing(pose_time, self.params.input_timeout_s) {
            Some(names) => self.halt(&format!("no heartbeat from {names}")),
            None if self.woke.is_some_and(|woke| woke.elapsed() < STOP_PERIOD) => self.halt("no CPU time"),
            None => {
                let velocity = self.follower.velocity_after(pose_time, location, scan);
                self.command(velocity);
            }
        }
        self.heart.beat(scan.time, false);
    }

    fn halt(&mut self, reason: &str) {
        let was_moving = self.stops == 0;
        self.follower.halt(self.newest);
        self.command(Velocity::default());
        if was_moving {
            self.log.problem(reason, format_args!("stopped: {reason} for {} s", self.params.input_timeout_s));
        }
    }

    fn command(&mut self, velocity: Velocity) {
        self.stops = if velocity == Velocity::default() { self.stops.saturating_add(1) } else { 0 };
        // On a busy computer, discovering the base can take longer than all the repeats do.
        if !self.cmd_vel.is_heard() {
            self.stops = self.stops.min(1);
        }
        self.last_command = Instant::now();
        if self.stops <= STOP_REPEATS {
            self.cmd_vel.send(velocity, self.clock.now());
        }
    }
}
