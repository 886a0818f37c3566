//! The tree itself, and the list of its keys.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::Profile;
use super::checkpoint::CheckpointParams;
use crate::control::{ControlParams, RobotParams};
use crate::frontier::FrontierParams;
use crate::grids::MappingParams;
use crate::parameters::Description;
use crate::planning::{GainParams, MissionParams, PlannerKind, PlanningParams, RrtParams};
use crate::sensing::ScanParams;
use crate::sim::SimParams;
use crate::slam::SlamParams;

/// One parameter, with its value in some configuration.
#[derive(Clone, Debug)]
pub struct Entry {
    /// Such as `mapping.kappa`.
    pub key: String,
    /// A number, a boolean, a text or a list of numbers.
    pub value: Value,
    /// What it does.
    pub doc: &'static str,
    /// The values that a number may take.
    pub range: Option<RangeInclusive<f64>>,
}

macro_rules! tree {
    ($($group:ident: $kind:ty,)+) => {
        /// Every parameter. [`Config::resolve`] makes a checked one.
        #[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
        pub struct Config {
            /// The set of defaults.
            pub profile: Profile,
            /// How to choose goals and paths.
            pub planner: PlannerKind,
            /// The largest accepted standard deviation of a place on the map, in metres.
            pub sigma_max: f64,
            /// The source of all randomness.
            pub seed: u64,
            $(#[doc = concat!("The keys under `", stringify!($group), "`.")] pub $group: $kind,)+
        }

        impl Default for Config {
            fn default() -> Self {
                Self { profile: Default::default(), planner: Default::default(), sigma_max: 1.0, seed: 0, $($group: Default::default(),)+ }
            }
        }

        fn groups() -> Vec<(&'static str, Vec<Description>)> {
            vec![("", top_level()), $((concat!(stringify!($group), "."), <$kind>::descriptions()),)+]
        }
    };
}

tree! {
    robot: RobotParams,
    scan: ScanParams,
    slam: SlamParams,
    mapping: MappingParams,
    frontier: FrontierParams,
    mission: MissionParams,
    planning: PlanningParams,
    rrt: RrtParams,
    gain: GainParams,
    control: ControlParams,
    checkpoint: CheckpointParams,
    sim: SimParams,
}

fn top_level() -> Vec<Description> {
    let key = |name, doc, range| Description { name, doc, range };
    vec![
        key("profile", "The set of defaults: `paper` or `robot`.", None),
        key("planner", "`gain`, or the paper's `pps1` to `pps4`. `pps3` also sets sigma_max to 0.6.", None),
        key(
            "sigma_max",
            "The largest accepted standard deviation of a mapped place, in metres.",
            Some(0.01..=100.0),
        ),
        key("seed", "The source of all randomness. The same seed gives the same run.", None),
    ]
}

/// The JSON pointer of a dotted key.
pub(super) fn pointer(key: &str) -> String {
    format!("/{}", key.replace('.', "/"))
}

impl Config {
    /// The tree as nested maps.
    pub fn to_value(&self) -> Value {
        serde_json::json!(self)
    }

    /// Every parameter, in the manual's order.
    pub fn entries(&self) -> Vec<Entry> {
        let tree = self.to_value();
        groups().into_iter().flat_map(|(prefix, group)| Entry::list(prefix, group, &tree)).collect()
    }
}

impl Entry {
    /// The parameters of one group, with their values in a tree.
    pub fn list(prefix: &str, group: Vec<Description>, tree: &Value) -> Vec<Self> {
        let entry = |Description { name, doc, range }| {
            let key = format!("{prefix}{name}");
            Self { value: tree.pointer(&pointer(&key)).cloned().unwrap_or_default(), key, doc, range }
        };
        group.into_iter().map(entry).collect()
    }
}
