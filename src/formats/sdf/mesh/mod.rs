//! Reads the triangles of COLLADA, glTF, OBJ and STL files.
//!
//! Gazebo turns no mesh by the up axis that its format or its file states, and worlds rely on that: TurtleBot3's
//! walls say `Y_UP` and rise along z. So a mesh's axes are those of its link here too.

mod collada;
mod gltf;
mod obj;
mod polygons;
mod primitives;
mod section;

use std::path::Path;
use std::rc::Rc;

use nalgebra::{Matrix4, Point3};

pub(super) use self::primitives::{extrude, rectangle};
pub(super) use self::section::section;
use crate::formats::{InputError, text};

/// The largest mesh file.
pub(super) const MAX_MESH_BYTES: u64 = 64 << 20;
/// The most triangles of one world, with each use of a mesh counted.
pub(super) const MAX_TRIANGLES: usize = 5_000_000;
/// The most nodes and pieces in the scene of one file, and the most pieces of one world.
pub(super) const MAX_PIECES: usize = 200_000;
/// The deepest nesting of a scene's nodes. A cycle ends here.
const MAX_NODE_DEPTH: usize = 64;

type Triangle = [[f32; 3]; 3];

/// Triangles that a scene may show more than once, at one of their places.
#[derive(Clone)]
pub(super) struct Piece {
    /// The name by which a `<submesh>` selects this piece.
    pub name: Rc<str>,
    /// The transform from the piece's frame to the mesh's, in metres.
    pub transform: Matrix4<f64>,
    triangles: Rc<[Triangle]>,
}

pub(super) type Mesh = Vec<Piece>;

impl Piece {
    fn new(name: &str, triangles: Vec<Triangle>) -> Self {
        Self { name: name.into(), transform: Matrix4::identity(), triangles: triangles.into() }
    }

    /// The triangles of the piece when the mesh stands at `placement`.
    pub fn placed(&self, placement: &Matrix4<f64>) -> impl Iterator<Item = [Point3<f64>; 3]> + use<'_> {
        let transform = placement * self.transform;
        let place = move |corner: [f32; 3]| transform.transform_point(&corner.map(f64::from).into());
        self.triangles.iter().map(move |corners| corners.map(place))
    }
}

pub(super) fn triangles(mesh: &[Piece]) -> usize {
    mesh.iter().map(|piece| piece.triangles.len()).sum()
}

/// The mesh of a file, whose format its extension tells.
pub(super) fn read(path: &Path) -> Result<Mesh, InputError> {
    let (bytes, text) =
        (|| text::read_bytes(path, MAX_MESH_BYTES), || text::read_within(path, MAX_MESH_BYTES));
    let fault = |cause: String| InputError::new(path, cause);
    let mesh = match path.extension().unwrap_or_default().to_string_lossy().to_lowercase().as_str() {
        "dae" => collada::parse(&text()?, path)?,
        "gltf" | "glb" => gltf::parse(&bytes()?, path).map_err(fault)?,
        "obj" => obj::parse(&text()?).map_err(fault)?,
        "stl" | "stla" | "stlb" => parse_stl(&bytes()?).map_err(fault)?,
        _ => return Err(fault("a mesh must be COLLADA (.dae), STL, OBJ or glTF (.gltf, .glb)".into())),
    };
    let mut numbers = mesh.iter().flat_map(|piece| piece.triangles.as_flattened().as_flattened());
    match triangles(&mesh) {
        0 => Err(fault("it holds no faces".into())),
        count if count > MAX_TRIANGLES => Err(fault(too_many_triangles())),
        _ if !numbers.all(|number| number.is_finite()) => Err(fault("a vertex is NaN or infinite".into())),
        _ => Ok(mesh),
    }
}

fn parse_stl(bytes: &[u8]) -> Result<Mesh, String> {
    // The header of a binary file may start with `solid` too, but such a file is not text.
    let text = text::decode(bytes)
        .filter(|text| text.contains("facet"))
        .map(|text| text.replace(|letter: char| !letter.is_ascii(), "?"));
    let scene = mesh_loader::stl::from_slice(text.as_ref().map_or(bytes, String::as_bytes));
    let piece = |solid: &mesh_loader::Mesh| {
        let faces = solid
            .faces
            .iter()
            .map(|face| polygons::corners(&solid.vertices, face.map(|index| index as usize)));
        Ok(Piece::new(&solid.name, faces.collect::<Result<_, String>>()?))
    };
    scene.map_err(|error| broken("STL", error))?.meshes.iter().map(piece).collect()
}

fn broken(format: &str, error: impl ToString) -> String {
    let words = String::from_iter(error.to_string().chars().take(200));
    format!("it cannot be read as {format}: {words}")
}

fn too_many_triangles() -> String {
    format!("it has more triangles than the limit of {MAX_TRIANGLES}")
}

/// Counts the work of unfolding a scene, whose nodes may show each other many times over.
#[derive(Default)]
struct Budget {
    steps: usize,
    triangles: usize,
}

impl Budget {
    fn visit(&mut self, depth: usize, steps: usize) -> Result<(), String> {
        self.steps += steps;
        if depth > MAX_NODE_DEPTH {
            return Err(format!(
                "its nodes form a cycle, or are nested deeper than the limit of {MAX_NODE_DEPTH}"
            ));
        }
        let fault = || format!("its scene has more parts than the limit of {MAX_PIECES}");
        (self.steps <= MAX_PIECES).then_some(()).ok_or_else(fault)
    }

    fn decode(&mut self, triangles: usize) -> Result<(), String> {
        self.triangles = self.triangles.saturating_add(triangles);
        (self.triangles <= MAX_TRIANGLES).then_some(()).ok_or_else(too_many_triangles)
    }
}
