//! Faulty sensors: what becomes of the map, and what the user is told.

mod beams;
mod cases;
mod cloud_reader;
mod clouds;
mod low_things;
mod motion;
mod property;
mod several;
mod verdict;

use crate::graph::{after_a_lap, score};
