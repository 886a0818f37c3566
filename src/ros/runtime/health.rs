//! What a node is missing: said once in its log, and on /diagnostics for as long as it lasts.

use std::cell::Cell;
use std::rc::Rc;
use std::time::{Duration, Instant};

use anyhow::Result;
use r2r::diagnostic_msgs::msg::{DiagnosticArray, DiagnosticStatus, KeyValue};

use super::{Log, RELIABLE};
use crate::formats::log::cloud_advice;
use crate::ros::convert::{header, wall_time};

/// A needed topic is reported after this much silence.
const SILENCE: Duration = Duration::from_secs(5);
/// A simulator may take this long to load, and stalls while it does. Until then silence is no cause for a warning.
const SIMULATOR_START: Duration = Duration::from_secs(60);
/// A topic from one of these is silent only because that node lacks something, which it says itself.
const PEERS: [&str; 5] = ["kf_slam", "graph_slam", "uncertainty_mapper", "frontier_extractor", "planner"];

/// A topic without which the node can do nothing.
pub(super) struct Need {
    pub topic: String,
    /// After remapping.
    pub full_name: String,
    /// The types that it may have.
    pub kinds: Vec<String>,
    pub is_latched: bool,
    pub last_heard: Rc<Cell<Option<Instant>>>,
    /// A type that could serve instead, and how.
    pub alternative: Option<(String, &'static str)>,
}

/// What is known of a needed topic that is silent.
struct Silence {
    text: String,
    /// Whether the log has yet to warn of it.
    is_news: bool,
}

impl Need {
    /// Says that it is silent, and which topics might be meant.
    fn describe_silence(&self, ros: &r2r::Node) -> Silence {
        let mut text = format!("nothing on `{}` for {} s", self.topic, SILENCE.as_secs());
        let (ours, others) = published_topics(ros, &self.kinds);
        if ours.contains(&self.full_name) {
            return Silence { text, is_news: false };
        }
        let seen = if others.is_empty() { "no topic".into() } else { others.join(", ") };
        text += &format!("; {} is published on: {seen}", self.kinds.join(" or "));
        if let Some((kind, advice)) = &self.alternative
            && let (_, topics) = published_topics(ros, std::slice::from_ref(kind))
            && !topics.is_empty()
        {
            text += &format!("; for the {kind} on {}, {advice}", topics.join(" or "));
        }
        for (topic, kinds) in ros.get_topic_names_and_types().unwrap_or_default() {
            let advice = kinds.iter().find_map(|kind| cloud_advice(kind));
            if let Some(advice) =
                advice.filter(|_| self.kinds.iter().any(|kind| kind.ends_with("/LaserScan")))
            {
                text += &format!("; for {topic}, {advice}");
            }
        }
        Silence { text, is_news: true }
    }
}

/// Watches the needed topics, and publishes the node's diagnostics.
pub(super) struct Health {
    needs: Vec<(Need, Option<Silence>)>,
    started: Instant,
    is_simulated: bool,
    diagnostics: r2r::Publisher<DiagnosticArray>,
    name: String,
    /// What the program has to show, whether or not all is well.
    pub values: Vec<KeyValue>,
}

impl Health {
    pub fn new(ros: &mut r2r::Node, is_simulated: bool) -> Result<Self> {
        let (diagnostics, name) =
            (ros.create_publisher("/diagnostics", RELIABLE)?, ros.fully_qualified_name()?);
        Ok(Self { needs: vec![], started: Instant::now(), is_simulated, diagnostics, name, values: vec![] })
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
        let mut faults = vec![];
        for (need, silence) in &mut self.needs {
            let is_silent = match need.last_heard.get() {
                Some(_) if need.is_latched => false,
                last => last.unwrap_or(self.started).elapsed() > SILENCE,
            };
            if !is_silent {
                *silence = None;
                continue;
            }
            let is_starting = self.is_simulated && self.started.elapsed() < SIMULATOR_START;
            if is_starting {
                // Its publisher may not have been found yet.
                *silence = None;
            }
            let silence = silence.get_or_insert_with(|| need.describe_silence(ros));
            if !is_starting && std::mem::take(&mut silence.is_news) {
                log.warn(&silence.text);
            }
            faults.push(silence.text.clone());
        }
        faults.extend(fault);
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
