//! Checkpoints of every format open whole. Those of formats 1 and 2 were one document.
//!
//! The release of commit 6f9fc77 wrote the fixture of that name, with a run of `pps1` for 25 m in `generated-3`. Its
//! `config` has the parameters.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde_json::{Value, json};
use siren_slam::internals::config::{Config, Profile};
use siren_slam::internals::formats::checkpoint::{self, Checkpoint};
use siren_slam::internals::geometry::{Bounds, Cell, Grid, Location, Pose, PoseEstimate};
use siren_slam::internals::grids::{Grids, Mapper};
use siren_slam::internals::map::{Anchor, EdgeKind, Map, NodeId, TrajectoryId};
use siren_slam::internals::sensing::Scan;
use siren_slam::internals::slam::{Slam, SlamSetup};

use super::{Folder, assert_same_state, fixture, fixture_folder};
use crate::cli::desk::Desk;
use crate::support::settings;

const RELEASE: &str = "6f9fc77";

fn list(value: &Value) -> &Vec<Value> {
    value.as_array().unwrap()
}

fn open(document: &Value) -> Checkpoint {
    let folder = Folder::new();
    folder.write_document("", document);
    folder.load().unwrap()
}

fn old_number(node: NodeId) -> u32 {
    assert_eq!(node.trajectory, TrajectoryId(0));
    node.index
}

fn old_anchor(anchor: Anchor) -> Value {
    json!({"node": old_number(anchor.node), "node_from_base": anchor.node_from_base})
}

/// Scans had no times.
fn old_scan(scan: &Scan) -> Value {
    let mut stored = json!(scan);
    stored.as_object_mut().unwrap().remove("time");
    stored
}

#[track_caller]
fn assert_has_cells<T: Copy, const N: usize>(grid: &Grid<T>, patches: &Value, encode: impl Fn(T) -> [u8; N]) {
    assert_eq!(grid.tiles_since(0).count(), list(patches).len());
    for patch in list(patches) {
        let [x, y, width, height] =
            ["x", "y", "width", "height"].map(|key| patch[key].as_i64().unwrap() as i32);
        let cells = grid.window(Bounds::new(Cell::new(x, y), width, height)).map(&encode);
        assert!(STANDARD.encode(cells.values().as_flattened()) == patch["data"], "the patch at {x}, {y}");
    }
}

#[test]
fn the_graph_opens_with_every_node_edge_and_keyframe() {
    let (old, slam) =
        (&fixture(RELEASE)["graph"], checkpoint::load(&fixture_folder(RELEASE)).unwrap().slam.unwrap());
    let graph = slam.map.graph();
    assert_eq!((graph.nodes().len(), graph.closures(), slam.map.trajectories().len()), (40, 7, 1));
    assert!(json!(slam.pose) == old["pose"] && graph.variance_factor() == old["variance_factor"]);
    assert!(graph.nodes().iter().map(|node| old_number(node.id)).eq(0..40));
    assert!(graph.nodes().iter().all(|node| node.external.is_none()));
    assert_eq!(Value::from_iter(graph.nodes().iter().map(|node| json!(node.location.known()))), old["nodes"]);
    assert_eq!(Value::from_iter(graph.nodes().iter().map(|node| old_scan(&node.view.scan))), old["scans"]);

    let edges = graph.edges().iter().map(|edge| {
        let mut stored = json!(edge);
        (stored["from"], stored["to"]) = (old_number(edge.from).into(), old_number(edge.to).into());
        stored
    });
    assert_eq!(Value::from_iter(edges), old["edges"]);
    let keyframes = slam.map.keyframes().map(|keyframe| {
        let anchor = old_anchor(keyframe.placement.anchor.unwrap());
        json!({"anchor": anchor, "has_moved": keyframe.has_moved, "scan": old_scan(&keyframe.scan)})
    });
    assert_eq!(Value::from_iter(keyframes), old["keyframes"]);
}

#[test]
fn so_do_the_cells_the_rows_and_the_tries() {
    let (old, state) = (fixture(RELEASE), checkpoint::load(&fixture_folder(RELEASE)).unwrap());
    assert!(state.config.as_ref() == Some(&old["config"]) && state.collisions == old["collisions"]);
    let grids = state.grids.unwrap();
    assert!(
        grids.occupancy.cell_size() == old["maps"]["cell_size"]
            && grids.dispersion.box_side == old["maps"]["box_side"]
    );
    assert_has_cells(&grids.occupancy, &old["maps"]["occupancy"], |cell| cell.0.to_le_bytes());
    assert_has_cells(&grids.dispersion.log_odds, &old["maps"]["log_odds"], f32::to_le_bytes);

    let rows = state.trajectory.unwrap().into_iter().map(|row| {
        let mut stored = json!(row);
        stored["anchor"] = old_anchor(row.anchor.unwrap());
        stored
    });
    assert_eq!(Value::from_iter(rows), old["trajectory"]);

    let mut memory = json!(state.planner.unwrap());
    let goals = memory.as_object_mut().unwrap().remove("goals").unwrap();
    let attempts = list(&goals).iter().map(|goal| {
        let (centre, frontier) = (&goal["target"]["position"], &goal["target"]["kind"]["frontier"]);
        let subject = json!({"centre": centre, "size": frontier["cells"], "landmark_sigma": frontier["landmark_sigma"]});
        json!({"subject": subject, "recent": goal["recent"], "total": goal["total"]})
    });
    memory["attempts"] = attempts.collect();
    assert_eq!((list(&goals).len(), &memory), (6, &old["planner"]));
}

#[test]
fn a_try_at_a_subject_of_no_size_is_one_at_a_place() {
    let mut document = fixture(RELEASE);
    document["planner"]["attempts"][0]["subject"]["size"] = json!(0);
    assert_eq!(json!(open(&document).planner)["goals"][0]["target"]["kind"], "place");
}

#[test]
fn an_old_state_is_saved_in_format_3_with_nothing_lost() {
    for name in ["format-1/run", "format-2/run", RELEASE] {
        let state = checkpoint::load(&fixture_folder(name)).unwrap();
        let folder = Folder::with(&state);
        assert_eq!(folder.records()[0]["format_version"], 3);
        assert_same_state(&folder.load().unwrap(), &state);
    }
}

/// Explores on for 10 m from the checkpoint in a folder, and returns the state that replaces it.
#[track_caller]
fn resume(folder: &Folder) -> Checkpoint {
    let (desk, before, path) = (Desk::new(), folder.load().unwrap(), folder.path().to_str().unwrap());
    let ended = desk.siren(&format!("explore --resume '{path}' --set mission.max_distance_m=10")).succeeded();
    assert!(!ended.stderr.contains("lost:") && !ended.stderr.contains("no parameter"), "{ended:#?}");
    let last = *before.trajectory.unwrap().last().unwrap();
    assert!(
        desk.figure(path, "explored_m2") > last.explored_m2 + 5.0
            && desk.figure(path, "path_m") > last.path_m + 9.0
    );
    assert!(
        desk.figure(path, "pose_rmse_m") < 0.2 && desk.figure(path, "collisions") == 0.0,
        "{}",
        desk.summary(path)
    );
    folder.load().unwrap()
}

#[test]
fn it_resumes_as_a_second_trajectory_that_keeps_the_first_and_its_tries() {
    let folder = Folder::new();
    std::fs::copy(fixture_folder(RELEASE).join("checkpoint.json.zst"), folder.file()).unwrap();
    let (before, after) = (folder.load().unwrap(), resume(&folder));
    let [old, new] = [&before, &after].map(|state| state.slam.as_ref().unwrap().map.graph());
    assert!(old.nodes().iter().zip(new.nodes()).all(|(old, new)| old.id == new.id));
    assert!(old.edges().iter().all(|old| new.edges().iter().any(|new| new.id() == old.id())));
    let added = &new.nodes()[old.nodes().len()..];
    assert!(
        added.len() > 5
            && added.iter().all(|node| node.id.trajectory == TrajectoryId(1) && !node.location.is_lost())
    );

    let [old, new] = [&before, &after].map(|state| json!(state.planner)["goals"].take());
    assert!(list(&new).len() > list(&old).len());
    assert!(
        list(&old).iter().zip(list(&new)).all(|(old, new)| new["total"].as_f64() >= old["total"].as_f64())
    );
}

#[test]
fn a_stored_file_of_format_3_opens_with_all_its_records_and_resumes() {
    let folder = Folder::new();
    std::fs::copy(fixture_folder("format-3").join("checkpoint.json.zst"), folder.file()).unwrap();
    let (records, state) = (folder.records(), folder.load().unwrap());
    let edits = records.iter().filter_map(|record| record["slam"]["edits"].as_array()).flatten();
    let nodes = edits.filter(|edit| edit.get("node").is_some()).count();
    let map = state.slam.unwrap().map;
    assert!(records.len() > 1 && nodes > 2 && map.graph().nodes().len() == nodes);
    assert!(map.trajectories().values().all(|trajectory| trajectory.calibration.is_some()));
    assert!(!list(&json!(state.planner)["trail"]).is_empty());
    resume(&folder);
}

/// Writes a document as the nodes of its release did: in a file for each part.
fn write_parts(folder: &Folder, document: &Value) {
    for (part, keys) in [
        (".config", &["config"][..]),
        (".filter", &["filter", "graph"]),
        (".maps", &["maps"]),
        (".planner", &["planner"]),
        (".trajectory", &["trajectory", "collisions"]),
    ] {
        let mut stored =
            json!({"format_version": document["format_version"], "config": null, "collisions": 0});
        for &key in keys {
            stored[key] = document[key].clone();
        }
        folder.write_document(part, &stored);
    }
}

#[test]
fn old_parts_load_as_the_whole_does_and_override_an_older_whole() {
    for name in ["format-1/run", RELEASE] {
        let (folder, document) = (Folder::new(), fixture(name));
        write_parts(&folder, &document);
        assert_same_state(&folder.load().unwrap(), &open(&document));
        folder.write_document("", &fixture("format-2/run"));
        assert_same_state(&folder.load().unwrap(), &open(&document));
    }
}

#[test]
fn old_parts_resume_though_the_rows_are_newer_than_the_graph() {
    let (folder, mut document) = (Folder::new(), fixture(RELEASE));
    let last = list(&document["trajectory"]).len() - 1;
    document["trajectory"][last]["anchor"]["node"] = json!(40);
    write_parts(&folder, &document);
    let rows = folder.load().unwrap().trajectory.unwrap();
    assert!(rows[last].anchor.is_none() && rows[..last].iter().all(|row| row.anchor.is_some()));
    resume(&folder);
    assert!(folder.file().exists() && !folder.path().join("checkpoint.filter.json.zst").exists());
}

fn config() -> Config {
    Config::resolve(Profile::Robot, &settings("mapping.cell_size_m=0.2 mapping.box_side_m=0.2")).unwrap()
}

/// The grids that a map's keyframes alone give.
fn drawn(map: &Map) -> Grids {
    let mut mapper = Mapper::new(&config().mapping, Grids::new(&config().mapping, 1.0));
    mapper.adopt(map);
    mapper.redraw(usize::MAX);
    mapper.grids().clone()
}

#[test]
fn a_node_with_a_sigma_of_100_m_is_lost_and_is_not_drawn() {
    let (mut document, away) = (fixture(RELEASE), Pose::new(60.0, 0.0, 0.0));
    let bounds = drawn(&open(&document).slam.unwrap().map).known_bounds();
    let old = &mut document["graph"];
    let pose = serde_json::from_value::<Pose>(old["nodes"][39]["pose"].clone()).unwrap() * away;
    let lost = |pose| json!(PoseEstimate::with_sigmas(pose, (100.0, 2.0)));
    let (scan, anchor) =
        (old["scans"][39].clone(), json!({"node": 40, "node_from_base": PoseEstimate::default()}));
    let gap = json!({"from": 39, "to": 40, "measurement": lost(away), "scan_covariance": vec![0.0; 9], "kind": "gap"});
    let keyframe = json!({"anchor": anchor, "has_moved": true, "scan": scan});
    for (key, item) in [("nodes", lost(pose)), ("scans", scan), ("edges", gap), ("keyframes", keyframe)] {
        old[key].as_array_mut().unwrap().push(item);
    }
    let folder = Folder::new();
    folder.write_document("", &document);

    let map = folder.load().unwrap().slam.unwrap().map;
    let node = &map.graph().nodes()[40];
    let arrival = map.graph().arrival(node.id).unwrap();
    assert_eq!(
        (node.location, arrival.kind, arrival.measurement.pose),
        (Location::Lost(pose), EdgeKind::Gap, away)
    );
    assert!(map.keyframes_at(node.id).count() == 1 && drawn(&map).known_bounds() == bounds);

    let after = resume(&folder);
    assert!(after.slam.unwrap().map.graph()[node.id].location.is_lost());
    let grid = after.grids.unwrap().occupancy;
    assert!(Bounds::around(grid.cell_of(pose.position), 20).cells().all(|cell| grid.get(cell).is_unknown()));
}

#[test]
fn keyframes_with_a_given_pose_are_still_drawn_there() {
    let mut document = fixture(RELEASE);
    let own = open(&document).slam.unwrap().map;
    // The other SLAM's map lies 320 cells to the right, and no two of its poses are off from ours by just the same.
    let mut given = vec![];
    for (index, keyframe) in own.keyframes().enumerate() {
        let shift = Pose::new(64.0, 1e-6 * index as f64, 0.0);
        given.push(shift * own.locate(&keyframe.placement).pose());
        document["graph"]["keyframes"][index]["anchor"]["given"] = json!(given[index]);
    }
    let setup = SlamSetup { has_external_poses: true, ..config().for_slam() };
    let slam = Slam::resume(&setup, open(&document).slam.unwrap(), None).unwrap();
    assert_eq!(slam.map.keyframes().count(), given.len());
    for (keyframe, given) in slam.map.keyframes().zip(given) {
        assert!(
            slam.map.locate(&keyframe.placement).pose().minus(given).norm() < 1e-9,
            "keyframe {}",
            keyframe.id
        );
    }

    let walls = |map: &Map, shift: i32| {
        let grid = drawn(map).occupancy;
        let occupied = grid.bounds().cells().filter(|&cell| grid.get(cell).is_occupied());
        Vec::from_iter(occupied.map(|cell| cell.offset(shift, 0)))
    };
    let (expected, found) = (walls(&own, 320), walls(&slam.map, 0));
    let shared = found.iter().filter(|cell| expected.contains(cell)).count();
    assert!(
        shared > 100 && 100 * shared >= 99 * found.len().max(expected.len()),
        "{shared} of {}",
        found.len()
    );
}
