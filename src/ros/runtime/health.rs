//! What a node is missing: said once in its log, and on /diagnostics for as long as it lasts.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus};

use super::{Log, RELIABLE};
use crate::ros::convert::{header, wall_time};

/// A needed topic is reported after this much silence.
const SILENCE: Duration = Duration::from_secs(5);

/// A topic without which the node can do nothing.
pub(super) struct Need {
    pub topic: String,
    /// The types that it may have.
    pub kinds: Vec<String>,
    pub is_latched: bool,
    pub last_heard: Rc<Cell<Option<Instant>>>,
}

/// Watches the needed topics, and publishes the node's diagnostics.
pub(super) struct Health {
    /// Each with what was said about its silence.
    needs: Vec<(Need, Option<String>)>,
    started: Instant,
    diagnostics: r2r::Publisher<DiagnosticArray>,
    name: String,
}

impl Health {
    pub fn new(ros: &mut r2r::Node) -> Result<Self> {
        let (diagnostics, name) =
            (ros.create_publisher("/diagnostics", RELIABLE)?, ros.fully_qualified_name()?);
        Ok(Self { needs: vec![], started: Instant::now(), diagnostics, name })
    }

    pub fn watch(&mut self, need: Need) {
        self.needs.push((need, None));
    }

    /// Names each topic that has fallen silent, with those that might be meant. `fault` is the program's own.
    pub fn report(&mut self, ros: &r2r::Node, log: &Log, fault: Option<String>) {
        for (need, said) in &mut self.needs {
            let is_silent = match need.last_heard.get() {
                Some(_) if need.is_latched => false,
                last => last.unwrap_or(self.started).elapsed() > SILENCE,
            };
            if is_silent && said.is_none() {
                let (topic, kinds, seconds) = (&need.topic, need.kinds.join(" or "), SILENCE.as_secs());
                let seen = published_topics(ros, &need.kinds);
                log.warn(said.insert(format!(
                    "nothing on `{topic}` for {seconds} s; {kinds} is published on: {seen}"
                )));
            }
            said.take_if(|_| !is_silent);
        }
        let faults: Vec<String> =
            self.needs.iter().filter_map(|(_, said)| said.clone()).chain(fault).collect();
        let (level, lines) = match (faults.is_empty(), log.problems()) {
            (true, problems) if problems.is_empty() => (DiagnosticStatus::OK as u8, vec!["ok".into()]),
            (true, problems) => (DiagnosticStatus::WARN as u8, problems),
            (false, problems) => (DiagnosticStatus::ERROR as u8, [faults, problems].concat()),
        };
        let (name, message) = (self.name.clone(), lines.join(" | ").replace('\0', " "));
        let status =
            DiagnosticStatus { level, name, message, hardware_id: "siren_slam".into(), values: vec![] };
        // The log has it all.
        let _ = self
            .diagnostics
            .publish(&DiagnosticArray { header: header(wall_time(), ""), status: vec![status] });
    }
}

fn published_topics(ros: &r2r::Node, kinds: &[String]) -> String {
    let is_published = |topic: &String| {
        let publishers = ros.get_publishers_info_by_topic(topic, false).unwrap_or_default();
        publishers.iter().any(|publisher| kinds.contains(&publisher.topic_type))
    };
    let topics = ros.get_topic_names_and_types().unwrap_or_default();
    let mut topics: Vec<String> = topics.into_keys().filter(is_published).collect();
    topics.sort();
    if topics.is_empty() { "no topic".into() } else { topics.join(", ") }
}
