//! The keys that only nodes have, and the wiring that follows from them.

use anyhow::{Result, ensure};
use serde::{Deserialize, Serialize};

use crate::config::Entry;
use crate::geometry::Pose;
use crate::parameters::parameters;
use crate::sensing::MAX_SENSORS;
use crate::slam::Backend;

const KF_SLAM: &str = "kf_slam";
const GRAPH_SLAM: &str = "graph_slam";
/// The nodes of the two kinds of SLAM: the filter's, then the pose graph's.
pub const SLAM_NODES: [&str; 2] = [KF_SLAM, GRAPH_SLAM];

/// The topics of the simulator's LiDARs.
pub const SIMULATED_SCANS: [&str; 2] = ["scan", "second_scan"];

/// Who moves the robot.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Driver {
    /// Our node of that name.
    PathFollower,
    /// The action `navigate_to_pose`.
    Nav2,
    /// Nobody that we command.
    Advice,
}

/// Where the pose comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PoseSource<'a> {
    /// Our own SLAM.
    Own,
    /// Another SLAM's transforms, with our SLAM's covariance.
    Tf,
    /// A topic, with its own covariance.
    Topic(&'a str),
}

parameters! {
    /// How the nodes are wired. Every node takes every key, so that one file serves them all.
    pub struct NodeParams {
        /// Whether time comes from /clock.
        use_sim_time: bool = false;
        /// The frame of the maps.
        map_frame: String = "map".into();
        /// The frame at the centre of the robot.
        robot_base_frame: String = "base_link".into();
        /// Your topics of LaserScan or PointCloud2, with commas between them. If there are none, `scan` is a LaserScan.
        scan_topics: String = String::new();
        /// `graph_slam`, `kf_slam`, `tf`, or a topic of PoseWithCovarianceStamped or Odometry. `auto` is the node that slam.backend names.
        pose_source: String = "auto".into();
        /// Whether graph_slam and kf_slam are both started, as by the launch files. Only the one that slam.backend names then works.
        both_slam_nodes: bool = false;
        /// Your OccupancyGrid, or `none` for ours. `auto` is `map` if pose_source is `tf`, and else `none`.
        costmap_topic: String = "auto".into();
        /// Its OccupancyGridUpdates, or `none`. `auto` adds `_updates` to its name.
        costmap_updates_topic: String = "auto".into();
        /// Who moves the robot: `path_follower`, `nav2`, or nobody with `advice`.
        driver: Driver = Driver::PathFollower;
        /// Whether to wait for true on explore/resume.
        start_paused: bool = false;
        /// The map pose of odometry's origin, as `x, y` or `x, y, yaw`. With `resume`, it is the robot's pose.
        start: Vec<f64> = vec![];
        /// A run folder whose checkpoint to go on from.
        resume: String = String::new();
        /// The run folder. If it holds anything, a number is added to its name.
        out: String = "runs/ros".into();
        /// How often, in Hz, a driving robot reconsiders its goal; at 0, only when its plan is done or outdated.
        planner_frequency: f64 = 0.0, in 0.0..=1000.0;
        /// Whether explore/status has explore_lite's message. Ours then moves to explore/siren_status.
        explore_lite_status: bool = false;
        /// Whether to draw the frontiers on explore/frontiers.
        visualize: bool = true;
        /// How long a transform from map to odom stays valid, be it ours or your SLAM's.
        transform_tolerance_s: f64 = 0.3, in 0.0..=10.0;
        /// Whether cmd_vel starts as a TwistStamped and not a Twist. The follower changes type if only the other has a subscriber.
        stamped_cmd_vel: bool = false;
        /// The robot stops when its scan, its pose or another node has been silent for this long.
        input_timeout_s: f64 = 0.35, in 0.05..=10.0;
        /// The simulator's world. A built-in one with reflective posts makes `paper` the default profile.
        world: String = String::new();
        /// The simulator's top speed, in multiples of real time.
        speed: f64 = 1.0, in 0.01..=1000.0;
    }
}

impl NodeParams {
    /// `start`, if it was given.
    pub fn start_pose(&self) -> Option<Pose> {
        match self.start[..] {
            [x, y] => Some(Pose::new(x, y, 0.0)),
            [x, y, yaw] => Some(Pose::new(x, y, yaw)),
            _ => None,
        }
    }

    /// The names in `scan_topics`, which may be written as a list of YAML.
    pub fn scan_topics(&self) -> Vec<String> {
        let names = self.scan_topics.split(',').map(|name| name.trim_matches(['[', ']', ' ', '"', '\'']));
        names.filter(|name| !name.is_empty()).map(String::from).collect()
    }

    /// What `pose_source` names.
    pub fn pose_source(&self) -> PoseSource<'_> {
        match self.pose_source.as_str() {
            "auto" | KF_SLAM | GRAPH_SLAM => PoseSource::Own,
            "tf" => PoseSource::Tf,
            topic => PoseSource::Topic(topic),
        }
    }

    /// The kind of SLAM that the wiring demands of the program of this name, whatever `slam.backend` says.
    pub(super) fn backend(&self, program: &str) -> Option<Backend> {
        let of_node = |name: &str| match name {
            KF_SLAM => Some(Backend::Kalman),
            GRAPH_SLAM => Some(Backend::Graph),
            _ => None,
        };
        of_node(program).filter(|_| !self.both_slam_nodes).or(of_node(&self.pose_source))
    }

    /// The topic of the map that takes the place of ours, if there is one.
    pub fn outside_map(&self) -> Option<&str> {
        match self.costmap_topic.as_str() {
            "auto" => (self.pose_source() == PoseSource::Tf).then_some("map"),
            "none" | "" => None,
            topic => Some(topic),
        }
    }

    /// The topic of that map's updates.
    pub fn outside_updates(&self) -> Option<String> {
        match self.costmap_updates_topic.as_str() {
            "auto" => self.outside_map().map(|topic| format!("{topic}_updates")),
            "none" | "" => None,
            topic => Some(topic.into()),
        }
    }

    /// Our topic of a name that SLAM packages or Nav2 use too. Beside them it moves under `explore/`.
    pub fn own_topic(&self, name: &str) -> String {
        let is_beside_slam = self.pose_source() != PoseSource::Own || self.outside_map().is_some();
        let is_beside_navigation = name == "plan" && self.driver != Driver::PathFollower;
        if is_beside_slam || is_beside_navigation { format!("explore/{name}") } else { name.into() }
    }

    /// The topic of our own status.
    pub fn status_topic(&self) -> &'static str {
        if self.explore_lite_status { "explore/siren_status" } else { "explore/status" }
    }

    pub(super) fn entries(&self) -> Vec<Entry> {
        Entry::list("", Self::descriptions(), &serde_json::json!(self))
    }

    pub(super) fn check(&self) -> Result<()> {
        ensure!(self.start.is_empty() || self.start_pose().is_some(), "`start` takes x, y or x, y, yaw");
        for (key, text) in [
            ("map_frame", &self.map_frame),
            ("robot_base_frame", &self.robot_base_frame),
            ("pose_source", &self.pose_source),
            ("out", &self.out),
        ] {
            ensure!(!text.is_empty() && !text.contains('\0'), "`{key}` cannot be {text:?}: expected a name");
        }
        let sensors = self.scan_topics();
        ensure!(
            sensors.len() <= MAX_SENSORS,
            "`scan_topics` has {} names; the limit is {MAX_SENSORS}",
            sensors.len()
        );
        for (index, topic) in sensors.iter().enumerate() {
            ensure!(!sensors[..index].contains(topic), "`scan_topics` names `{topic}` twice");
        }
        let others = [
            ("pose_source", &self.pose_source),
            ("costmap_topic", &self.costmap_topic),
            ("costmap_updates_topic", &self.costmap_updates_topic),
        ];
        for (key, topic) in sensors.iter().map(|topic| ("scan_topics", topic)).chain(others) {
            let is_word = |word: &str| {
                word.starts_with(|first: char| !first.is_ascii_digit())
                    && word.chars().all(|letter| letter.is_ascii_alphanumeric() || letter == '_')
            };
            let is_name =
                topic.is_empty() || topic.strip_prefix('/').unwrap_or(topic).split('/').all(is_word);
            ensure!(is_name, "`{key}` cannot be {topic:?}: expected the name of a topic");
            let is_ours = topic.ends_with("explore/pose") || topic.ends_with("explore/map");
            ensure!(!is_ours, "`{key}` cannot be `{topic}`, which these nodes publish themselves");
        }
        Ok(())
    }
}
