//! Both maps are a function of the keyframes.

use std::sync::Arc;

use siren_slam::internals::geometry::{Cell, Location, Point, Pose, PoseEstimate};
use siren_slam::internals::grids::{Grids, Mapper, MappingParams};
use siren_slam::internals::map::{Anchor, Edit, Editor, Keyframe, Node, NodeId, Placement, Trajectory};
use siren_slam::internals::sensing::{Scan, View};
use siren_slam::internals::sim::Solid;
use siren_slam::internals::uncertainty::Score;

use super::drive::{Drive, RING, floor, ring};
use super::loops::CHEAP;
use crate::support::room_scan;

fn at(x: f64, yaw: f64, sigma: f64) -> Location {
    PoseEstimate::isotropic(Pose::new(x, 0.0, yaw), sigma * sigma).into()
}

fn node(index: u32) -> NodeId {
    NodeId { index, ..NodeId::default() }
}

fn empty_mapper() -> Mapper {
    let params = MappingParams::default();
    Mapper::new(&params, Grids::new(&params, 1.0))
}

/// A map with a node and a keyframe of one scan at each location, and the mapper that has followed it.
fn drawn(scan: &Scan, locations: &[Location]) -> (Editor, Mapper) {
    let (mut map, mut mapper) = (Editor::default(), empty_mapper());
    map.apply(Edit::Trajectory(node(0).trajectory, Trajectory::default())).unwrap();
    for (index, &location) in (0..).zip(locations) {
        let (view, scan) = (Arc::new(View::new(scan)), Arc::new(scan.clone()));
        map.apply(Edit::Node(Node { id: node(index), location, external: None, view })).unwrap();
        let placement =
            Placement { location, anchor: Some(Anchor { node: node(index), ..Anchor::default() }) };
        map.apply(Edit::Keyframe(Keyframe { id: index.into(), scan, placement, has_moved: true })).unwrap();
    }
    let edits = map.take_edits();
    mapper.follow(&map, &edits);
    (map, mapper)
}

#[test]
fn revised_keyframes_leave_the_maps_that_they_would_have_drawn_and_touch_only_their_tiles() {
    let scan = room_scan((3.0, 2.0), Point::zeros());
    let (far, near) = (at(40.0, 0.0, 0.1), at(0.0, 0.0, 0.1));
    let (mut map, mut mapper) = drawn(&scan, &[far, near, at(2.7, 0.4, 0.6), at(0.0, 0.0, 0.5)]);
    let revision = mapper.grids().occupancy.revision();
    map.apply(Edit::Solved(vec![(node(2), at(0.0, 0.0, 0.05)), (node(3), at(0.0, 0.0, 0.07))])).unwrap();
    let edits = map.take_edits();
    mapper.follow(&map, &edits);
    while mapper.is_stale() {
        assert!(mapper.redraw(1) <= 3);
    }
    let (_, expected) = drawn(&scan, &[far, near, at(0.0, 0.0, 0.05), at(0.0, 0.0, 0.07)]);
    let (maps, bounds) = ([mapper.grids(), expected.grids()], mapper.grids().occupancy.bounds());
    let [ours, theirs] = maps.map(|maps| {
        (maps.occupancy.window(bounds), maps.dispersion.log_odds.window(bounds).map(f32::to_bits))
    });
    assert!(ours == theirs);
    assert!(maps[0].occupancy.tiles_since(revision).all(|tile| tile.bounds().max.x < 200));
}

#[test]
fn a_wall_that_a_worse_scan_draws_does_not_keep_the_u_of_a_better_one() {
    let scan = room_scan((3.05, 2.05), Point::zeros());
    let (good, bad) = (at(0.0, 0.0, 0.02), at(-0.8, 0.0, 0.5));
    let (_, mapper) = drawn(&scan, &[&[good; 6][..], &[bad; 3]].concat());
    let (_, only_bad) = drawn(&scan, &[bad; 30]);
    let (ghost, floor) = (Cell::new(22, 3), Cell::new(10, 3));
    let log_odds = |mapper: &Mapper, cell| mapper.grids().dispersion.log_odds.get(cell);
    assert!(mapper.grids().occupancy.get(ghost).is_occupied());
    assert!(log_odds(&mapper, ghost) < log_odds(&only_bad, ghost) + 0.01);
    assert!(log_odds(&mapper, floor) > log_odds(&only_bad, floor) + 2.0);
}

#[test]
fn a_closure_improves_cells_that_are_not_seen_again() {
    let mut drive = Drive::new(ring(), (1.0, 1.0), CHEAP);
    drive.follow(&[RING[0], RING[1], RING[2], (1.0, 9.0)]);
    let far = |maps: &Grids| maps.dispersion.log_odds.get(maps.occupancy.cell_of(Point::new(8.0, 15.0)));
    let (before, siren) = (far(drive.maps()), Score::of(&drive.maps().dispersion, 1.0).siren);
    drive.follow(&[RING[3], (7.0, 1.0)]);
    assert!(far(drive.maps()) > before + 0.5 && Score::of(&drive.maps().dispersion, 1.0).siren > siren);
}

#[test]
fn a_door_that_has_opened_stays_open_when_the_map_is_redrawn() {
    let mut drive = Drive::new(
        floor([0.0, 0.0, 8.0, 4.0], &[[4.0, 0.0, 4.2, 1.5], [4.0, 2.5, 4.2, 4.0]]),
        (1.0, 2.0),
        "sim.range_m=8",
    );
    let door = drive.simulator.add_obstacle(Solid::wall([4.05, 1.5, 4.15, 2.5]));
    drive.follow(&[(3.0, 2.0)]);
    drive.stand(100);
    let doorway = Cell::new(40, 20);
    assert!(drive.maps().occupancy.get(doorway).is_occupied());
    drive.simulator.remove_obstacle(door);
    drive.stand(100);
    let mut redrawn = empty_mapper();
    redrawn.adopt(&drive.slam.map);
    redrawn.redraw(usize::MAX);
    assert!(
        drive.maps().occupancy.get(doorway).is_free() && redrawn.grids().occupancy.get(doorway).is_free()
    );
}
