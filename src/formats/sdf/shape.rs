//! What a `<geometry>` holds, in its own frame.

use std::collections::HashMap;
use std::f64::consts::{FRAC_PI_2, TAU};
use std::path::PathBuf;

use nalgebra::{Matrix4, Point3, Vector3};

use super::element::{Element, truth};
use super::mesh::{self, Mesh, Piece};
use super::model::{Size, within};
use super::resources::Resources;
use crate::formats::InputError;
use crate::formats::error::excerpt;
use crate::geometry::{Point, direction};

/// The most that all of a world's mesh files may hold.
const MAX_MESHES_MIB: usize = 512;
/// The corners of the polygon that stands for a circle.
const CIRCLE_CORNERS: u8 = 24;
/// The bands of the polyhedron that stands for half a sphere.
const DOME_BANDS: u8 = 6;

pub(super) enum Shape {
    Box([f64; 3]),
    Cylinder {
        radius: f64,
        length: f64,
    },
    Cone {
        radius: f64,
        length: f64,
    },
    Capsule {
        radius: f64,
        length: f64,
    },
    /// An ellipsoid or a sphere, with its three radii.
    Ellipsoid([f64; 3]),
    Plane {
        normal: Vector3<f64>,
        /// The rectangle that it shows, if its size is known.
        sheet: Option<Mesh>,
    },
    Mesh(Mesh),
}

/// The mesh files that have been read.
#[derive(Default)]
pub(super) struct Meshes {
    files: HashMap<PathBuf, Mesh>,
    bytes: usize,
    /// The number of triangles in the files, including those that a submesh leaves out.
    triangles: usize,
    pieces: usize,
}

impl Shape {
    /// The shape of a `<collision>` or a `<visual>`. A size that is left out has sdformat's default.
    pub fn read(part: Element, resources: &mut Resources, meshes: &mut Meshes) -> Result<Self, InputError> {
        let geometry = part.required("geometry")?;
        if geometry.elements().all(|shape| shape.tag() == "polyline") {
            return mesh::extrude(geometry).map(Self::Mesh);
        }
        let mut shapes = geometry.elements();
        let (Some(shape), None) = (shapes.next(), shapes.next()) else {
            return Err(geometry.fault("expected one shape"));
        };
        let radius = |default| shape.lengths("radius", default).map(|[radius]| radius);
        let length = || shape.lengths("length", 1.0).map(|[length]| length);
        Ok(match shape.tag() {
            "box" => Self::Box(shape.lengths("size", 1.0)?),
            "cylinder" => Self::Cylinder { radius: radius(1.0)?, length: length()? },
            "cone" => Self::Cone { radius: radius(1.0)?, length: length()? },
            "capsule" => Self::Capsule { radius: radius(0.5)?, length: length()? },
            "sphere" => Self::Ellipsoid([radius(1.0)?; 3]),
            "ellipsoid" => Self::Ellipsoid(shape.lengths("radii", 1.0)?),
            "plane" => Self::plane(shape, part.tag() == "visual")?,
            "mesh" => Self::Mesh(meshes.read(shape, resources)?),
            "empty" => Self::Mesh(vec![]),
            _ => {
                let known = "a box, cylinder, cone, capsule, sphere, ellipsoid, plane, polyline or mesh";
                return Err(shape.fault(format!("it cannot be used; only {known} can")));
            }
        })
    }

    /// Gazebo's physics gives a plane no bounds, so only a visual one has a default size.
    fn plane(plane: Element, is_visual: bool) -> Result<Self, InputError> {
        let normal = plane.child("normal").map_or(Ok([0.0, 0.0, 1.0]), Element::numbers)?.into();
        let size = match plane.child("size") {
            Some(size) => size.numbers().ok(),
            None => is_visual.then_some([1.0; 2]),
        };
        Ok(Self::Plane { normal, sheet: size.map(|size| mesh::rectangle(size, &normal)) })
    }

    pub fn size(&self) -> Size {
        let triangles = if let Self::Mesh(mesh) = self { mesh::triangles(mesh) } else { 0 };
        Size { shapes: 1, triangles, depth: 0 }
    }

    /// Level polygons with equally many corners, from the bottom up, whose hull is a convex shape.
    pub fn rings(&self) -> Vec<Vec<Point3<f64>>> {
        let ring = |[x, y, z]: [f64; 3]| {
            let along =
                (0..CIRCLE_CORNERS).map(|step| direction(f64::from(step) * TAU / f64::from(CIRCLE_CORNERS)));
            Vec::from_iter(along.map(|along| Point3::new(along.x * x, along.y * y, z)))
        };
        // Two domes, with a gap between their equators.
        let domes = |[x, y, z]: [f64; 3], gap: f64| {
            let latitudes =
                (0..=DOME_BANDS).map(|band| direction(f64::from(band) * FRAC_PI_2 / f64::from(DOME_BANDS)));
            let at = |side: f64| move |up: Point| ring([x * up.x, y * up.x, side * (gap / 2.0 + z * up.y)]);
            latitudes.clone().rev().map(at(-1.0)).chain(latitudes.map(at(1.0))).collect()
        };
        match *self {
            Self::Box([x, y, z]) => {
                let corners = [(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)];
                [-0.5, 0.5]
                    .map(|up| corners.map(|(ahead, left)| Point3::new(ahead * x, left * y, up * z)).into())
                    .into()
            }
            Self::Cylinder { radius, length } => {
                [-0.5, 0.5].map(|up| ring([radius, radius, up * length])).into()
            }
            Self::Cone { radius, length } => {
                vec![ring([radius, radius, -length / 2.0]), ring([0.0, 0.0, length / 2.0])]
            }
            Self::Capsule { radius, length } => domes([radius; 3], length),
            Self::Ellipsoid(radii) => domes(radii, 0.0),
            Self::Plane { .. } | Self::Mesh(_) => vec![],
        }
    }
}

impl Meshes {
    /// The part of a file that a `<mesh>` asks for, at its scale.
    fn read(&mut self, element: Element, resources: &mut Resources) -> Result<Mesh, InputError> {
        let file = resources.file(element.required("uri")?)?;
        if !self.files.contains_key(&file) {
            self.bytes += file.metadata().map_or(0, |file| file.len().min(mesh::MAX_MESH_BYTES) as usize);
            within(self.bytes >> 20, MAX_MESHES_MIB, "MiB of meshes", element)?;
            let mesh = mesh::read(&file)?;
            self.triangles += mesh::triangles(&mesh);
            within(self.triangles, mesh::MAX_TRIANGLES, "triangles", element)?;
            self.files.insert(file.clone(), mesh);
        }
        let mut pieces = self.files[&file].clone();
        self.pieces += pieces.len();
        within(self.pieces, mesh::MAX_PIECES, "parts of meshes", element)?;
        let scale = element.child("scale").map_or(Ok([1.0; 3]), Element::numbers)?;
        let mut change = Matrix4::new_nonuniform_scaling(&scale.into());
        if let Some(submesh) = element.child("submesh") {
            let name = submesh.required("name")?.text();
            pieces.retain(|piece| *piece.name == name);
            if pieces.is_empty() {
                return Err(submesh.fault(format!(
                    "{} has no part named `{}`",
                    file.display(),
                    excerpt(&name)
                )));
            }
            if submesh.child("center").and_then(|flag| truth(&flag.text())) == Some(true) {
                change.prepend_translation_mut(&-middle(&pieces));
            }
        }
        pieces.iter_mut().for_each(|piece| piece.transform = change * piece.transform);
        Ok(pieces)
    }
}

/// The middle of the box around some pieces.
fn middle(pieces: &[Piece]) -> Vector3<f64> {
    let corners = pieces.iter().flat_map(|piece| piece.placed(&Matrix4::identity())).flatten();
    let empty = (Vector3::repeat(f64::INFINITY), Vector3::repeat(f64::NEG_INFINITY));
    let (low, high) = corners.fold(empty, |(low, high), at| (low.inf(&at.coords), high.sup(&at.coords)));
    (low + high) / 2.0
}
