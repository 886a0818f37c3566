//! A node as its program sees it: checked parameters, a log, and topics.

use std::rc::Rc;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, anyhow};
use futures::{Stream, StreamExt};
use r2r::diagnostic_msgs::msg::KeyValue;
use r2r::{QosProfile, ServiceRequest, WrappedServiceTypeSupport, WrappedTypesupport};

use super::health::{Health, Need};
use super::names::Names;
use super::qos::QosOverrides;
use super::{Inbox, Log, NodeParams, Outbox, SLAM_NODES, arguments, explore_lite, settings};
use crate::config::Config;
use crate::formats::checkpoint::Checkpoint;
use crate::ros::convert::Lattice;

/// What a program is made from.
pub struct Node {
    /// The stages' parameters.
    pub config: Config,
    /// The nodes' own.
    pub params: NodeParams,
    /// What is to be said about the parameters. All nodes have it, so one says it.
    pub notice: Option<String>,
    /// What `resume` names, or nothing. A program takes its part as it starts.
    pub resumed: Checkpoint,
    /// To the console and /rosout.
    pub log: Log,
    /// For what the methods here do not cover.
    pub ros: r2r::Node,
    pub(super) health: Health,
    names: Names,
    qos_overrides: QosOverrides,
}

/// Such as `nav_msgs/msg/Odometry`.
fn type_name<T>() -> String {
    let path: Vec<&str> = std::any::type_name::<T>().split("::").collect();
    path[path.len().saturating_sub(3)..].join("/")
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
        let (arguments, rules) =
            arguments::read(std::env::args_os().skip(1).map(|word| word.to_string_lossy().into()))?;
        let mut ros = r2r::Node::create(context()?, name, "")?;
        // Either SLAM node may stand where a file expects the other.
        let (namespace, twins) = (
            ros.namespace()?,
            SLAM_NODES.into_iter().filter(|twin| *twin != name && SLAM_NODES.contains(&name)),
        );
        let aliases = twins.chain([explore_lite::NODE]).map(|alias| format!("{namespace}/{alias}"));
        let names = Vec::from_iter(aliases.chain([ros.fully_qualified_name()?]));
        let own = arguments.into_iter().filter(|argument| names.iter().any(|name| argument.is_for(name)));
        let mut settings = own.map(|argument| argument.setting).collect();
        let notice = explore_lite::translate(&mut settings);
        let qos_overrides = QosOverrides::extract(&mut settings)?;
        let (config, params, resumed) = settings::resolve(name, settings)?;
        let (log, health) = (Log::new(&mut ros)?, Health::new(&mut ros, params.use_sim_time)?);
        let names = Names::new(&ros, &rules)?;
        let mut node = Self { config, params, notice, resumed, log, ros, health, names, qos_overrides };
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

    /// The frame and the cells of its maps.
    pub fn lattice(&self) -> Lattice {
        Lattice { frame: self.params.map_frame.clone(), cell_size: self.config.mapping.cell_size_m }
    }

    /// Advertises a topic.
    pub fn publish<T: WrappedTypesupport>(&mut self, topic: &str, qos: QosProfile) -> Result<Outbox<T>> {
        let qos = self.qos_overrides.apply(&self.names.resolve(topic), "publisher", qos)?;
        let publisher = self.ros.create_publisher(topic, qos).with_context(|| format!("topic `{topic}`"))?;
        Ok(Outbox { topic: topic.into(), publisher, log: self.log.clone() })
    }

    /// Stops advertising a topic, which may then be advertised with another type.
    pub fn withdraw<T: WrappedTypesupport>(&mut self, outbox: &Outbox<T>) {
        self.ros.destroy_publisher(outbox.publisher.clone());
    }

    fn subscription_qos(&self, topic: &str, qos: QosProfile) -> Result<QosProfile> {
        self.qos_overrides.apply(&self.names.resolve(topic), "subscription", qos)
    }

    /// Subscribes to a topic that may stay silent.
    pub fn listen<T: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
    ) -> Result<Inbox<T>> {
        let qos = self.subscription_qos(topic, qos)?;
        let stream = self.ros.subscribe(topic, qos).with_context(|| format!("topic `{topic}`"))?;
        Ok(self.inbox(topic, stream))
    }

    /// Whether a topic is used with more than one type.
    pub fn has_mixed_types(&self, topic: &str) -> bool {
        let topics = self.ros.get_topic_names_and_types().unwrap_or_default();
        // r2r 0.9.7 gets the number of types right, and only the first of their names.
        topics.get(&self.names.resolve(topic)).is_some_and(|kinds| kinds.len() > 1)
    }

    /// Replaces the keys and values of its diagnostics.
    pub fn show(&mut self, values: impl Iterator<Item = (String, String)>) {
        self.health.values = values.map(|(key, value)| KeyValue { key, value }).collect();
    }

    /// Subscribes to a topic whose silence is reported.
    pub fn need<T: WrappedTypesupport + 'static>(
        &mut self,
        topic: &str,
        qos: QosProfile,
    ) -> Result<Inbox<T>> {
        let is_latched = qos.durability == r2r::qos::DurabilityPolicy::TransientLocal;
        let inbox = self.listen(topic, qos)?;
        self.watch(&inbox, vec![type_name::<T>()], is_latched);
        Ok(inbox)
    }

    /// If the topic that was last needed stays silent, has those of the type `T` named too, with some advice.
    pub fn suggest<T>(&mut self, advice: &'static str) {
        self.health.suggest(type_name::<T>(), advice);
    }

    /// An inbox whose silence is reported, for a topic that may have either of two types. See [`Self::connect`].
    pub fn need_either<A, B, T: 'static>(&mut self, topic: &str) -> Inbox<T> {
        let inbox = self.inbox(topic, futures::stream::empty());
        self.watch(&inbox, vec![type_name::<A>(), type_name::<B>()], false);
        inbox
    }

    fn watch<T>(&mut self, inbox: &Inbox<T>, kinds: Vec<String>, is_latched: bool) {
        let (topic, last_heard) = (inbox.topic.clone(), inbox.last_heard.clone());
        let full_name = self.names.resolve(&topic);
        self.health.watch(Need { topic, full_name, kinds, is_latched, last_heard, alternative: None });
    }

    /// Feeds such an inbox from its topic, if that is published with the type `M`. Returns whether it is.
    pub fn connect<M: WrappedTypesupport + 'static, T: 'static>(
        &mut self,
        inbox: &mut Inbox<T>,
        qos: QosProfile,
        convert: fn(M) -> T,
    ) -> Result<bool> {
        let name = self.names.resolve(&inbox.topic);
        let publishers = self.ros.get_publishers_info_by_topic(&name, false)?;
        let is_published = publishers.iter().any(|publisher| publisher.topic_type == type_name::<M>());
        if is_published {
            let qos = self.subscription_qos(&inbox.topic, qos)?;
            inbox.stream = Box::new(self.ros.subscribe(&inbox.topic, qos)?.map(convert));
        }
        Ok(is_published)
    }

    /// Subscribes to the bytes of a type that this build may lack.
    pub fn listen_raw(&mut self, topic: &str, kind: &str, qos: QosProfile) -> Result<Inbox<Vec<u8>>> {
        let qos = self.subscription_qos(topic, qos)?;
        let stream = self.ros.subscribe_raw(topic, kind, qos)?;
        Ok(self.inbox(topic, stream))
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
}
