//! `gain` for a SLAM that estimates its heading: one tour over all that is left, and the loops that pay.
//!
//! 1. Each frontier is to be visited at one of the places from which the space behind it would be seen (`visit`).
//! 2. A visit counts if SLAM expects that view to be within sigma_max (`outlook`).
//! 3. The visits are put in the order that makes the tour short and shows most area soon (`order`), and the first
//!    few get the viewpoints that make it shortest (`route`).
//! 4. A loop joins the tour if the SiREn that it adds is worth the travel, at `gain.min_gain_per_m` (`closure`).
//!
//! The robot drives the start of that tour, and plans again. If it starts far from any wall, it first goes to one
//! (`first_wall`).

mod choice;
mod closure;
mod first_wall;
mod order;
mod outlook;
mod route;
mod visit;

pub use choice::TourPlanner;
