//! The faults of sensors that a run can meet, as the user hears of them.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};

/// Those that have been met.
pub type Faults = BTreeSet<Fault>;

/// Something that went wrong with a sensor. Run folders store the names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[allow(missing_docs)]
pub enum Fault {
    LostBeams,
    ShortRange,
    BlindLidar,
    BadImu,
    OdometryJump,
    WheelSlip,
    NoOdometry,
    OdometryPoses,
    Lost,
    SilentSensor,
}

impl Fault {
    /// The name in files and messages.
    pub fn name(self) -> String {
        serde_json::json!(self).as_str().unwrap_or_default().into()
    }

    /// The fault of that name.
    pub fn named(name: &str) -> Option<Self> {
        serde_json::from_value(name.into()).ok()
    }

    /// What happened, and what was done about it.
    pub fn describe(self) -> &'static str {
        match self {
            Self::LostBeams => "the LiDAR loses beams, so one with no return clears only the space nearby",
            Self::ShortRange => {
                "the LiDAR answers well short of its range_max, so a beam with no return clears less"
            }
            Self::BlindLidar => {
                "some scans had hardly a return, as from a dead or covered sensor, and were left out"
            }
            Self::BadImu => {
                "the IMU contradicts the scans and the wheels, and is not used; check its frame and its axes"
            }
            Self::OdometryJump => "odometry jumped or restarted, and the jump was ignored",
            Self::WheelSlip => {
                "odometry disagreed with the scans, as when wheels slip or stall, and was overruled"
            }
            Self::NoOdometry => "there was no odometry, so the scans alone gave the motion",
            Self::OdometryPoses => {
                "the map is drawn at odometry's poses, which the scans contradict, so it is worse than its sigma says; \
                 use --poses slam"
            }
            Self::Lost => "the robot was lost, and mapped nothing for as long as it was",
            Self::SilentSensor => {
                "one of the range sensors was silent or unusable for a while, and the others went on"
            }
        }
    }
}
