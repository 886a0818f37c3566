//! Meshes in each format, and their cut.

use siren_slam::internals::config::Config;
use siren_slam::internals::formats::{InputError, sdf};
use siren_slam::internals::geometry::{Point, Pose};
use siren_slam::internals::sim::{Simulator, World};

use super::extent;
use super::samples::{NODE, collada, gltf, mesh_model, primitive, walls, world};
use crate::cli::desk::Desk;

const WALL: [f64; 4] = [1.0, 2.0, 3.0, 2.0];

fn load(name: &str, bytes: impl AsRef<[u8]>, more: &str) -> Result<World, InputError> {
    let desk = Desk::new();
    desk.write(name, bytes);
    desk.write("the wall.bin", gltf().1);
    sdf::parse(&world(&mesh_model(name, more)), &desk.path("w.sdf"))
}

#[track_caller]
fn cut(name: &str, bytes: impl AsRef<[u8]>, more: &str) -> [f64; 4] {
    extent(&load(name, bytes, more).unwrap().solids()[0])
}

#[test]
fn every_format_gives_the_same_wall_at_its_scale() {
    for (name, bytes) in walls() {
        assert_eq!(cut(name, &bytes, ""), WALL, "{name}");
        assert_eq!(cut(name, &bytes, "<scale>2 -1 1</scale>"), [2.0, -2.0, 6.0, -2.0], "{name}");
        if let Ok(text) = String::from_utf8(bytes) {
            let saved = format!("\u{feff}\n{}", text.replace('\n', " \r\n"));
            assert_eq!(cut(name, &saved, ""), WALL, "{name}");
            assert_eq!(cut(name, Vec::from_iter(saved.encode_utf16().flat_map(u16::to_le_bytes)), ""), WALL);
        }
    }
    let mut json = gltf().0;
    json["buffers"][0]["uri"] = "the%20wall.bin".into();
    json["nodes"][0]["rotation"] = serde_json::json!([0, 0, 1, 0]);
    assert_eq!(cut("a.gltf", json.to_string(), ""), [-1.0, -2.0, 1.0, -2.0]);
}

#[test]
fn collada_has_many_primitives_and_may_show_a_geometry_twice() {
    for (tag, list) in [
        ("triangles", "9 0 9 1 9 2 9 0 9 2 9 3"),
        ("tristrips", "9 0 9 1 9 3 9 2"),
        ("trifans", "9 0 9 1 9 2 9 3"),
        ("polygons", "9 0 9 1 9 2 9 3"),
    ] {
        assert_eq!(
            cut("a.dae", collada(&primitive(tag, &format!("<p>{list}</p>")), NODE), ""),
            WALL,
            "{tag}"
        );
    }
    let moved = "<node><matrix>1 0 0 -100 0 1 0 0 0 0 1 0 0 0 0 1</matrix><rotate>0 0 1 180</rotate>
                 <instance_node url='#n'/></node><node name='back'><instance_geometry url='#wall'/></node>";
    let file = collada(&primitive("trifans", "<p>9 0 9 1 9 2 9 3</p>"), &format!("{NODE}{moved}"));
    assert_eq!(cut("a.dae", &file, ""), [-4.0, -2.0, 3.0, 2.0]);
    assert_eq!(cut("a.dae", &file, "<submesh><name>back</name></submesh>"), [1.0, 1.0, 3.0, 1.0]);
    assert_eq!(
        cut("a.dae", &file, "<submesh><name>back</name><center>true</center></submesh>"),
        [-1.0, 0.0, 1.0, 0.0]
    );
}

#[test]
fn a_face_is_seen_from_both_sides() {
    let (name, bytes) = &walls()[0];
    let mut config = Config::default();
    config.sim.range_noise_m = 0.0;
    for (y, expected) in [(0.5, 1.5), (3.0, 1.0)] {
        let world = load(name, bytes, "").unwrap();
        let scan = Simulator::new(world, &config.for_simulator(), Pose::new(2.0, y, 0.0)).sense().0;
        assert!((scan.ranges.into_iter().fold(9.0, f32::min) - expected).abs() < 1e-3);
    }
}

#[test]
fn the_doorway_in_a_concave_face_stays_open() {
    let outline = [(0, 0), (2, 0), (2, 2), (4, 2), (4, 0), (6, 0), (6, 3), (0, 3)];
    let file = outline.map(|(x, z)| format!("v {x} 0 {z}\n")).concat() + "f 1 2 3 4 5 6 7 8";
    assert!((load("a.obj", file, "").unwrap().clearance(Point::new(3.0, 0.0)) - 1.0).abs() < 1e-6);
}

#[test]
fn a_low_slab_stops_the_robot_at_its_rim_only() {
    let world = load("a.obj", "v -2 -2 0.1\nv 2 -2 0.1\nv 2 2 0.1\nv -2 2 0.1\nf 1 2 3 4", "").unwrap();
    assert!(world.solids().is_empty());
    assert_eq!([0.0, 3.0].map(|x| (world.clearance(Point::new(x, 0.0)) * 1e3).round()), [2000.0, 1000.0]);
}

#[test]
fn a_broken_mesh_is_named_with_its_fault() {
    let with = |pointer: &str, value: serde_json::Value| {
        let mut json = gltf().0;
        json["buffers"][0]["uri"] = "the wall.bin".into();
        json["extensionsRequired"] = serde_json::json!(["KHR_texture_transform"]);
        *json.pointer_mut(pointer).unwrap() = value;
        json.to_string()
    };
    for (name, text, expected) in [
        ("a.fbx", "a".into(), "COLLADA (.dae), STL, OBJ or glTF"),
        ("a.obj", "v 0 0 0\nf 1 2 3".into(), "cannot be read as OBJ"),
        ("a.obj", "v 0 0 nan\nf 1 1 1".into(), "NaN"),
        ("a.obj", "version 1\noid sha256:0".into(), "holds no faces"),
        ("a.stl", "solid a\nfacet normal 0 0".into(), "cannot be read as STL"),
        ("a.dae", collada(&primitive("triangles", "<p>0 0 0 1 0 7</p>"), NODE), "uses vertex 7, of 4"),
        ("a.dae", collada("", &NODE.replace("#wall", "#lost")), "no <geometry> `#lost`"),
        ("a.glb", "glTF".into(), "cut short"),
        ("a.gltf", with("/accessors/0/count", 5.into()), "past the end"),
        ("a.gltf", with("/buffers/0/uri", "lost.bin".into()), "`lost.bin` is not beside it"),
        ("a.gltf", with("/extensionsRequired/0", "KHR_draco_mesh_compression".into()), "without compression"),
    ] {
        let message = load(name, text, "").unwrap_err().to_string();
        assert!(message.contains(name) && message.contains(expected), "{message}");
    }
}
