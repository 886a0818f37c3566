//! Whoever applies the same edits has the same map, and an invalid edit changes nothing.

use std::sync::LazyLock;

use siren_slam::internals::geometry::{Location, Pose, PoseEstimate};
use siren_slam::internals::map::{
    Anchor, Edge, EdgeKind, Edit, Editor, Keyframe, Map, MapError, Node, NodeId, Placement, TrajectoryId,
};

use super::map_differences;
use crate::graph::{Drive, LAP, furnished_room};

/// The edits of a drive, and copies of its map along the way. The last copy is the final map.
struct History {
    edits: Vec<Edit>,
    copies: Vec<Map>,
}

/// A lap that closes a loop, a standstill that drops keyframes, and a kidnap from which the robot recovers.
static HISTORY: LazyLock<History> = LazyLock::new(|| {
    let mut drive = Drive::new(furnished_room(), (1.5, 1.5), "sim.beams=180");
    let (mut copies, mut scans) = (vec![], 0);
    let mut copy = |drive: &mut Drive| {
        scans += 1;
        if scans % 25 == 0 || drive.is_lost() {
            copies.push(Map::clone(&drive.slam.map));
        }
    };
    drive.follow_with(&LAP, &mut copy);
    drive.stand(60);
    drive.simulator.carry_to(Pose::new(8.0, 4.5, 2.0));
    drive.follow_with(&[(8.0, 1.5)], &mut copy);
    drive.maps();
    copies.push(Map::clone(&drive.slam.map));

    assert!(
        drive.graph().closures() > 0 && drive.graph().edges().iter().any(|edge| edge.kind == EdgeKind::Gap)
    );
    assert!(drive.slam.map.trajectories().len() > 1 && !drive.is_lost());
    assert!(drive.edits.iter().any(|edit| matches!(edit, Edit::RemoveKeyframe(_))));
    History { edits: drive.edits, copies }
});

fn final_map() -> &'static Map {
    HISTORY.copies.last().unwrap()
}

/// Checks that some edits turn one map into another, as they are and after a trip through JSON.
#[track_caller]
fn assert_lead(edits: &[Edit], from: &Map, to: &Map) {
    let sent: Vec<Edit> = serde_json::from_str(&serde_json::to_string(edits).unwrap()).unwrap();
    for edits in [edits, &sent] {
        let mut map = from.clone();
        for edit in edits {
            map.apply(edit).unwrap();
        }
        assert_eq!(map_differences(&map, to), [""; 0]);
        assert_eq!(to.edits_since(&map).len(), 0);
    }
}

#[test]
fn the_edits_as_they_were_made_give_the_map() {
    assert_lead(&HISTORY.edits, &Map::default(), final_map());
}

#[test]
fn the_edits_since_an_empty_map_give_it_in_fewer() {
    let edits = final_map().edits_since(&Map::default());
    assert_lead(&edits, &Map::default(), final_map());
    assert!(edits.len() < HISTORY.edits.len());
}

#[test]
fn the_edits_since_any_earlier_copy_bring_it_up_to_date() {
    assert!(HISTORY.copies.len() > 5);
    for pair in HISTORY.copies.windows(2) {
        assert_lead(&pair[1].edits_since(&pair[0]), &pair[0], &pair[1]);
        assert_lead(&final_map().edits_since(&pair[0]), &pair[0], final_map());
    }
}

#[test]
fn so_they_do_after_the_edits_that_are_rare_in_a_drive() {
    let before = final_map();
    let (nodes, edges) = (before.graph().nodes(), before.graph().edges());
    let closure = edges.iter().find(|edge| edge.is_closure()).unwrap();
    let mut map = before.clone();
    for edit in [
        Edit::RemoveEdge(closure.id()),
        Edit::Edge(Edge::gap(edges[1].from, edges[1].to, edges[1].measurement.pose)),
        Edit::VarianceFactor(2.5 * before.graph().variance_factor()),
        Edit::Probation(Some(nodes[3].id)),
        Edit::ExternalPoses(vec![(nodes[2].id, Some(Pose::new(1.0, 2.0, 0.3)))]),
        Edit::Solved(vec![(nodes[4].id, Location::Lost(Pose::new(9.0, 9.0, 1.0)))]),
    ] {
        let last = map.clone();
        map.apply(&edit).unwrap();
        assert!(!map_differences(&map, &last).is_empty(), "{edit:?}");
        assert_lead(&map.edits_since(&last), &last, &map);
        assert_lead(&map.edits_since(before), before, &map);
    }
}

#[test]
fn a_closure_along_a_bare_corridor_is_taken_though_its_scans_part_rounds_to_below_zero() {
    let mut edge = final_map().graph().edges()[0];
    edge.measurement.covariance.m11 = 100.0;
    edge.scan_covariance.m11 = -1e-7;
    assert_eq!(final_map().clone().apply(&Edit::Edge(edge)), Ok(()));
    edge.scan_covariance.m11 = -1.0;
    assert_eq!(final_map().clone().apply(&Edit::Edge(edge)), Err(MapError::BadNumber));
}

#[test]
fn an_invalid_edit_is_refused_by_its_fault_and_changes_nothing() {
    let whole = final_map();
    let (node, edge) = (&whole.graph().nodes()[1], whole.graph().edges()[0]);
    let keyframe = whole.keyframes().next().unwrap();
    let (unknown, stranger) =
        (NodeId { index: 999, ..node.id }, NodeId { trajectory: TrajectoryId(99), index: 0 });
    let (elsewhere, nowhere) = (Pose::new(3.0, 3.0, 0.0), Pose::new(f64::NAN, 0.0, 0.0));
    let negative = PoseEstimate::isotropic(elsewhere, -1.0);
    let anchored = |anchor| {
        let placement = Placement { anchor: Some(anchor), ..keyframe.placement };
        Edit::Keyframe(Keyframe { placement, ..keyframe.clone() })
    };
    let far = PoseEstimate { pose: Pose::new(300.0, 0.0, 0.0), ..edge.measurement };
    let mut trajectory = whole.trajectories()[&node.id.trajectory].clone();
    trajectory.calibration.as_mut().unwrap().imu.noise = -1.0;
    // An edit of several nodes is valid in its first, which must not be moved either.
    let moved = (node.id, Location::Lost(elsewhere));
    let cases = [
        (Edit::Node(Node { id: stranger, ..node.clone() }), MapError::UnknownTrajectory),
        (Edit::Node(node.clone()), MapError::DuplicateNode),
        (Edit::Edge(Edge { from: unknown, ..edge }), MapError::UnknownNode),
        (Edit::Edge(Edge { to: unknown, ..edge }), MapError::UnknownNode),
        (Edit::Solved(vec![moved, (unknown, node.location)]), MapError::UnknownNode),
        (Edit::ExternalPoses(vec![(node.id, Some(elsewhere)), (unknown, None)]), MapError::UnknownNode),
        (Edit::Probation(Some(unknown)), MapError::UnknownNode),
        (anchored(Anchor { node: unknown, ..Anchor::default() }), MapError::UnknownNode),
        (Edit::Edge(Edge { from: edge.to, to: edge.from, ..edge }), MapError::BackwardEdge),
        (Edit::Edge(Edge { from: edge.to, ..edge }), MapError::BackwardEdge),
        (Edit::Edge(Edge { measurement: far, ..edge }), MapError::LongEdge),
        (Edit::VarianceFactor(0.0), MapError::BadVarianceFactor),
        (Edit::VarianceFactor(f64::NAN), MapError::BadVarianceFactor),
        (Edit::Trajectory(node.id.trajectory, trajectory), MapError::BadNumber),
        (Edit::Trajectory(TrajectoryId(u32::MAX), Default::default()), MapError::BadNumber),
        (Edit::Node(Node { id: unknown, location: negative.into(), ..node.clone() }), MapError::BadNumber),
        (Edit::Node(Node { id: unknown, external: Some(nowhere), ..node.clone() }), MapError::BadNumber),
        (Edit::Edge(Edge { measurement: negative, ..edge }), MapError::BadNumber),
        (Edit::Edge(Edge { scan_covariance: negative.covariance, ..edge }), MapError::BadNumber),
        (Edit::Solved(vec![moved, (edge.from, Location::Lost(nowhere))]), MapError::BadNumber),
        (Edit::ExternalPoses(vec![(node.id, Some(nowhere))]), MapError::BadNumber),
        (anchored(Anchor { node: node.id, node_from_base: negative }), MapError::BadNumber),
        (Edit::Keyframe(Keyframe { id: u64::MAX, ..keyframe.clone() }), MapError::BadNumber),
    ];
    let mut map = Editor::new(whole.clone());
    for (case, (edit, error)) in cases.into_iter().enumerate() {
        assert_eq!(map.apply(edit), Err(error), "case {case}");
        assert_eq!(map_differences(&map, whole), [""; 0], "case {case}");
        assert!(
            map.graph().revision() == whole.graph().revision() && map.take_edits().is_empty(),
            "case {case}"
        );
    }
}
