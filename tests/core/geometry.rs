//! Grids, rays, distances and tracks against plain reference computations.

use std::collections::{BTreeSet, HashMap};

use proptest::prelude::*;
use siren_slam::internals::geometry::*;

use crate::support::seeded;

fn cells(reach: i32) -> impl Strategy<Value = Cell> {
    (-reach..reach, -reach..reach).prop_map(|(x, y)| Cell::new(x, y))
}

fn points() -> impl Strategy<Value = Point> {
    (-3.0..3.0, -3.0..3.0).prop_map(|(x, y)| Point::new(x, y))
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn a_grid_grows_in_every_direction(writes in prop::collection::vec((cells(200), 1..100_u8), 1..60)) {
        let (mut grid, mut plain) = (Grid::new(0.1, 0), HashMap::new());
        for (cell, value) in writes {
            grid.set(cell, value);
            plain.insert(cell, value);
        }
        let tight = plain.keys().fold(Bounds::default(), |all, &cell| all.union(Bounds::around(cell, 0)));
        prop_assert_eq!(grid.bounds_where(|value| value > 0), tight);
        let window = grid.window(tight.grown(3));
        prop_assert_eq!(window.values().iter().filter(|&&value| value > 0).count(), plain.len());
        for (cell, value) in plain {
            prop_assert_eq!((grid.get(cell), window[cell]), (value, value));
        }
    }

    #[test]
    fn a_ray_visits_every_cell_on_its_way(from in points(), to in points()) {
        let visited: Vec<Cell> = cells_between(from, to, 0.1).collect();
        prop_assert!(visited.windows(2).all(|pair| pair[0].sides().contains(&pair[1])));
        for step in 0..=500 {
            prop_assert!(visited.contains(&Cell::containing(from.lerp(&to, f64::from(step) / 500.0), 0.1)));
        }
    }

    #[test]
    fn the_distance_field_is_exact_up_to_its_limit(obstacles in prop::collection::vec(cells(15), 0..12)) {
        let mut map = Raster::filled(Bounds::around(Cell::new(0, 0), 15), false);
        obstacles.iter().for_each(|&cell| map[cell] = true);
        let field = distance_field(&map, |is_obstacle| is_obstacle, 9);
        for cell in map.bounds().cells() {
            let distances = obstacles.iter().map(|other| (other.centre(1.0) - cell.centre(1.0)).norm());
            prop_assert!((f64::from(field[cell]) - distances.fold(9.0, f64::min)).abs() < 1e-5);
        }
    }

    #[test]
    fn a_pose_is_undone_by_its_inverse(position in points(), yaw in -7.0..7.0, point in points()) {
        let pose = Pose { position, yaw };
        prop_assert!((pose.inverse() * (pose * point) - point).norm() < 1e-12);
    }
}

#[test]
fn a_grid_stores_only_what_was_written_and_knows_when() {
    let mut grid = Grid::new(0.1, 0_u8);
    grid.set(Cell::new(-5000, -5000), 1);
    let revision = grid.revision();
    grid.set(Cell::new(5000, 5000), 2);
    grid.set(Cell::new(MAX_CELL_INDEX, 0), 3);
    assert_eq!(grid.tiles_since(0).count(), 2);
    let changed: Vec<_> = grid.tiles_since(revision).map(|tile| tile.get(Cell::new(5000, 5000))).collect();
    assert_eq!(changed, [Some(2)]);
}

#[test]
fn a_track_does_not_skip_to_its_way_back() {
    let mut track = Track::new(&[Point::zeros(), Point::new(3.0, 0.0), Point::new(0.0, 0.01)]);
    track.advance(Point::new(0.5, 0.01), 0.6);
    assert!((track.progress() - 0.5).abs() < 0.02);
}

proptest! {
    #![proptest_config(seeded(64))]

    #[test]
    fn runs_hold_the_cells_that_a_walk_from_a_seed_comes_to(set in prop::collection::vec(cells(8), 1..150)) {
        let mut mask = Raster::filled(Bounds::new(Cell::new(-8, -8), 16, 16), false);
        set.iter().for_each(|&cell| mask[cell] = true);
        let (mut walked, mut open) = (BTreeSet::from([set[0]]), vec![set[0]]);
        while let Some(cell) = open.pop() {
            let neighbours = Bounds::around(cell, 1).cells();
            open.extend(neighbours.filter(|&next| mask.get(next) == Some(true) && walked.insert(next)));
        }
        let whole = runs(&mask, |is_set| is_set);
        let single = Vec::from_iter(set.iter().map(|cell| Run { y: cell.y, start: cell.x, end: cell.x + 1 }));
        prop_assert_eq!(&merged_runs(single.clone()), &whole);
        // Runs may also be cut into pieces.
        for runs in [whole, Vec::from_iter(BTreeSet::from_iter(single))] {
            let joined = connected_runs(&runs, [set[0]].into_iter());
            let cells = joined.iter().flat_map(|run| (run.start..run.end).map(|x| Cell::new(x, run.y)));
            prop_assert_eq!(&BTreeSet::from_iter(cells), &walked);
        }
    }
}
