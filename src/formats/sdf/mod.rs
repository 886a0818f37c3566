//! Reads an SDF world with its models and meshes, as Gazebo does. What it cannot use is an error.

mod element;
mod frames;
pub mod harmonic;
mod mesh;
mod model;
mod reader;
mod resources;
mod scenery;
mod section;
mod shape;
mod uri;
mod xml;

use std::collections::HashMap;
use std::path::Path;

use nalgebra::Matrix4;

use self::element::Element;
pub use self::element::MAX_METRES;
use self::reader::Reader;
use self::scenery::Scenery;
use super::InputError;
use crate::geometry::Pose;
use crate::sim::World;

/// The world of an SDF text. `path` names it in errors, and its models are sought from there.
pub fn parse(text: &str, path: &Path) -> Result<World, InputError> {
    xml::read(text, path, |root| {
        let world = world_of(root)?;
        let mut reader = Reader::new(path);
        let scope = reader.scope(world, "world")?;
        // Gazebo Classic saves under <state> where models were dragged to, and how they were resized.
        let states = world.children("state").flat_map(|state| state.children("model"));
        let states: HashMap<_, _> = states.map(|state| (state.attribute("name"), state)).collect();
        let mut scenery = Scenery::default();
        for member in &scope.members {
            let saved = |tag| states.get(member.name.as_str()).and_then(|state| state.child(tag));
            let pose = saved("pose").map_or(Ok(member.pose), Element::transform)?;
            let scale = saved("scale").map_or(Ok([1.0; 3]), Element::numbers)?;
            let placement = pose.to_homogeneous() * Matrix4::new_nonuniform_scaling(&scale.into());
            scenery.add(&member.model, &placement).map_err(|cause| member.element.fault(cause))?;
        }
        let start = world.children("frame").find(|frame| frame.attribute("name") == "start");
        let start = start.map(|frame| scope.frames.pose_of("start", frame)).transpose()?;
        Ok(scenery.into_world(start.as_ref().map(Pose::from_transform), path, reader.actors))
    })
}

/// The `<world>` of a document, or the document itself if it holds just a model.
fn world_of(root: Element) -> Result<Element, InputError> {
    root.expect_root("sdf")?;
    if let Some(second) = root.children("world").nth(1) {
        return Err(second.fault("a file may hold only one world"));
    }
    let world = root.child("world").or(root.child("model").map(|_| root));
    world.ok_or_else(|| root.fault("it holds no <world> or <model>"))
}
