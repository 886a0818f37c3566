//! The back end: loops that are closed, loops that are not, and loops that are taken back.

use siren_slam::internals::map::{Edge, Editor, Map};

use super::drive::{Drive, RING, floor, ring};

/// A short LiDAR, which leaves the long sides of the ring to odometry.
pub const CHEAP: &str = "sim.range_m=3.5 sim.imu=false sim.distance_error=0.03 sim.slip_m=0.04";

#[test]
fn closing_a_ring_corrects_the_pose_and_shrinks_the_marginals_along_it() {
    for seed in 0..4 {
        let mut drive = Drive::new(ring(), (1.0, 1.0), &format!("{CHEAP} seed={seed}"));
        drive.follow(&[RING[0], RING[1], RING[2], (1.0, 9.0)]);
        let (node, before) = (drive.graph().nodes().len() - 1, drive.estimate().sigma());
        drive.follow(&[RING[3], (7.0, 1.0)]);
        assert!(drive.error() < 0.03 && drive.estimate().sigma() < 0.03, "seed {seed}: {}", drive.error());
        assert!(drive.node(node).sigma() < before / 2.0 && drive.false_closures() == 0, "seed {seed}");
    }
}

#[test]
fn a_row_of_twin_rooms_closes_no_false_loop() {
    // Eight rooms, 3 m wide, that open on to one side of a corridor.
    let walls = (0..8).map(|room| 3.0 * f64::from(room));
    let blocks: Vec<_> = walls.flat_map(|x| [[x, 2.0, x + 1.8, 2.2], [x + 2.8, 2.0, x + 3.0, 6.0]]).collect();
    let mut closures = 0;
    for seed in 0..3 {
        let mut drive =
            Drive::new(floor([0.0, 0.0, 24.0, 6.0], &blocks), (1.0, 1.0), &format!("{CHEAP} seed={seed}"));
        for door in [0, 1, 2, 4, 7, 6, 3].map(|room| 3.0 * f64::from(room) + 2.3) {
            drive.follow(&[(door, 1.0), (door, 4.0), (door, 1.0)]);
        }
        assert!(drive.false_closures() == 0, "seed {seed}");
        closures += drive.graph().closures();
        assert!(drive.error() < 0.1, "seed {seed}: {}", drive.error());
    }
    assert!(closures > 0);
}

#[test]
fn a_loop_that_later_views_refute_is_taken_back() {
    // Two halls with the same left part. Past x = 6 the first is open and the second has a row of stalls.
    let left_part = |y: f64| [[1.0, y, 1.6, y + 0.8], [2.5, y + 4.0, 3.5, y + 5.0], [4.0, y, 4.3, y + 0.5]];
    let stalls = (0..14).flat_map(|stall| {
        let x = 6.5 + 0.9 * f64::from(stall);
        [[x, 10.0, x + 0.5, 11.9], [x, 13.1, x + 0.5, 15.0]]
    });
    let blocks = Vec::from_iter(
        [[0.0, 5.0, 20.0, 10.0]].into_iter().chain(left_part(0.0)).chain(left_part(10.0)).chain(stalls),
    );
    let mut drive = Drive::new(floor([0.0, 0.0, 20.0, 15.0], &blocks), (1.5, 2.5), "sim.range_m=3.5");
    drive.follow(&[(18.0, 2.5)]);
    let first_hall = drive.graph().nodes().len();
    let crossing = |drive: &Drive| {
        let is_in_first = |node| drive.graph().number(node) < first_hall;
        let edges = drive.graph().edges().iter();
        edges.filter(|edge| edge.is_closure() && is_in_first(edge.from) && !is_in_first(edge.to)).count()
    };

    drive.simulator.carry_to(siren_slam::internals::geometry::Pose::new(1.5, 12.5, 0.8));
    drive.follow(&[(2.5, 12.5)]);
    assert!(crossing(&drive) > 0, "the twin was not taken for the first hall");
    drive.follow(&[(14.0, 12.5)]);
    assert_eq!(crossing(&drive), 0);
    assert!(drive.is_lost() && drive.worst_wall_m() < 0.2);
}

#[test]
fn a_back_end_that_lags_holds_up_no_pose_and_closes_the_same_ring() {
    let mut drive = Drive::new(ring(), (1.0, 1.0), CHEAP);
    drive.is_back_end_detached = true;
    let (mut late_edits, mut scans) = (vec![], 0);
    drive.follow_with(&[&RING[..], &[(12.0, 1.0)]].concat(), |drive| {
        assert!(drive.nees() < 25.0, "{}", drive.nees());
        scans += 1;
        if scans % 15 == 0 {
            for edit in late_edits.drain(..) {
                drive.slam.map.apply(edit).unwrap();
            }
            let mut copy = Editor::new(Map::clone(&drive.slam.map));
            drive.slam.back_end.settle(&mut copy).unwrap();
            late_edits = copy.take_edits();
        }
    });
    let graph = drive.graph();
    let closes_the_ring =
        |edge: &Edge| edge.is_closure() && graph.number(edge.to) - graph.number(edge.from) > 100;
    assert!(graph.edges().iter().any(closes_the_ring) && drive.false_closures() == 0);
    assert!(drive.error() < 0.1, "{}", drive.error());

    // The nodes that were added meanwhile have moved with those that it solved for.
    let newest = drive.truths.len() - 1;
    assert!((drive.node(newest).pose.position - drive.truths[newest].position).norm() < 0.1);
}
