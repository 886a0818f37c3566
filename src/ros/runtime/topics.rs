//! The two ends of a topic.

use std::cell::Cell;
use std::fmt::Display;
use std::rc::Rc;
use std::time::{Duration, Instant};

use futures::{FutureExt, Stream, StreamExt};
use r2r::{QosProfile, WrappedTypesupport};

use super::Log;

/// For commands and sensors that we publish. It reaches subscribers of both reliabilities.
pub const RELIABLE: QosProfile = QosProfile::default();
/// For streams that we listen to. It hears publishers of both reliabilities.
pub const SENSOR: QosProfile = QosProfile::sensor_data().keep_last(100);
/// The last message waits for late joiners.
pub const LATCHED: QosProfile = QosProfile::default().keep_last(1).transient_local();

/// A subscription or a service. r2r drops what is not taken soon, so a node empties each on every step.
pub struct Inbox<T> {
    pub(super) topic: String,
    pub(super) stream: Box<dyn Stream<Item = T> + Unpin>,
    pub(super) last_heard: Rc<Cell<Option<Instant>>>,
    pub(super) log: Log,
}

impl<T> Inbox<T> {
    /// The next message that has arrived.
    pub fn take(&mut self) -> Option<T> {
        let message = self.stream.next().now_or_never().flatten()?;
        self.last_heard.set(Some(Instant::now()));
        Some(message)
    }

    /// The next message that can be converted. The others are dropped with a warning.
    pub fn read<U, E: Display>(&mut self, convert: impl Fn(T) -> Result<U, E>) -> Option<U> {
        loop {
            match convert(self.take()?) {
                Ok(value) => return Some(value),
                Err(error) => {
                    let topic = &self.topic;
                    self.log.problem(topic, format_args!("dropped a message on `{topic}`: {error:#}"));
                }
            }
        }
    }

    /// The same inbox, with each message converted as it is taken.
    pub fn map<U: 'static>(self, convert: fn(T) -> U) -> Inbox<U>
    where
        T: 'static,
    {
        let Self { topic, stream, last_heard, log } = self;
        Inbox { topic, stream: Box::new(stream.map(convert)), last_heard, log }
    }

    /// Makes what arrives here end the silence of another inbox.
    pub fn count_as<U>(&mut self, other: &Inbox<U>) {
        self.last_heard = other.last_heard.clone();
    }

    /// Whether nothing has arrived for this long on the wall clock, or ever.
    pub fn is_silent_for(&self, duration: Duration) -> bool {
        self.last_heard.get().is_none_or(|at| at.elapsed() > duration)
    }

    /// Its name, before any remapping.
    pub fn topic(&self) -> &str {
        &self.topic
    }
}

/// A publisher.
pub struct Outbox<T: WrappedTypesupport> {
    pub(super) topic: String,
    pub(super) publisher: r2r::Publisher<T>,
    pub(super) log: Log,
}

impl<T: WrappedTypesupport + 'static> Outbox<T> {
    /// How many subscribers in other processes it reaches.
    pub fn listeners(&self) -> usize {
        self.publisher.get_inter_process_subscription_count().unwrap_or(0)
    }

    /// Publishes. A failure is logged and ends nothing, since the next message may get through.
    pub fn send(&self, message: &T) {
        if let Err(error) = self.publisher.publish(message) {
            self.log.problem(&self.topic, format_args!("could not publish on `{}`: {error}", self.topic));
        }
    }
}
