//! The files that are read and written.

pub mod atomic;
pub mod checkpoint;
pub mod config_file;
pub mod page_folder;
pub mod run_folder;
pub mod study_file;
pub mod yaml;

mod error;
pub mod log;
pub mod lost;
pub mod map_server;
mod number_table;
mod ros_parameters;
pub mod sdf;
pub mod text;
mod tree;
mod worlds;

pub use error::InputError;
pub use worlds::{BUILT_IN_WORLDS, has_posts, load_world};
