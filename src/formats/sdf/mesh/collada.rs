//! COLLADA 1.4 and 1.5: the geometry that the visual scene shows, in metres.

use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

use nalgebra::{Matrix4, Unit, Vector3};

use super::super::element::Element;
use super::super::xml;
use super::polygons::Topology;
use super::{Budget, Mesh, Piece, Triangle};
use crate::formats::InputError;
use crate::formats::error::excerpt;

pub(super) fn parse(text: &str, path: &Path) -> Result<Mesh, InputError> {
    xml::read(text, path, |root| {
        root.expect_root("COLLADA")?;
        let unit = root.child("asset").and_then(|asset| asset.child("unit"));
        let metres = unit.filter(|unit| !unit.attribute("meter").is_empty()).map_or(Ok(1.0), |unit| {
            let metres = unit
                .attribute("meter")
                .parse()
                .ok()
                .filter(|metres: &f64| *metres > 0.0 && metres.is_finite());
            metres.ok_or_else(|| unit.fault("`meter` must be a number above 0"))
        })?;
        let named = root.descendants().filter(|element| !element.attribute("id").is_empty());
        let ids = named.map(|element| ((element.tag(), element.attribute("id")), element)).collect();
        let mut scene = Scene { ids, ..Scene::default() };
        let shown = root.required("scene")?.required("instance_visual_scene")?;
        scene.add_node(scene.target(shown, "url", "visual_scene")?, Matrix4::new_scaling(metres), 0)?;
        Ok(scene.pieces)
    })
}

#[derive(Default)]
struct Scene<'a> {
    /// The elements by their tag and id. The id is not enough, since exporters give a node and its geometry the same one.
    ids: HashMap<(&'a str, &'a str), Element<'a>>,
    geometries: HashMap<&'a str, Rc<[Triangle]>>,
    arrays: HashMap<&'a str, Rc<[f32]>>,
    pieces: Mesh,
    budget: Budget,
}

impl<'a> Scene<'a> {
    /// The element with some tag that an attribute points to.
    fn target(&self, from: Element<'a>, attribute: &str, tag: &'a str) -> Result<Element<'a>, InputError> {
        let url = from.attribute(attribute);
        let fault = || from.fault(format!("this file has no <{tag}> `{}`", excerpt(url)));
        self.ids.get(&(tag, url.trim_start_matches('#'))).copied().ok_or_else(fault)
    }

    fn add_node(&mut self, node: Element<'a>, parent: Matrix4<f64>, depth: usize) -> Result<(), InputError> {
        self.budget.visit(depth, 1 + node.elements().count()).map_err(|cause| node.fault(cause))?;
        let transform =
            node.elements().try_fold(parent, |so_far, step| Ok(so_far * transformation(step)?))?;
        for child in node.elements() {
            let geometry = match child.tag() {
                "node" | "instance_node" => {
                    let inner =
                        if child.tag() == "node" { child } else { self.target(child, "url", "node")? };
                    self.add_node(inner, transform, depth + 1)?;
                    continue;
                }
                "instance_geometry" => self.target(child, "url", "geometry")?,
                "instance_controller" => return Err(child.fault("a skinned mesh cannot be used")),
                _ => continue,
            };
            let id = geometry.attribute("id");
            let triangles = self.geometries.get(id).cloned().map_or_else(|| self.triangles(geometry), Ok)?;
            self.geometries.insert(id, triangles.clone());
            self.pieces.push(Piece { name: node.attribute("name").into(), transform, triangles });
        }
        Ok(())
    }

    fn triangles(&mut self, geometry: Element<'a>) -> Result<Rc<[Triangle]>, InputError> {
        let (mut triangles, mut vertices) = (vec![], None);
        let mesh = geometry.required("mesh")?;
        for primitive in mesh.elements() {
            let topology = match primitive.tag() {
                "triangles" => Topology::Triangles,
                "tristrips" => Topology::Strip,
                "trifans" => Topology::Fan,
                "polylist" | "polygons" => Topology::Polygon,
                _ => continue,
            };
            let vertices = match &mut vertices {
                Some(known) => known,
                unread => unread.insert(self.vertices(mesh.required("vertices")?)?),
            };
            for face in faces(primitive)? {
                let made = self.budget.decode(topology.count(face.len()));
                let made = made.and_then(|()| topology.triangulate(vertices, &face));
                triangles.extend(made.map_err(|cause| primitive.fault(cause))?);
            }
        }
        Ok(triangles.into())
    }

    fn vertices(&mut self, vertices: Element<'a>) -> Result<Vec<[f32; 3]>, InputError> {
        let source = self.target(input(vertices, "POSITION")?, "source", "source")?;
        let array = source.required("float_array")?;
        let accessor = source.child("technique_common").and_then(|technique| technique.child("accessor"));
        let setting = |key, default| accessor.map_or(Ok(default), |accessor| whole(accessor, key, default));
        let (stride, offset) = (setting("stride", 3)?, setting("offset", 0)?);
        if stride < 3 {
            return Err(source.fault("a position needs three numbers"));
        }
        let id = source.attribute("id");
        let numbers = self.arrays.get(id).cloned().map_or_else(|| array.list().map(Rc::from), Ok)?;
        self.arrays.insert(id, numbers.clone());
        self.budget.decode(numbers.len() / 9).map_err(|cause| source.fault(cause))?;
        let rows = numbers.get(offset..).unwrap_or_default().chunks(stride);
        Ok(rows.filter_map(|row| row.first_chunk().copied()).collect())
    }
}

/// The indices of the vertices in each list of a primitive. Its other inputs lie between them.
fn faces(primitive: Element) -> Result<Vec<Vec<usize>>, InputError> {
    let offset = whole(input(primitive, "VERTEX")?, "offset", 0)?;
    let stride =
        primitive.children("input").try_fold(0, |most, input| Ok(whole(input, "offset", 0)?.max(most)))? + 1;
    // The holes in a polygon are taken as filled.
    let lists = primitive.children("p").chain(primitive.children("ph").filter_map(|holed| holed.child("p")));
    let lists =
        lists.map(|list| Ok(Vec::from_iter(list.list::<usize>()?.into_iter().skip(offset).step_by(stride))));
    let lists: Vec<_> = lists.collect::<Result<_, InputError>>()?;
    let Some(counts) = primitive.child("vcount") else { return Ok(lists) };
    let mut indices = lists.into_iter().flatten();
    let face = |corners: usize| {
        let face = Vec::from_iter(indices.by_ref().take(corners));
        (face.len() == corners)
            .then_some(face)
            .ok_or_else(|| counts.fault("it counts more corners than there are"))
    };
    counts.list()?.into_iter().filter(|&corners| corners > 0).map(face).collect()
}

fn input<'a>(parent: Element<'a>, semantic: &str) -> Result<Element<'a>, InputError> {
    let input = parent.children("input").find(|input| input.attribute("semantic") == semantic);
    input.ok_or_else(|| parent.fault(format!("it has no <input> of {semantic}")))
}

fn whole(element: Element, key: &str, default: usize) -> Result<usize, InputError> {
    match element.attribute(key) {
        "" => Ok(default),
        text => text
            .parse::<u32>()
            .map(|number| number as usize)
            .map_err(|_| element.fault(format!("`{key}` must be a whole number"))),
    }
}

/// The transform that a child element, such as `<translate>`, applies to its node's frame.
fn transformation(step: Element) -> Result<Matrix4<f64>, InputError> {
    Ok(match step.tag() {
        "matrix" => Matrix4::from_row_slice(&step.numbers::<16>()?),
        "translate" => Matrix4::new_translation(&step.numbers::<3>()?.into()),
        "scale" => Matrix4::new_nonuniform_scaling(&step.numbers::<3>()?.into()),
        "rotate" => {
            let [x, y, z, degrees] = step.numbers()?;
            let axis = Unit::try_new(Vector3::new(x, y, z), 0.0);
            axis.map_or(Matrix4::identity(), |axis| Matrix4::from_axis_angle(&axis, degrees.to_radians()))
        }
        _ => Matrix4::identity(),
    })
}
