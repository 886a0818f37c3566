//! Faulty sensors: what becomes of the map, and what the user is told.

mod beams;
mod cases;
mod motion;
mod property;
mod verdict;

use siren_slam::internals::uncertainty::Score;

use crate::graph::{Drive, LAP, furnished_room};

fn after_a_lap(with: &str) -> Drive {
    let mut drive = Drive::new(furnished_room(), (1.5, 1.5), with);
    drive.follow(&LAP);
    drive
}

fn score(drive: &mut Drive) -> Score {
    Score::of(&drive.maps().dispersion, 1.0)
}
