//! Reads the models of a world, through its includes.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::rc::Rc;

use super::element::{Element, truth};
use super::frames::{Frames, RelativePose, Vertex};
use super::model::{Link, MAX_MODEL_DEPTH, Model, Part, Size, within};
use super::resources::Resources;
use super::shape::{Meshes, Shape};
use super::xml;
use crate::formats::{InputError, text};
use crate::sensing::Transform;

/// The most links, joints, frames and models in all of a world's files.
const MAX_FRAMES: usize = 200_000;
/// The most text in all included files.
const MAX_INCLUDED_MIB: usize = 32;

/// A model in a world or in another model.
pub(super) struct Member<'a> {
    /// The `<model>` or `<include>` element that declares it.
    pub element: Element<'a>,
    pub name: String,
    pub pose: Transform,
    pub model: Rc<Model>,
}

/// What a world or a model holds.
pub(super) struct Scope<'a> {
    pub frames: Frames,
    pub members: Vec<Member<'a>>,
    links: Vec<(Element<'a>, Transform)>,
    size: Size,
}

#[derive(Default)]
pub(super) struct Reader {
    resources: Resources,
    meshes: Meshes,
    /// The model of each file that has been read. That of a light has none.
    included: HashMap<PathBuf, Option<Rc<Model>>>,
    /// The files that are being read, outermost first.
    open: Vec<PathBuf>,
    depth: usize,
    frames: usize,
    included_bytes: usize,
    /// All the shapes that are held, each counted once.
    held: Size,
    /// How many actors were left out.
    pub actors: usize,
}

impl Reader {
    pub fn new(world: &Path) -> Self {
        Self {
            resources: Resources::around(world),
            open: Vec::from_iter(world.canonicalize()),
            ..Self::default()
        }
    }

    /// The content of a world or model, which calls its own frame `root`.
    pub fn scope<'a>(&mut self, parent: Element<'a>, root: &str) -> Result<Scope<'a>, InputError> {
        let (mut vertices, mut models, mut joints, mut size) = (vec![], vec![], vec![], Size::default());
        for element in parent.elements() {
            let (name, before) = (element.attribute("name").to_string(), vertices.len() + joints.len());
            let vertex = |default: &str| {
                RelativePose::of(element, default).map(|pose| Vertex { element, name, pose, inner: None })
            };
            match element.tag() {
                "link" | "frame" => vertices.push(vertex(element.attribute("attached_to"))?),
                "joint" => {
                    joints.extend(vertex(&element.child("child").map(Element::text).unwrap_or_default()))
                }
                "model" | "include" => {
                    let Some((vertex, model)) = self.member(element)? else { continue };
                    size.grow(model.size, element)?;
                    if truth(element.attribute("merge")) == Some(true) {
                        vertices.extend(model.frames.merged(&vertex.pose, element));
                    }
                    models.push((vertices.len(), model));
                    vertices.push(vertex);
                }
                "actor" => self.actors += 1,
                _ => refuse_unusable(element)?,
            }
            self.frames += vertices.len() + joints.len() - before;
            within(self.frames, MAX_FRAMES, "links, joints, frames and models", element)?;
        }
        // A joint counts only as a frame. Classic's may hang on links that are not there, which harms no pose.
        let without_joints = vertices.len();
        vertices.append(&mut joints);
        let (frames, poses) = Frames::resolve(&vertices, root)
            .or_else(|_| Frames::resolve(&vertices[..without_joints], root))?;
        let member = |(index, model): (usize, _)| {
            let Vertex { element, name, .. } = &vertices[index];
            Member { element: *element, name: name.clone(), pose: poses[index], model }
        };
        let members = models.into_iter().map(member).collect();
        let links = vertices.iter().map(|vertex| vertex.element).zip(poses);
        Ok(Scope { frames, members, links: links.filter(|(link, _)| link.tag() == "link").collect(), size })
    }

    /// The model of a `<model>` or an `<include>`, and its place.
    fn member<'a>(&mut self, element: Element<'a>) -> Result<Option<(Vertex<'a>, Rc<Model>)>, InputError> {
        let model =
            if element.tag() == "model" { Some(self.model(element)?) } else { self.include(element)? };
        let Some(model) = model else { return Ok(None) };
        let stated = |tag| element.child(tag).map(Element::text).filter(|text| !text.is_empty());
        let mut pose =
            element.child("pose").map_or(Ok(model.pose.clone()), |_| RelativePose::of(element, ""))?;
        let placed = stated("placement_frame").unwrap_or_else(|| model.placement_frame.clone());
        pose.transform *= model.frames.pose_of(&placed, element)?.inverse();
        let name = stated("name").unwrap_or_else(|| model.name.clone());
        Ok(Some((Vertex { element, name, pose, inner: Some(model.frames.clone()) }, model)))
    }

    fn include(&mut self, include: Element) -> Result<Option<Rc<Model>>, InputError> {
        let mut changes = include.children("experimental_params").flat_map(Element::elements);
        let is_harmless =
            |change: &Element| ["visual", "material", "light", "sensor", "plugin"].contains(&change.tag());
        if let Some(change) = changes.find(|change| !is_harmless(change)) {
            return Err(change.fault("an include cannot change this; change a copy of the model instead"));
        }
        let Some(file) = self.resources.model(include.required("uri")?)? else { return Ok(None) };
        if self.open.contains(&file) {
            return Err(include.fault(format!("the includes form a cycle, back to {}", file.display())));
        }
        if let Some(known) = self.included.get(&file) {
            return Ok(known.clone());
        }
        let text = text::read(&file)?;
        self.included_bytes += text.len();
        within(self.included_bytes.div_ceil(1 << 20), MAX_INCLUDED_MIB, "MiB of included files", include)?;
        self.open.push(file.clone());
        let model = xml::read(&text, &file, |root| {
            root.expect_root("sdf")?;
            self.actors += root.children("actor").count();
            let is_bodiless =
                root.child("model").is_none() && root.child("light").or(root.child("actor")).is_some();
            if is_bodiless { Ok(None) } else { self.model(root.required("model")?).map(Some) }
        })?;
        self.open.pop();
        self.included.insert(file, model.clone());
        Ok(model)
    }

    fn model(&mut self, element: Element) -> Result<Rc<Model>, InputError> {
        self.depth += 1;
        within(self.depth, MAX_MODEL_DEPTH, "levels of models", element)?;
        let Scope { frames, members, links, mut size } = self.scope(element, "__model__")?;
        self.depth -= 1;
        size.depth += 1;
        let links = links.into_iter().map(|(link, pose)| self.link(link, &pose, &frames, &mut size));
        let nested = members.into_iter().filter(|member| member.model.size.shapes > 0);
        Ok(Rc::new(Model {
            name: element.attribute("name").into(),
            pose: RelativePose::of(element, "")?,
            placement_frame: element.attribute("placement_frame").into(),
            links: links
                .filter(|link| !matches!(link, Ok(link) if link.parts.is_empty()))
                .collect::<Result<_, _>>()?,
            nested: nested.map(|member| (member.pose, member.model)).collect(),
            frames: frames.into(),
            size,
        }))
    }

    fn link(
        &mut self,
        link: Element,
        pose: &Transform,
        frames: &Frames,
        size: &mut Size,
    ) -> Result<Link, InputError> {
        let solid = if link.child("collision").is_some() { "collision" } else { "visual" };
        let (mut parts, mut reflectors) = (vec![], vec![]);
        for element in link.elements() {
            if !["collision", "visual"].contains(&element.tag()) {
                refuse_unusable(element)?;
                continue;
            }
            let [intensity] = element.child("laser_retro").map_or(Ok([0.0]), Element::numbers)?;
            if element.tag() != solid && intensity <= 0.0 {
                continue;
            }
            let own = RelativePose::of(element, "")?;
            let pose = if own.relative_to.is_empty() {
                pose * own.transform
            } else {
                frames.place(&own, element)?
            };
            let shape = Shape::read(element, &mut self.resources, &mut self.meshes)?;
            size.grow(shape.size(), element)?;
            self.held.grow(shape.size(), element)?;
            let part = Part { pose, shape, intensity: intensity.clamp(0.0, 1e9) as f32 };
            if element.tag() == solid { &mut parts } else { &mut reflectors }.push(part);
        }
        Ok(Link { parts, reflectors })
    }
}

/// Refuses an element that would bring shapes. A xacro element is skipped only if it brings none.
fn refuse_unusable(element: Element) -> Result<(), InputError> {
    let is_bodiless = |inner: Element| match inner.tag() {
        "xacro_arg" | "xacro_property" | "xacro_if" | "xacro_unless" => true,
        "model" | "include" | "link" | "collision" | "visual" => false,
        other => !other.starts_with("xacro_"),
    };
    match element.tag() {
        "population" | "road" => Err(element.fault("it cannot be used; place its models one by one")),
        tag if tag.starts_with("xacro_") && !element.descendants().all(is_bodiless) => {
            Err(element.fault("it cannot be used; run the file through xacro first"))
        }
        _ => Ok(()),
    }
}
