//! Uncertainty-aware exploration, after Sansoni et al. (2025).
//!
//! The supported Rust API is what this page lists: the measures that the method is built on. Whole
//! explorations are run by the `siren` command and the ROS 2 nodes.

// Some code serves only the nodes, and some exports only the tests.
#![cfg_attr(not(feature = "ros"), allow(dead_code))]
#![cfg_attr(not(feature = "internals"), allow(unused_imports))]

mod cli;
mod config;
mod control;
mod formats;
mod frontier;
mod geometry;
mod grids;
mod map;
mod parameters;
mod pipeline;
mod planning;
mod report;
#[cfg(feature = "ros")]
#[doc(hidden)]
pub mod ros;
mod run;
mod sensing;
mod sim;
mod slam;
mod study;
mod uncertainty;

#[doc(hidden)]
pub use cli::main as siren_main;
pub use uncertainty::{Scale, dispersion_probability, dispersion_probability_2d, gaussian_siren};

/// Every module, for this package's own tests and benchmarks. It may change in any release.
#[cfg(feature = "internals")]
#[doc(hidden)]
pub mod internals {
    macro_rules! expose {
        ($($name:ident)+) => {$(pub mod $name { pub use crate::$name::*; })+};
    }
    expose!(config);
    expose!(control);
    expose!(formats);
    expose!(frontier);
    expose!(geometry);
    expose!(grids);
    expose!(map);
    expose!(pipeline);
    expose!(planning);
    expose!(report);
    expose!(run);
    expose!(sensing);
    expose!(sim);
    expose!(slam);
    expose!(study);
    expose!(uncertainty);
}
