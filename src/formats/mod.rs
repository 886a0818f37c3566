//! The files that are read and written.

pub mod atomic;
pub mod yaml;

mod error;
pub mod sdf;
pub mod text;
mod worlds;

pub use error::InputError;
pub use worlds::{BUILT_IN_WORLDS, load_world};
