//! SDF files, the built-in and generated worlds, and where the robot starts.

mod meshes;
mod models;
mod primitives;
pub mod samples;

use std::path::Path;

use siren_slam::internals::config::Config;
use siren_slam::internals::control::Velocity;
use siren_slam::internals::formats::{BUILT_IN_WORLDS, InputError, load_world, sdf, text, yaml};
use siren_slam::internals::geometry::{Point, Pose};
use siren_slam::internals::sim::{Coverage, Outline, Simulator, Solid, StartError, World};

use crate::support::shared;

const BOX: &str = "<geometry><box><size>2 1 1</size></box></geometry>";
const POST: &str = "<geometry><cylinder><radius>0.1</radius><length>1</length></cylinder></geometry>";

/// A world whose content starts on line 3.
fn parse(content: &str) -> Result<World, InputError> {
    sdf::parse(
        &format!("<sdf version='1.9'>\n<world name='w'>\n{content}\n</world></sdf>"),
        Path::new("w.sdf"),
    )
}

fn model(link: &str) -> String {
    format!("<model name='m'><link name='l'>{link}</link></model>")
}

fn shape(pose: &str, geometry: &str) -> String {
    model(&format!("<collision name='c'>{pose}{geometry}</collision>"))
}

/// `[x_min, y_min, x_max, y_max]`, to a millimetre.
fn extent(solid: &Solid) -> [f64; 4] {
    let corners = solid.corners();
    let (low, high) =
        corners.iter().fold((corners[0], corners[0]), |(low, high), at| (low.inf(at), high.sup(at)));
    [low.x, low.y, high.x, high.y].map(|metres| (metres * 1e3).round() / 1e3)
}

fn extents(content: &str) -> Vec<[f64; 4]> {
    parse(content).unwrap().solids().iter().map(extent).collect()
}

#[test]
fn poses_nest_and_rotate() {
    let nested = format!(
        "<model name='outer'><pose degrees='true'>10 0 0 0 0 90</pose><model name='inner'><pose>1 0 0 0 0 0</pose>
         <link name='l'><pose relative_to='__model__'>0 2 0.5 0 0 0</pose>
         <collision name='c'><pose>3 0 0 0 0 0</pose>{BOX}</collision></link></model></model>"
    );
    assert_eq!(extents(&nested), [[7.5, 3.0, 8.5, 5.0]]);
    let quaternion = "<pose rotation_format='quat_xyzw'>0 0 0 0 0 0.70710678 0.70710678</pose>";
    assert_eq!(extents(&shape(quaternion, BOX)), [[-0.5, -1.0, 0.5, 1.0]]);
    assert_eq!(extents(&shape("<pose>0 0 0 0 1.57079632679 0</pose>", BOX)), [[-0.5, -0.5, 0.5, 0.5]]);
    assert_eq!(extents(&shape("<pose>0 0 0.2 1.57079632679 0 0</pose>", POST)), [[-0.1, -0.5, 0.1, 0.5]]);
    let dragged = "<state><model name='m'><pose>5 0 0 0 0 0</pose><scale>1 1 1</scale></model></state>";
    assert_eq!(extents(&(shape("", BOX) + dragged)), [[4.0, -0.5, 6.0, 0.5]]);
    let resized = dragged.replace("1 1 1", "2 3 1");
    assert_eq!(extents(&(shape("", BOX) + &resized)), [[3.0, -1.5, 7.0, 1.5]]);
    assert_eq!(extents(&(shape("", POST) + &resized)), [[4.8, -0.3, 5.2, 0.3]]);
}

#[test]
fn only_what_crosses_the_robots_height_counts() {
    for geometry in [BOX, POST, "<geometry><sphere><radius>0.5</radius></sphere></geometry>"] {
        let count = |z: f64| extents(&shape(&format!("<pose>0 0 {z} 0 0 0</pose>"), geometry)).len();
        assert_eq!([-0.5, -0.25, 0.65, 0.75].map(count), [0, 1, 1, 0], "{geometry}");
    }
    let plank = "<geometry><box><size>4 1 0.0001</size></box></geometry>";
    let ramp = parse(&shape("<pose degrees='1'>0 0 0 0 -45 0</pose>", plank)).unwrap();
    assert_eq!(extent(&ramp.solids()[0]), [0.2, -0.5, 0.2, 0.5]);
    assert_eq!(extent(&ramp.unseen_solids()[0]), [0.02, -0.5, 0.2, 0.5]);
    assert_eq!([ramp, parse(&shape("", BOX)).unwrap()].map(|world| world.notices().len()), [1, 0]);
    assert!(extents(&shape("<pose>0 0 343582 0 0 0</pose>", BOX)).is_empty());
}

#[test]
fn a_low_box_stops_the_robot_and_no_beam() {
    let world = parse(&shape("<pose>2 0 -0.4 0 0 0</pose>", BOX)).unwrap();
    assert!(matches!(world.notices(), [notice] if notice.ends_with("below its LiDAR at 0.2 m: 1")));
    let mut simulator = Simulator::new(world, &Config::default().for_simulator(), Pose::default());
    assert!(simulator.sense().0.ranges.iter().all(|range| range.is_infinite()));
    (0..100).for_each(|_| simulator.drive(Velocity { linear: 0.3, angular: 0.0 }));
    assert_eq!(simulator.collisions(), 1);
    assert!((0.77..=0.8).contains(&simulator.true_pose().position.x));
}

#[test]
fn round_shapes_are_cut_at_the_lidars_height() {
    for (z, geometry, [x, y]) in [
        (0.2, "<cone><radius>1</radius><length>2</length></cone>", [0.5, 0.5]),
        (0.6, "<capsule><radius>0.3</radius><length>1</length></capsule>", [0.3, 0.3]),
        (0.2, "<ellipsoid><radii>1 2 3</radii></ellipsoid>", [1.0, 2.0]),
        (0.5, "<sphere><radius>0.5</radius></sphere>", [0.4, 0.4]),
    ] {
        let content =
            shape(&format!("<pose>0 0 {z} 0 0 0</pose>"), &format!("<geometry>{geometry}</geometry>"));
        assert_eq!(extents(&content), [[-x, -y, x, y]], "{geometry}");
    }
}

#[test]
fn laser_retro_counts_on_a_collision_or_on_its_visual() {
    let part = |tag: &str, x: u8, retro: u8| {
        format!(
            "<{tag} name='{tag}{x}'><pose>{x} 0 0 0 0 0</pose><laser_retro>{retro}</laser_retro>{POST}</{tag}>"
        )
    };
    let parts =
        [part("collision", 1, 9), part("collision", 2, 0), part("collision", 3, 0), part("visual", 3, 9)];
    let world = parse(&(model(&parts.concat()) + &model(&part("visual", 4, 9)))).unwrap();
    assert_eq!(world.landmarks(), [1.0, 3.0, 4.0].map(|x| Point::new(x, 0.0)));
}

#[test]
fn what_cannot_be_used_is_named_with_its_line() {
    let wall = "<geometry><plane><normal>1 0 0</normal></plane></geometry>";
    let cases = [
        (
            shape("", "<geometry><mesh><uri>model://a.dae</uri></mesh></geometry>"),
            "in model `m`: model://a.dae was not found",
        ),
        (shape("", "<geometry><heightmap/></geometry>"), "<heightmap>"),
        ("<include><uri>model://table</uri></include>".into(), "model://table"),
        ("<model name='m'><include/></model>".into(), "<include> in model `m`"),
        (shape("", wall), "only as a floor"),
        (shape("<pose relative_to='door'>0 0 0 0 0 0</pose>", BOX), "no frame `door`"),
        ("<frame name='a' attached_to='b'/><frame name='b' attached_to='a'/>".into(), "in a cycle"),
        (format!("<xacro:if value='1'>{}</xacro:if>", shape("", BOX)), "through xacro first"),
        (shape("<pose>4000 0 0 0 0 0</pose>", BOX), "limit of 3000 m"),
        (shape("<pose>1,5 0 0 0 0 0</pose>", BOX), "expected 6 numbers, found `1,5"),
        (shape("<pose>nan 0 0 0 0 0</pose>", BOX), "expected 6 numbers"),
        (shape("", &BOX.replace("2 1", "-2 1")), "a size must lie above 0"),
        (shape("", ""), "no <geometry>"),
        ("<model name='m'></link>".into(), "broken XML"),
    ];
    for (content, expected) in cases {
        let message = parse(&content).unwrap_err().to_string();
        assert!(message.starts_with("w.sdf, line 3: ") && message.contains(expected), "{message}");
    }
}

#[test]
fn xml_that_gazebo_forgives_is_read() {
    let content = format!("<!-- a -- b <include/> -->{}<gz:extra gz:type='a>b'/>", shape("", BOX));
    let text =
        format!("\n<?xml version='1.0' encoding='UTF-16'?><sdf><world name='w'>{content}</world></sdf>");
    assert_eq!(sdf::parse(&text, Path::new("w.sdf")).unwrap().solids().len(), 1);
}

#[test]
fn text_is_read_as_people_save_it() {
    let (saved, clean) = ("café\r\n\r\nb\rc", "café\n\nb\nc");
    let utf16 =
        |text: &str, bytes: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(bytes).collect::<Vec<_>>();
    let marked = format!("\u{feff}{saved}");
    let mut forms = vec![saved.into(), marked.clone().into_bytes()];
    forms.extend(
        [saved, &marked]
            .iter()
            .flat_map(|text| [utf16(text, u16::to_le_bytes), utf16(text, u16::to_be_bytes)]),
    );
    for bytes in forms {
        assert_eq!(text::decode(&bytes).as_deref(), Some(clean));
        let (mut lines, mut streamed) = (text::Lines::new(&bytes[..], Path::new("a")), vec![]);
        while let Some((_, line)) = lines.next_line().unwrap() {
            streamed.push(line.to_string());
        }
        assert_eq!(streamed.join("\n"), clean);
    }
    assert_eq!(text::decode(b"caf\xe9").as_deref(), Some("café"));
    assert_eq!(text::decode(b"\x89PNG\0\0\0"), None);
}

fn room(left: f64, size: f64) -> [Solid; 4] {
    let (right, out) = (left + size, size + 0.2);
    [
        [left - 0.2, -0.2, right + 0.2, 0.0],
        [left - 0.2, size, right + 0.2, out],
        [left - 0.2, 0.0, left, size],
        [right, 0.0, right + 0.2, size],
    ]
    .map(Solid::wall)
}

#[test]
fn the_default_start_is_the_roomiest_spot_of_the_largest_enclosed_area() {
    for size in [6.0, 40.0] {
        let world = World::new([room(-30.0, 4.0), room(0.0, size)].concat(), None);
        let start = world.start(None, 0.2).unwrap().position;
        assert!((start - Point::new(size, size) / 2.0).norm() < size / 50.0, "{start}");
    }
    assert!(World::new(vec![], None).start(None, 0.2).unwrap().position.norm() < 0.2);
}

#[test]
fn the_default_start_is_indoors_though_a_door_stands_open() {
    // An L round a yard that is roomier than either wing, with a door to the yard and a hollow bin in it.
    let walls = |door: f64| {
        [
            [0.0, -0.2, 20.0, 0.0],
            [-0.2, -0.2, 0.0, 20.2],
            [20.0, -0.2, 20.2, 5.2],
            [0.0, 20.0, 5.2, 20.2],
            [5.0, 5.0, 5.2, 20.0],
            [5.0, 5.0, 10.0, 5.2],
            [10.0 + door, 5.0, 20.0, 5.2],
        ]
    };
    for (door, yaw) in [(0.0, 0.0), (1.0, 0.0), (1.0, 0.5), (4.0, 2.0)] {
        let turn = Pose::new(0.0, 0.0, yaw);
        let solids = walls(door).map(Solid::wall).into_iter().chain(room(25.0, 1.5));
        let solids = solids.chain([Solid::post(Point::new(60.0, 60.0), 0.3, 0.0)]).map(|solid| Solid {
            outline: Outline::Polygon(solid.corners().iter().map(|&corner| turn * corner).collect()),
            ..solid
        });
        let world = World::new(solids.collect(), None);
        let start = world.start(None, 0.2).unwrap().position;
        let at = turn.inverse() * start;
        let is_indoors = at.min() > 0.0 && at.min() < 5.0 && at.max() < 20.0;
        assert!(is_indoors && world.clearance(start) > 1.5, "door {door}, yaw {yaw}: {at}");
    }
}

#[test]
fn a_start_in_or_against_a_wall_is_refused() {
    let world = load_world("warehouse-l3").unwrap();
    let start = |x, y| world.start(Some(Pose::new(x, y, 0.0)), 0.2);
    assert_eq!(start(-15.1, 0.0), Err(StartError::InsideWall(-15.1, 0.0)));
    assert_eq!(start(0.0, 8.5), Err(StartError::InsideWall(0.0, 8.5)));
    assert!(matches!(start(-14.9, 0.0), Err(StartError::TouchesWall { .. })));
    assert_eq!(start(f64::NAN, 0.0), Err(StartError::NotFinite));
    assert_eq!(start(-14.7, 0.0), Ok(Pose::new(-14.7, 0.0, 0.0)));
}

#[test]
fn built_in_worlds_have_a_start_and_reflect_in_both_gazebos() {
    for (name, text) in BUILT_IN_WORLDS {
        let world = load_world(name).unwrap();
        assert!(world.is_built_in() && world.start(None, 0.2).is_ok(), "{name}");
        assert_eq!(text.matches("<laser_retro>").count(), 2 * world.landmarks().len(), "{name}");
    }
    assert!(!load_world(concat!(env!("CARGO_MANIFEST_DIR"), "/worlds/corridor.sdf")).unwrap().is_built_in());
    assert!(load_world("coridor").unwrap_err().to_string().contains("the nearest is `corridor`"));
}

#[test]
#[ignore = "reads the shared reference data"]
fn built_in_worlds_have_the_papers_geometry() {
    let read = |name| yaml::parse(&text::read(&shared(name)).unwrap()).unwrap();
    let (warehouse, corridor) = (read("paper/warehouse.yaml"), read("paper/corridor.yaml"));
    let layouts =
        (1..=4).map(|n| (format!("warehouse-l{n}"), &warehouse, &warehouse["layouts"][format!("L{n}")]));
    for (name, plan, layout) in layouts.chain([("corridor".into(), &corridor, &corridor)]) {
        let world = load_world(&name).unwrap();
        let (posts, walls): (Vec<_>, Vec<_>) = world.solids().iter().partition(|solid| solid.intensity > 0.0);
        assert_eq!(serde_json::json!(Vec::from_iter(walls.into_iter().map(extent))), plan["walls"], "{name}");
        let point = |at: &serde_json::Value| Point::new(at[0].as_f64().unwrap(), at[1].as_f64().unwrap());
        let is_kept =
            |at: &&serde_json::Value| layout["without"].as_array().is_none_or(|gone| !gone.contains(at));
        let radius = plan["landmark_radius"].as_f64().unwrap();
        let expected = plan["landmarks"].as_array().unwrap().iter().filter(is_kept);
        let expected = expected.map(|at| Outline::Circle { centre: point(at), radius });
        assert!(posts.iter().map(|post| post.outline.clone()).eq(expected), "{name}");
        assert_eq!(world.start(None, 0.2), Ok(Pose { position: point(&layout["start"]), yaw: 0.0 }));
    }
}

#[test]
fn generated_worlds_differ_and_are_wholly_in_reach() {
    let area = |solid: &Solid| {
        let [left, bottom, right, top] = extent(solid);
        (right - left) * (top - bottom)
    };
    for seed in 0..100 {
        let world = load_world(format!("generated-{seed}")).unwrap();
        assert_eq!(world.solids(), World::generate(seed).solids());
        assert_ne!(world.solids(), World::generate(seed + 1).solids());
        let start = world.start(None, 0.2).unwrap().position;
        assert!(world.landmarks().iter().any(|post| (post - start).norm() < 3.0), "seed {seed}");
        assert!((5..=30).contains(&world.landmarks().len()), "seed {seed}: {}", world.landmarks().len());

        let [_, _, right, top] = extent(&world.solids()[1]);
        let free = 4.0 * (right - 0.2) * (top - 0.2) - world.solids()[4..].iter().map(area).sum::<f64>();
        let in_reach = Coverage::new(&world, start, 0.1, 0.2).area_in_reach_m2();
        assert!(
            (300.0..700.0).contains(&in_reach) && in_reach > 0.96 * free,
            "seed {seed}: {in_reach} of {free}"
        );
    }
}
