//! The files that are read and written.

pub mod atomic;
pub mod yaml;
