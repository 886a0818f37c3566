//! Which cells are frontiers, and how they are grouped.

use std::collections::BTreeSet;

use proptest::prelude::*;
use siren_slam::internals::frontier::FrontierKind::{Classical, Uncertainty};
use siren_slam::internals::frontier::*;
use siren_slam::internals::geometry::*;
use siren_slam::internals::grids::*;
use siren_slam::internals::uncertainty::*;

use crate::support::{assert_close, seeded};

/// A rectangle, and the sigma with which it was seen free; an obstacle if there is none.
type Patch = (Bounds, Option<f64>);

fn paint(maps: &mut Grids, (bounds, sigma): Patch, place: impl Fn(Cell) -> Cell) {
    let log_odds = logit(Scale::planar(sigma.unwrap_or(0.2), 0.1).beta()) as f32;
    for cell in bounds.cells().map(place) {
        maps.occupancy.set(cell, if sigma.is_some() { Occupancy::FREE } else { Occupancy::OCCUPIED });
        maps.dispersion.log_odds.set(cell, log_odds);
    }
}

fn painted(patches: &[Patch], place: impl Fn(Cell) -> Cell) -> Grids {
    let mut maps = Grids::new(&MappingParams::default(), 1.0);
    patches.iter().for_each(|&patch| paint(&mut maps, patch, &place));
    maps
}

fn extract(maps: &Grids) -> Vec<Frontier> {
    FrontierExtractor::new(&FrontierParams::default()).extract(maps)
}

fn cells_of(frontiers: &[Frontier], kind: FrontierKind) -> BTreeSet<Cell> {
    let points =
        frontiers.iter().filter(|frontier| frontier.kind == kind).flat_map(|frontier| &frontier.points);
    points.map(|&point| Cell::containing(point, 0.1)).collect()
}

fn patches() -> impl Strategy<Value = Vec<Patch>> {
    let bounds = (-50..30, -50..30, 1..50, 1..50)
        .prop_map(|(x, y, width, height)| Bounds::new(Cell::new(x, y), width, height));
    prop::collection::vec((bounds, prop::option::weighted(0.8, 0.05..1.4)), 1..10)
}

/// The definition, cell by cell.
fn by_definition(maps: &Grids, kind: FrontierKind) -> BTreeSet<Cell> {
    let scale = maps.dispersion.scale();
    let u = |cell: Cell| {
        scale.uncertainty(probability(maps.dispersion.log_odds.get(cell).into()).max(scale.beta()))
    };
    let is_frontier = |cell: &Cell| match (kind, cell.sides()) {
        (Classical, sides) => sides.iter().any(|&side| maps.occupancy.get(side).is_unknown()),
        (Uncertainty, [right, left, up, down]) => {
            let rise = |a: Cell, b: Cell| (u(a).max(u(b)) - u(*cell)).max(0.0);
            rise(right, left).hypot(rise(up, down)) > 0.2
        }
    };
    let is_clear = |cell: &Cell| {
        let mut near = Bounds::around(*cell, 5)
            .cells()
            .filter(|other| (other.centre(1.0) - cell.centre(1.0)).norm() < 5.0);
        !near.any(|other| maps.occupancy.get(other).is_occupied())
    };
    let free = maps.occupancy.bounds().cells().filter(|&cell| maps.occupancy.get(cell).is_free());
    free.filter(is_frontier).filter(is_clear).collect()
}

proptest! {
    #![proptest_config(seeded(32))]

    #[test]
    fn frontiers_mirror_and_rotate_with_the_map(patches in patches()) {
        let original = extract(&painted(&patches, |cell| cell));
        let mirror: fn(Cell) -> Cell = |cell| Cell::new(-1 - cell.x, cell.y);
        for place in [mirror, |cell| Cell::new(-1 - cell.y, cell.x), |cell| Cell::new(cell.y + 7, cell.x - 13)] {
            let moved = extract(&painted(&patches, place));
            for kind in [Classical, Uncertainty] {
                prop_assert_eq!(cells_of(&moved, kind), cells_of(&original, kind).into_iter().map(place).collect());
            }
        }
    }

    #[test]
    fn following_changes_gives_the_cells_of_the_definition(patches in patches()) {
        let mut extractor = FrontierExtractor::new(&FrontierParams { min_size_m: 0.0, ..Default::default() });
        let mut maps = painted(&[], |cell| cell);
        for patch in patches {
            paint(&mut maps, patch, |cell| cell);
            let frontiers = extractor.extract(&maps);
            for kind in [Classical, Uncertainty] {
                prop_assert_eq!(cells_of(&frontiers, kind), by_definition(&maps, kind));
            }
        }
    }
}

#[test]
fn an_edge_to_the_unknown_counts_only_while_it_was_seen_well() {
    let square = Bounds::around(Cell::new(0, 0), 10);
    let count =
        |sigma: f64, kind| cells_of(&extract(&painted(&[(square, Some(sigma))], |cell| cell)), kind).len();
    assert_eq!([count(0.3, Classical), count(0.3, Uncertainty)], [80, 80]);
    assert_eq!([count(0.9, Classical), count(0.9, Uncertainty)], [80, 0]);
}

#[test]
fn a_jump_inside_the_known_map_is_an_uncertainty_frontier_alone() {
    let room = |x: i32, width: i32| Bounds::new(Cell::new(x, 0), width, 30);
    let patches = [(room(0, 60).grown(1), None), (room(0, 30), Some(0.2)), (room(30, 30), Some(0.7))];
    let frontiers = extract(&painted(&patches, |cell| cell));
    assert_eq!((frontiers.len(), frontiers[0].kind), (1, Uncertainty));
    assert!(cells_of(&frontiers, Uncertainty).iter().all(|cell| cell.x == 29));
    assert_close(frontiers[0].mean_jump, 0.7236 * 0.5, 0.01);
}

#[test]
fn a_ring_is_split_and_each_centre_lies_on_it() {
    let frontiers = extract(&painted(&[(Bounds::around(Cell::new(0, 0), 50), Some(0.9))], |cell| cell));
    assert!(frontiers.len() >= 4);
    assert!(frontiers.iter().all(|frontier| frontier.centre().amax() > 4.9));
}
