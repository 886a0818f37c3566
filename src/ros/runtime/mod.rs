//! What all nodes share: parameters, logging, topics and the spin loop.

mod arguments;
mod log;
mod node;
mod settings;
mod spin;
mod topics;

pub use log::Log;
pub use node::Node;
pub use settings::NodeParams;
pub use spin::{Job, Program, run};
pub use topics::{Inbox, LATCHED, Outbox, RELIABLE, SENSOR};
