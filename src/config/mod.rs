//! The one parameter tree that serves the command line and the nodes.

mod checkpoint;
mod presets;
mod settings;
mod setup;
mod stages;
mod tree;

pub use presets::Profile;
pub use settings::{ConfigError, Setting, nearest_key};
pub use setup::Setup;
pub use tree::{Config, Entry};
