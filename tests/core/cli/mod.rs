//! The `siren` command, run as a user runs it.

mod bad_input;
mod compare;
pub mod desk;
mod explore;
mod fixtures;
mod fuzz;
mod limits;
mod manual;
pub mod mutation;
mod names;
mod resume;
mod saved_files;
mod study;
mod worlds;
