//! Reads the shapes of an SDF world that cross the robot's height. What it cannot use is an error.

mod element;
mod section;
mod xml;

use std::collections::HashMap;
use std::path::Path;

use nalgebra::Vector3;
use roxmltree::{Document, ParsingOptions};

use self::element::Element;
pub use self::element::MAX_METRES;
pub use self::xml::{MAX_XML_ATTRIBUTES, MAX_XML_DEPTH};
use super::InputError;
use super::error::excerpt;
use crate::geometry::Pose;
use crate::sensing::Transform;
use crate::sim::{Outline, Solid, World};

/// The most shapes of one world.
pub const MAX_SHAPES: usize = 50_000;
/// The most elements and runs of text of one document.
pub const MAX_XML_NODES: u32 = 1_000_000;

/// The world of an SDF text. `path` names it in errors.
pub fn parse(text: &str, path: &Path) -> Result<World, InputError> {
    let prepared = xml::prepare(text)
        .map_err(|(offset, cause)| InputError::at(path, text[..offset].matches('\n').count() + 1, cause))?;
    let options = ParsingOptions { nodes_limit: MAX_XML_NODES, ..Default::default() };
    let document = Document::parse_with_options(&prepared, options).map_err(|error| match error {
        roxmltree::Error::NodesLimitReached => {
            InputError::new(path, format!("it has more XML nodes than the limit of {MAX_XML_NODES}"))
        }
        roxmltree::Error::UnclosedRootNode | roxmltree::Error::UnexpectedEndOfStream => {
            InputError::at(path, text.lines().count(), format!("broken XML: {error}"))
        }
        _ => InputError::at(path, error.pos().row as usize, format!("broken XML: {error}")),
    })?;
    let root = Element::new(document.root_element(), path);
    if root.tag() != "sdf" {
        return Err(root.fault("expected <sdf> as the outermost element"));
    }
    if let Some(second) = root.children("world").nth(1) {
        return Err(second.fault("a file may hold only one world"));
    }
    let world = root.child("world").or(root.child("model").map(|_| root));
    read_world(world.ok_or_else(|| root.fault("it holds no <world> or <model>"))?)
}

fn read_world(world: Element) -> Result<World, InputError> {
    refuse_unusable(world)?;
    // Gazebo Classic saves where models were dragged to under <state>.
    let states = world.children("state").flat_map(|state| state.children("model"));
    let states: HashMap<_, _> = states.map(|state| (state.attribute("name"), state)).collect();
    let mut solids = vec![];
    for model in world.children("model") {
        let state = states.get(&model.attribute("name")).copied();
        if let Some(scale) = state.and_then(|state| state.child("scale"))
            && scale.numbers()? != [1.0; 3]
        {
            return Err(scale.fault("a scaled model cannot be used; resize its shapes instead"));
        }
        let placed = state.filter(|state| state.child("pose").is_some()).unwrap_or(model);
        read_model(model, &placed.pose("world")?, &mut solids)?;
    }
    let start = world.children("frame").find(|frame| frame.attribute("name") == "start");
    let start = start.map(|frame| frame.pose("world")).transpose()?;
    Ok(World::new(solids, start.as_ref().map(Pose::from_transform)))
}

fn refuse_unusable(parent: Element) -> Result<(), InputError> {
    let unusable = ["include", "actor", "population", "road", "xacro_include", "xacro_macro"];
    match unusable.into_iter().find_map(|tag| parent.child(tag)) {
        Some(element) => Err(cannot_use(element)),
        None => Ok(()),
    }
}

fn cannot_use(element: Element) -> InputError {
    let uri = element.child("uri").map(|uri| format!(" ({})", excerpt(&uri.text()))).unwrap_or_default();
    element.fault(format!("it cannot be used{uri}; only boxes, cylinders and spheres in this file can"))
}

fn read_model(model: Element, pose: &Transform, solids: &mut Vec<Solid>) -> Result<(), InputError> {
    refuse_unusable(model)?;
    for link in model.children("link") {
        read_link(link, &(pose * link.pose("__model__")?), solids)?;
    }
    model
        .children("model")
        .try_for_each(|inner| read_model(inner, &(pose * inner.pose("__model__")?), solids))
}

/// A link's collisions are its shapes. If it has none its visuals are, since Harmonic's LiDAR sees those.
fn read_link(link: Element, pose: &Transform, solids: &mut Vec<Solid>) -> Result<(), InputError> {
    let outline = |part: Element| footprint(part, &(pose * part.pose(link.attribute("name"))?));
    let first = solids.len();
    let has_collisions = link.child("collision").is_some();
    for part in link.children(if has_collisions { "collision" } else { "visual" }) {
        let intensity = retro(part)?;
        solids.extend(outline(part)?.map(|outline| Solid { outline, intensity }));
        if solids.len() > MAX_SHAPES {
            return Err(part.fault(format!("the world has more shapes than the limit of {MAX_SHAPES}")));
        }
    }
    // Harmonic takes `laser_retro` from the visual. It goes to the collision in the same place.
    let place = |solid: &Solid| solid.centre().map(|metres| (metres * 1e3).round() as i64);
    let places: HashMap<_, _> = (first..solids.len()).map(|index| (place(&solids[index]), index)).collect();
    for visual in link.children("visual").filter(|_| has_collisions) {
        let intensity = retro(visual)?;
        if intensity > 0.0
            && let Some(outline) = outline(visual)?
        {
            let index = places.get(&place(&Solid { outline, intensity }));
            let solid = &mut solids
                [*index.ok_or_else(|| visual.fault("it reflects, but no <collision> shares its place"))?];
            solid.intensity = solid.intensity.max(intensity);
        }
    }
    Ok(())
}

fn retro(part: Element) -> Result<f32, InputError> {
    let [intensity] = part.child("laser_retro").map_or(Ok([0.0]), Element::numbers)?;
    Ok(intensity.clamp(0.0, 1e9) as f32)
}

fn footprint(part: Element, pose: &Transform) -> Result<Option<Outline>, InputError> {
    part.within_limit(*pose)?;
    let geometry = part.required("geometry")?;
    let shape = geometry.only_child()?;
    let length = |tag| Ok::<_, InputError>(shape.required(tag)?.lengths::<1>()?[0]);
    match shape.tag() {
        "box" => Ok(section::of_box(pose, shape.required("size")?.lengths()?)),
        "cylinder" => Ok(section::of_cylinder(pose, length("radius")?, length("length")?)),
        "sphere" => Ok(section::of_sphere(pose, length("radius")?)),
        "empty" => Ok(None),
        "plane" => {
            let normal = shape.child("normal").map_or(Ok([0.0, 0.0, 1.0]), Element::numbers)?;
            let is_level = (pose.rotation * Vector3::from(normal).normalize()).z.abs() > 0.9999;
            let is_clear = is_level && !(section::FLOOR_M..section::HEIGHT_M).contains(&pose.translation.z);
            is_clear
                .then_some(None)
                .ok_or_else(|| shape.fault("a plane can be used only as a floor or a ceiling"))
        }
        _ => Err(cannot_use(shape)),
    }
}
