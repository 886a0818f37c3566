//! A node as its program sees it: checked parameters, a log, and topics.

use std::cell::Cell;
use std::rc::Rc;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow};
use futures::Stream;
use r2r::{QosProfile, ServiceRequest, WrappedServiceTypeSupport, WrappedTypesupport};

use super::{Inbox, Log, NodeParams, Outbox, arguments, settings};
use crate::config::Config;

/// A needed topic is reported after this much silence.
const SILENCE: Duration = Duration::from_secs(5);

/// What a program is made from.
pub struct Node {
    /// The stages' parameters.
    pub config: Config,
    /// The nodes' own.
    pub params: NodeParams,
    /// To the console and /rosout.
    pub log: Log,
    /// For what the methods here do not cover.
    pub ros: r2r::Node,
    needs: Vec<Need>,
    started: Instant,
}

/// A topic without which the node can do nothing.
struct Need {
    topic: String,
    kind: String,
    is_latched: bool,
    last_heard: Rc<Cell<Option<Instant>>>,
    is_reported: bool,
}

/// r2r panics when rcl refuses the command line.
fn context() -> Result<r2r::Context> {
    let hook = std::panic::take_hook();
    std::panic::set_hook(Box::new(|_| {}));
    let context = std::panic::catch_unwind(r2r::Context::create);
    std::panic::set_hook(hook);
    Ok(context.map_err(|panic| anyhow!(panic.downcast_ref::<String>().cloned().unwrap_or_default()))??)
}

impl Node {
    pub(super) fn new(name: &str) -> Result<Self> {
        let arguments =
            arguments::read(std::env::args_os().skip(1).map(|word| word.to_string_lossy().into()))?;
        let mut ros = r2r::Node::create(context()?, name, "")?;
        let name = ros.fully_qualified_name()?;
        let own = arguments.into_iter().filter(|argument| argument.is_for(&name));
        let (config, params) = settings::resolve(own.map(|argument| argument.setting).collect())?;
        let log = Log::new(&mut ros)?;
        let mut node = Self { config, params, log, ros, needs: vec![], started: Instant::now() };
        node.serve_parameters()?;
        Ok(node)
    }

    /// r2r must not see `use_sim_time` yet. Whether it obeys depends on how it was built, so `Clock` does.
    fn serve_parameters(&mut self) -> Result<()> {
        let list = self.ros.params.clone();
        let replace = |new| list.lock().map(|mut list| *list = new).map_err(|error| anyhow!("{error}"));
        replace(Default::default())?;
        tokio::spawn(self.ros.make_derived_parameter_handler(Arc::new(Mutex::new(settings::ReadOnly)))?.0);
        replace(settings::listing(&self.config, &self.params))
    }

    /// Advertises a topic.
    pub fn publish<T: WrappedTypesupport>(&mut self, topic: &str, qos: QosProfile) -> Result<Outbox<T>> {
        let publisher = self.ros.create_publisher(topic, qos).with_context(|| format!("topic `{topic}`"))?;
        Ok(Outbox { topic: topic.into(), publisher, log: self.log.clone() })
    }

    /// Subscribes to a topic that may stay silent.
    pub fn listen<T: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
    ) -> Result<Inbox<T>> {
        let stream = self.ros.subscribe(topic, qos).with_context(|| format!("topic `{topic}`"))?;
        Ok(self.inbox(topic, stream))
    }

    /// Subscribes to a topic whose silence is reported.
    pub fn need<T: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
    ) -> Result<Inbox<T>> {
        let is_latched = qos.durability == r2r::qos::DurabilityPolicy::TransientLocal;
        let inbox = self.listen(topic, qos)?;
        let path: Vec<&str> = std::any::type_name::<T>().split("::").collect();
        let (kind, last_heard) = (path[path.len().saturating_sub(3)..].join("/"), inbox.last_heard.clone());
        self.needs.push(Need { topic: topic.into(), kind, is_latched, last_heard, is_reported: false });
        Ok(inbox)
    }

    /// Offers a service.
    pub fn serve<T: WrappedServiceTypeSupport + 'static>(
        &mut self,
        name: &str,
    ) -> Result<Inbox<ServiceRequest<T>>> {
        let stream = self.ros.create_service(name, QosProfile::services_default())?;
        Ok(self.inbox(name, stream))
    }

    fn inbox<T>(&self, topic: &str, stream: impl Stream<Item = T> + Unpin + 'static) -> Inbox<T> {
        Inbox {
            topic: topic.into(),
            stream: Box::new(stream),
            last_heard: Rc::default(),
            log: self.log.clone(),
        }
    }

    /// Names each needed topic that has fallen silent, once, with the topics that might be meant.
    pub(super) fn report_silence(&mut self) {
        for need in &mut self.needs {
            let is_silent = match need.last_heard.get() {
                Some(_) if need.is_latched => false,
                last => last.unwrap_or(self.started).elapsed() > SILENCE,
            };
            if is_silent && !need.is_reported {
                let (topic, kind, seconds) = (&need.topic, &need.kind, SILENCE.as_secs());
                let seen = published_topics(&self.ros, kind);
                self.log.warn(format_args!(
                    "nothing on `{topic}` for {seconds} s; {kind} is published on: {seen}"
                ));
            }
            need.is_reported = is_silent;
        }
    }
}

fn published_topics(ros: &r2r::Node, kind: &str) -> String {
    let is_published = |topic: &String| {
        let publishers = ros.get_publishers_info_by_topic(topic, false).unwrap_or_default();
        publishers.iter().any(|publisher| publisher.topic_type == kind)
    };
    let topics = ros.get_topic_names_and_types().unwrap_or_default();
    let mut topics: Vec<String> = topics.into_keys().filter(is_published).collect();
    topics.sort();
    if topics.is_empty() { "no topic".into() } else { topics.join(", ") }
}
