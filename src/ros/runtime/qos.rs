//! The parameters `qos_overrides.TOPIC.subscription.POLICY` and `qos_overrides.TOPIC.publisher.POLICY`, as in rclcpp.

use std::time::Duration;

use anyhow::{Context, Result, bail};
use r2r::QosProfile;
use r2r::qos::{DurabilityPolicy, HistoryPolicy, LivelinessPolicy, ReliabilityPolicy};

use crate::config::Setting;

const PREFIX: &str = "qos_overrides.";
/// The middleware may set memory aside for every message of a queue.
const MAX_DEPTH: usize = 100_000;

/// Those that a node was given, in order.
pub struct QosOverrides(Vec<Setting>);

impl QosOverrides {
    /// Takes them out of a node's settings, and checks them.
    pub fn extract(settings: &mut Vec<Setting>) -> Result<Self> {
        let overrides = Vec::from_iter(settings.extract_if(.., |setting| setting.key.starts_with(PREFIX)));
        for setting in &overrides {
            apply(setting, &mut QosProfile::default())?;
        }
        Ok(Self(overrides))
    }

    /// The profile of the `subscription` or the `publisher` of a topic, by its full name after remapping.
    pub fn apply(&self, topic: &str, end: &str, mut qos: QosProfile) -> Result<QosProfile> {
        let prefix = format!("{PREFIX}{topic}.{end}.");
        for setting in self.0.iter().filter(|setting| setting.key.starts_with(&prefix)) {
            apply(setting, &mut qos)?;
        }
        Ok(qos)
    }
}

fn apply(setting: &Setting, qos: &mut QosProfile) -> Result<()> {
    let policy = setting.key.rsplit('.').next().unwrap_or_default();
    let value = setting.value.as_str().map_or_else(|| setting.value.to_string(), String::from);
    set_policy(qos, policy, &value)
        .with_context(|| format!("{}: `{}` cannot be {value:?}", setting.source, setting.key))
}

fn set_policy(qos: &mut QosProfile, policy: &str, value: &str) -> Result<()> {
    let duration = || value.parse().map(Duration::from_nanos).ok().context("expected whole nanoseconds");
    match (policy, value) {
        ("reliability", "reliable") => qos.reliability = ReliabilityPolicy::Reliable,
        ("reliability", "best_effort") => qos.reliability = ReliabilityPolicy::BestEffort,
        ("reliability", "system_default") => qos.reliability = ReliabilityPolicy::SystemDefault,
        // Which reliability and durability are best is not known before a publisher is, so ours stand.
        ("reliability" | "durability" | "liveliness", "best_available") => {}
        ("reliability", _) => bail!("expected reliable, best_effort or system_default"),
        ("durability", "volatile") => qos.durability = DurabilityPolicy::Volatile,
        ("durability", "transient_local") => qos.durability = DurabilityPolicy::TransientLocal,
        ("durability", "system_default") => qos.durability = DurabilityPolicy::SystemDefault,
        ("durability", _) => bail!("expected volatile, transient_local or system_default"),
        ("history", "keep_last") => qos.history = HistoryPolicy::KeepLast,
        ("history", "keep_all") => qos.history = HistoryPolicy::KeepAll,
        ("history", "system_default") => qos.history = HistoryPolicy::SystemDefault,
        ("history", _) => bail!("expected keep_last, keep_all or system_default"),
        ("liveliness", "automatic") => qos.liveliness = LivelinessPolicy::Automatic,
        ("liveliness", "manual_by_topic") => qos.liveliness = LivelinessPolicy::ManualByTopic,
        ("liveliness", "system_default") => qos.liveliness = LivelinessPolicy::SystemDefault,
        ("liveliness", _) => bail!("expected automatic, manual_by_topic or system_default"),
        ("depth", _) => match value.parse() {
            Ok(depth @ 0..=MAX_DEPTH) => qos.depth = depth,
            _ => bail!("expected a whole number up to {MAX_DEPTH}"),
        },
        ("deadline", _) => qos.deadline = duration()?,
        ("lifespan", _) => qos.lifespan = duration()?,
        ("liveliness_lease_duration", _) => qos.liveliness_lease_duration = duration()?,
        ("avoid_ros_namespace_conventions", _) => {
            qos.avoid_ros_namespace_conventions = value.parse().context("expected true or false")?;
        }
        _ => bail!("`{policy}` is no QoS policy; try reliability, durability, history or depth"),
    }
    Ok(())
}
