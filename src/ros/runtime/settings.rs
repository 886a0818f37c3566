//! A node's parameters: the command line's tree, and a few keys that only nodes have.

use anyhow::{Result, ensure};
use r2r::indexmap::IndexMap;
use r2r::{Parameter, ParameterValue};
use serde_json::Value;

use crate::config::{Config, Entry, Profile, Setting};
use crate::formats::BUILT_IN_WORLDS;
use crate::geometry::Pose;
use crate::parameters::parameters;

parameters! {
    /// How the nodes are wired. Every node takes every key, so that one file serves them all.
    pub struct NodeParams {
        /// Whether time comes from /clock.
        use_sim_time: bool = false;
        /// The frame of the maps.
        map_frame: String = "map".into();
        /// The frame at the centre of the robot.
        robot_base_frame: String = "base_link".into();
        /// Where on the map odometry reads zero: `x, y` or `x, y, yaw`. The simulator starts there.
        start: Vec<f64> = vec![];
        /// How far into the future kf_slam dates its transform, so that it stays valid until the next.
        transform_tolerance_s: f64 = 0.2, in 0.0..=10.0;
        /// Whether cmd_vel is a TwistStamped and not a Twist.
        stamped_cmd_vel: bool = false;
        /// The robot stops when its scan, its pose or another node has been silent for this long.
        input_timeout_s: f64 = 0.35, in 0.05..=10.0;
        /// The run folder. If it holds anything, a number is added to its name.
        out: String = "runs/ros".into();
        /// The simulator's world. A built-in name makes `paper` the default profile.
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

    fn entries(&self) -> Vec<Entry> {
        Entry::list("", Self::descriptions(), &serde_json::json!(self))
    }
}

/// Whether a setting says nothing: ROS's tools add keys of their own, and a launch file cannot leave one out.
fn is_idle(setting: &Setting) -> bool {
    setting.value == "default"
        || setting.key.starts_with("qos_overrides.")
        || setting.key == "start_type_description_service"
}

/// Checks the settings and applies them to the defaults.
pub fn resolve(settings: Vec<Setting>) -> Result<(Config, NodeParams)> {
    let mut params = NodeParams::default();
    let shared = Config::default().entries();
    let all = [params.entries(), shared.clone()].concat();
    let mut for_stages = vec![];
    for setting in settings.into_iter().filter(|setting| !is_idle(setting)) {
        if shared.iter().any(|entry| entry.key == setting.key) {
            for_stages.push(setting);
        } else {
            params = setting.apply(&params, &all)?;
        }
    }
    ensure!(params.start.is_empty() || params.start_pose().is_some(), "`start` takes x, y or x, y, yaw");
    for (key, text) in [
        ("map_frame", &params.map_frame),
        ("robot_base_frame", &params.robot_base_frame),
        ("out", &params.out),
    ] {
        ensure!(!text.is_empty() && !text.contains('\0'), "`{key}` cannot be {text:?}: expected a name");
    }
    if !params.world.is_empty() {
        // A simulated LiDAR is never dead.
        for_stages.insert(0, Setting::new("scan.trust_empty", true, "world"));
    }
    let is_built_in = BUILT_IN_WORLDS.iter().any(|(name, _)| name.eq_ignore_ascii_case(&params.world));
    let profile = if is_built_in { Profile::Paper } else { Profile::Robot };
    Ok((Config::resolve(profile, &for_stages)?, params))
}

/// Every parameter with its value, for `ros2 param`.
pub fn listing(config: &Config, params: &NodeParams) -> IndexMap<String, Parameter> {
    let describe =
        |entry: Entry| (entry.key, Parameter { value: to_ros(entry.value), description: entry.doc });
    params.entries().into_iter().chain(config.entries()).map(describe).collect()
}

fn to_ros(value: Value) -> ParameterValue {
    match value {
        Value::Bool(flag) => ParameterValue::Bool(flag),
        Value::Number(number) => match number.as_i64() {
            Some(whole) => ParameterValue::Integer(whole),
            None => ParameterValue::Double(number.as_f64().unwrap_or_default()),
        },
        Value::String(text) => ParameterValue::String(text),
        Value::Array(items) => ParameterValue::DoubleArray(items.iter().filter_map(Value::as_f64).collect()),
        Value::Null | Value::Object(_) => ParameterValue::NotSet,
    }
}

/// Has r2r's parameter services refuse every change, and answer questions from the node's own list.
pub struct ReadOnly;

fn refusal<T>(name: &str) -> r2r::Result<T> {
    Err(r2r::Error::ParameterValueConv { name: name.into(), msg: "it is read at start only".into() })
}

impl r2r::RosParams for ReadOnly {
    fn register_parameters(
        &mut self,
        _: &str,
        _: Option<Parameter>,
        _: &mut IndexMap<String, Parameter>,
    ) -> r2r::Result<()> {
        Ok(())
    }

    fn get_parameter(&mut self, name: &str) -> r2r::Result<ParameterValue> {
        refusal(name)
    }

    fn set_parameter(&mut self, name: &str, _: &ParameterValue) -> r2r::Result<()> {
        refusal(name)
    }

    fn check_parameter(&self, name: &str, _: &ParameterValue) -> r2r::Result<()> {
        refusal(name)
    }
}
