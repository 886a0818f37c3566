//! The one parameter tree that serves the command line and the nodes.

mod presets;
mod settings;
mod tree;

pub use presets::Profile;
pub use settings::{ConfigError, Setting, nearest_key};
pub use tree::{Config, Entry};
