//! Faulty sensors: what becomes of the map, and what the user is told.

mod beams;
mod cases;
mod motion;
mod property;
mod verdict;

use crate::graph::{after_a_lap, score};
