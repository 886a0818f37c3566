//! How good a map is, in metres.

use serde::{Deserialize, Serialize};

use super::Grids;
use crate::geometry::Cell;
use crate::sensing::Faults;
use crate::uncertainty::Score;

/// The share of the walls for which [`Verdict::wall_sigma_m`] holds.
const WALL_SHARE: f64 = 0.95;

/// What a user needs to know of a map. The field names are those of summary.json.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Verdict {
    /// The area that is known within sigma_max.
    pub known_m2: f64,
    /// The standard deviation that 95% of the walls are within, if there are any.
    pub wall_sigma_m: Option<f64>,
    /// The x, y and standard deviation of the wall that is known worst. With no walls, any cell serves.
    pub worst_place: Option<[f64; 3]>,
    /// The faults of sensors that were met.
    pub faults: Faults,
}

impl Verdict {
    /// That of some maps.
    pub fn of(maps: &Grids, faults: Faults) -> Self {
        let dispersion = &maps.dispersion;
        let seen = || {
            let tiles = dispersion.log_odds.tiles_since(0);
            let cells = tiles.flat_map(|tile| tile.values().iter().copied().zip(tile.bounds().cells()));
            cells.filter(|(log_odds, _)| !log_odds.is_nan())
        };
        let order = |a: &(f32, Cell), b: &(f32, Cell)| a.0.total_cmp(&b.0).then(a.1.cmp(&b.1));
        let mut walls = Vec::from_iter(seen().filter(|(_, cell)| maps.occupancy.get(*cell).is_occupied()));
        walls.sort_by(order);
        let place = |(log_odds, cell): (f32, Cell)| {
            let at = cell.centre(maps.occupancy.cell_size());
            [at.x, at.y, dispersion.sigma(log_odds)]
        };
        let score = Score::of(dispersion, dispersion.sigma_max);
        Self {
            known_m2: score.explored_m2 - score.beyond_sigma_max_m2,
            wall_sigma_m: walls
                .get(((1.0 - WALL_SHARE) * walls.len() as f64) as usize)
                .map(|wall| dispersion.sigma(wall.0)),
            worst_place: walls.first().copied().or_else(|| seen().min_by(order)).map(place),
            faults,
        }
    }

    /// Its figures in one sentence, for a map made at this sigma_max.
    pub fn sentence(&self, sigma_max: f64) -> String {
        let mut text = format!("at one sigma, {:.0} m^2 are known within {sigma_max} m", self.known_m2);
        text.extend(self.wall_sigma_m.map(|sigma| format!(", and 95% of the walls within {sigma:.2} m")));
        text.extend(
            self.worst_place
                .map(|[x, y, sigma]| format!("; the worst place is ({x:.1}, {y:.1}), at {sigma:.2} m")),
        );
        text
    }
}
