//! How much of a view is its own. Every corner and every end of a hall has the same two or three long walls.

use crate::sensing::Surfel;

/// This many of a view's longest straight walls could be anywhere.
const COMMON_WALLS: usize = 3;
/// A surfel is on another's wall only if it is within this distance of that wall's line.
const SAME_WALL_M: f64 = 0.08;
/// Two surfels are on one wall only if the cosine between their normals is above this.
const SAME_WALL_COSINE: f64 = 0.9;
/// Each wall is sought from about this many surfels.
const SEEDS: usize = 40;

/// How many surfels lie on the view's longest walls.
pub fn common_surfels(surfels: &[Surfel]) -> usize {
    let is_on = |wall: &Surfel, surfel: &Surfel| {
        wall.normal.dot(&surfel.normal) > SAME_WALL_COSINE
            && wall.normal.dot(&(surfel.position - wall.position)).abs() < SAME_WALL_M
    };
    let mut rest = surfels.to_vec();
    for _ in 0..COMMON_WALLS {
        let seeds = rest.iter().step_by(rest.len() / SEEDS + 1).filter(|seed| seed.is_flat);
        let Some(&wall) = seeds.max_by_key(|wall| rest.iter().filter(|surfel| is_on(wall, surfel)).count())
        else {
            break;
        };
        rest.retain(|surfel| !is_on(&wall, surfel));
    }
    surfels.len() - rest.len()
}
