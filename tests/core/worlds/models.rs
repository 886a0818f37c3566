//! Includes, and poses that are relative to frames.

use siren_slam::internals::formats::{InputError, load_world};
use siren_slam::internals::geometry::{Point, Pose};
use siren_slam::internals::sim::{Solid, World};

use super::samples::{CONFIG, SHED, YARD, world};
use super::{BOX, extents};
use crate::cli::desk::Desk;

fn load(shed: &str, content: &str) -> Result<World, InputError> {
    let desk = Desk::new();
    desk.write("models/shed/model.sdf", shed);
    desk.write("models/shed/model.config", CONFIG);
    desk.write("yard.world", world(content));
    load_world(desk.path("yard.world"))
}

#[test]
fn an_include_keeps_or_replaces_its_models_pose_and_shares_its_frames() {
    let world = load(SHED, YARD).unwrap();
    let posts = Vec::from_iter(world.solids().iter().map(Solid::centre));
    assert_eq!(posts, [(2.0, -4.0), (4.0, -1.0), (7.0, 8.0)].map(|(x, y)| Point::new(x, y)));
    assert_eq!(world.start(None, 0.2), Ok(Pose::new(7.0, 7.0, 0.0)));
    assert!(world.notices().is_empty());
}

#[test]
fn a_pose_may_be_relative_to_a_frame_that_comes_later() {
    let content = format!(
        "<model name='m' placement_frame='l'><pose relative_to='corner'>1 0 0 0 0 0</pose>
         <link name='l'><pose>5 5 0 0 0 0</pose><collision><pose frame='shelf'>0 0 0 0 0 0</pose>{BOX}</collision></link>
         <frame name='shelf' attached_to='l'><pose>2 0 0 0 0 0</pose></frame>
         <joint name='loose'><child>elsewhere::link</child></joint></model>
         <frame name='corner'><pose degrees='true'>10 0 0 0 0 90</pose></frame>"
    );
    assert_eq!(extents(&content), [[9.5, 2.0, 10.5, 4.0]]);
}

#[test]
fn lights_need_no_shape_and_actors_are_left_out_with_a_warning() {
    let world = load("<sdf><light name='lamp'/></sdf>", "<include><uri>model://shed</uri></include><actor/>")
        .unwrap();
    assert!(world.solids().is_empty());
    assert!(matches!(world.notices(), [notice] if notice.ends_with("actors that are left out: 1")));
}

#[test]
fn an_include_may_change_how_its_model_looks_but_not_its_collisions() {
    let removing = |tag: &str| {
        let change = format!(
            "<experimental:params><{tag} element_id='post::c' action='remove'/></experimental:params>"
        );
        load(SHED, &format!("<include><uri>model://shed</uri>{change}</include>"))
    };
    assert_eq!(removing("visual").unwrap().solids().len(), 1);
    assert!(
        removing("collision").unwrap_err().to_string().contains("<collision>: an include cannot change this")
    );
}

#[test]
fn a_fault_in_an_included_file_is_named_there() {
    let looped = SHED.replace("</model>", "<include><uri>model://shed</uri></include></model>");
    for (shed, expected) in [
        (looped, "model.sdf, line 5: <include> in model `shed`: the includes form a cycle"),
        (SHED.replace("0.1", "wide"), "model.sdf, line 4: <radius>"),
        (world(""), "model.sdf, line 1: <sdf>: it has no <model>"),
    ] {
        let message = load(&shed, YARD).unwrap_err().to_string();
        assert!(message.contains(expected), "{message}");
    }
}
