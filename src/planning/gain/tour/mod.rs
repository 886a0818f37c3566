//! `gain` for a SLAM that estimates its heading: one tour over all that is left, and the loops that pay.
//!
//! 1. Each frontier is a target, with the places from which the space behind it would be seen (`target`).
//!    The least rewarding scraps are left out (`hinterland`).
//! 2. A target counts if SLAM expects that view to be within sigma_max (`outlook`).
//! 3. The targets are put in the order that makes the tour short and shows most area soon (`order`), and the first
//!    few get the viewpoints that make it shortest (`route`).
//! 4. A loop joins the tour if the SiREn that it adds is worth the travel, at `gain.min_gain_per_m` (`closure`).
//!
//! The robot drives the start of that tour, and plans again. If it starts far from any wall, it first goes to one
//! (`first_wall`).

mod choice;
mod closure;
mod first_wall;
mod hinterland;
mod order;
mod outlook;
mod route;
mod target;

pub use choice::TourPlanner;
