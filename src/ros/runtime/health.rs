//! What a node is missing: said once in its log, and on /diagnostics for as long as it lasts.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};

use super::{Log, RELIABLE};
use crate::ros::convert::{header, wall_time};

/// A needed topic is reported after this much silence.
const SILENCE: Duration = Duration::from_secs(5);
/// A topic from one of these is silent only because that node lacks something, which it says itself.
const PEERS: [&str; 5] = ["kf_slam", "graph_slam", "uncertainty_mapper", "frontier_extractor", "planner"];

/// A topic without which the node can do nothing.
pub(super) struct Need {
    pub topic: String,
    /// The types that it may have.
    pub kinds: Vec<String>,
    pub is_latched: bool,
    pub last_heard: Rc<Cell<Option<Instant>>>,
    /// A type that could serve instead, and how.
    pub alternative: Option<(String, &'static str)>,
}

/// Watches the needed topics, and publishes the node's diagnostics.
pub(super) struct Health {
    /// Each with what was said about its silence.
    needs: Vec<(Need, Option<String>)>,
    started: Instant,
    diagnostics: r2r::Publisher<DiagnosticArray>,
    name: String,
    /// What the program has to show, whether or not all is well.
    pub values: Vec<KeyValue>,
}

impl Health {
    pub fn new(ros: &mut r2r::Node) -> Result<Self> {
        let (diagnostics, name) =
            (ros.create_publisher("/diagnostics", RELIABLE)?, ros.fully_qualified_name()?);
        Ok(Self { needs: vec![], started: Instant::now(), diagnostics, name, values: vec![] })
    }

    pub fn watch(&mut self, need: Need) {
        self.needs.push((need, None));
    }

    /// Gives the last need an alternative.
    pub fn suggest(&mut self, kind: String, advice: &'static str) {
        if let Some((need, _)) = self.needs.last_mut() {
            need.alternative = Some((kind, advice));
        }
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
                let (ours, others) = published_topics(ros, &need.kinds);
                let text = said.insert(format!("nothing on `{topic}` for {seconds} s"));
                if !ours.contains(&full_name(ros, topic)) {
                    let seen = if others.is_empty() { "no topic".into() } else { others.join(", ") };
                    *text += &format!("; {kinds} is published on: {seen}");
                    if let Some((kind, advice)) = &need.alternative
                        && let (_, topics) = published_topics(ros, std::slice::from_ref(kind))
                        && !topics.is_empty()
                    {
                        *text += &format!("; for the {kind} on {}, {advice}", topics.join(" or "));
                    }
                    log.warn(text);
                }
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
        let status = DiagnosticStatus {
            level,
            name,
            message,
            hardware_id: "siren_slam".into(),
            values: self.values.clone(),
        };
        // The log has it all.
        let _ = self
            .diagnostics
            .publish(&DiagnosticArray { header: header(wall_time(), ""), status: vec![status] });
    }
}

/// A topic's name within the node's namespace, before any remapping.
pub(super) fn full_name(ros: &r2r::Node, topic: &str) -> String {
    let namespace = if topic.starts_with('/') { String::new() } else { ros.namespace().unwrap_or_default() };
    format!("{}/{}", namespace.trim_end_matches('/'), topic.trim_start_matches('/'))
}

/// The topics of these types that our nodes publish, and those that others do.
fn published_topics(ros: &r2r::Node, kinds: &[String]) -> (Vec<String>, Vec<String>) {
    let mut topics = Vec::from_iter(ros.get_topic_names_and_types().unwrap_or_default().into_keys());
    topics.sort();
    let (mut ours, mut others) = (vec![], vec![]);
    for topic in topics {
        let publishers = ros.get_publishers_info_by_topic(&topic, false).unwrap_or_default();
        match publishers.iter().find(|publisher| kinds.contains(&publisher.topic_type)) {
            Some(publisher) if PEERS.contains(&publisher.node_name.as_str()) => ours.push(topic),
            Some(_) => others.push(topic),
            None => {}
        }
    }
    (ours, others)
}
