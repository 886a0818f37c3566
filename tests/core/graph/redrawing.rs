//! Both maps are a function of the keyframes.

use std::sync::Arc;

use siren_slam::internals::geometry::{Cell, Point, Pose, PoseEstimate};
use siren_slam::internals::mapping::{Mapper, MappingParams, Maps};
use siren_slam::internals::sensing::Scan;
use siren_slam::internals::sim::Solid;
use siren_slam::internals::slam::{Anchor, Keyframe, KeyframeChanges};
use siren_slam::internals::uncertainty::Score;

use super::drive::{Drive, RING, floor, ring};
use super::loops::CHEAP;
use crate::support::room_scan;

fn keyframe(id: u64, scan: &Scan, pose: Pose, sigma: f64) -> Keyframe {
    let (scan, estimate) = (Arc::new(scan.clone()), PoseEstimate::isotropic(pose, sigma * sigma));
    Keyframe { id, scan, estimate, anchor: Some(Anchor::default()), has_moved: true }
}

fn drawn(keyframes: impl IntoIterator<Item = Keyframe>) -> Mapper {
    let params = MappingParams::default();
    let mut mapper = Mapper::new(&params, Maps::new(&params, 1.0));
    keyframes
        .into_iter()
        .for_each(|keyframe| mapper.apply(KeyframeChanges { added: Some(keyframe), ..Default::default() }));
    mapper
}

#[test]
fn revised_keyframes_leave_the_maps_that_they_would_have_drawn_and_touch_only_their_tiles() {
    let scan = room_scan((3.0, 2.0), Point::zeros());
    let at = |id: u64, x: f64, yaw: f64, sigma: f64| keyframe(id, &scan, Pose::new(x, 0.0, yaw), sigma);
    let mut mapper =
        drawn([at(0, 40.0, 0.0, 0.1), at(1, 0.0, 0.0, 0.1), at(2, 2.7, 0.4, 0.6), at(3, 0.0, 0.0, 0.5)]);
    let revision = mapper.maps().occupancy.revision();
    mapper.apply(KeyframeChanges {
        revised: vec![at(2, 0.0, 0.0, 0.05), at(3, 0.0, 0.0, 0.07)],
        ..Default::default()
    });
    while mapper.is_stale() {
        assert!(mapper.redraw(1) <= 3);
    }
    let expected =
        drawn([at(0, 40.0, 0.0, 0.1), at(1, 0.0, 0.0, 0.1), at(2, 0.0, 0.0, 0.05), at(3, 0.0, 0.0, 0.07)]);
    let (maps, bounds) = ([mapper.maps(), expected.maps()], mapper.maps().occupancy.bounds());
    let [ours, theirs] = maps.map(|maps| {
        (maps.occupancy.window(bounds), maps.dispersion.log_odds.window(bounds).map(f32::to_bits))
    });
    assert!(ours == theirs);
    assert!(maps[0].occupancy.tiles_since(revision).all(|tile| tile.bounds().max.x < 200));
}

#[test]
fn a_wall_that_a_worse_scan_draws_does_not_keep_the_u_of_a_better_one() {
    let scan = room_scan((3.05, 2.05), Point::zeros());
    let good = (0..6).map(|id| keyframe(id, &scan, Pose::default(), 0.02));
    let bad = (6..9).map(|id| keyframe(id, &scan, Pose::new(-0.8, 0.0, 0.0), 0.5));
    let (mapper, only_bad) = (drawn(good.chain(bad.clone())), drawn(bad.cycle().take(30)));
    let (ghost, floor) = (Cell::new(22, 3), Cell::new(10, 3));
    let log_odds = |mapper: &Mapper, cell| mapper.maps().dispersion.log_odds.get(cell);
    assert!(mapper.maps().occupancy.get(ghost).is_occupied());
    assert!(log_odds(&mapper, ghost) < log_odds(&only_bad, ghost) + 0.01);
    assert!(log_odds(&mapper, floor) > log_odds(&only_bad, floor) + 2.0);
}

#[test]
fn a_closure_improves_cells_that_are_not_seen_again() {
    let mut drive = Drive::new(ring(), (1.0, 1.0), CHEAP);
    drive.follow(&[RING[0], RING[1], RING[2], (1.0, 9.0)]);
    let far = |maps: &Maps| maps.dispersion.log_odds.get(maps.occupancy.cell_of(Point::new(8.0, 15.0)));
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
    let redrawn = drawn(drive.slam.keyframes().0.kept().cloned());
    assert!(drive.maps().occupancy.get(doorway).is_free() && redrawn.maps().occupancy.get(doorway).is_free());
}
