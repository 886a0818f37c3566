//! glTF 2.0, as JSON or as GLB: the geometry that its scene shows.

use std::collections::HashMap;
use std::path::Path;
use std::rc::Rc;

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use gltf_json::accessor::{ComponentType, GenericComponentType, Type};
use gltf_json::mesh::{Mode, Primitive, Semantic};
use gltf_json::root::Get;
use gltf_json::validation::Checked::Valid;
use gltf_json::{Accessor, Buffer, Index, Node, Root};
use nalgebra::{Matrix4, Quaternion, UnitQuaternion, Vector3};
use percent_encoding::percent_decode_str;

use super::polygons::Topology;
use super::{Budget, MAX_MESH_BYTES, Mesh, Piece, Triangle, broken};
use crate::formats::error::excerpt;
use crate::formats::text;

pub(super) fn parse(bytes: &[u8], path: &Path) -> Result<Mesh, String> {
    let (json, binary) = match bytes.strip_prefix(b"glTF") {
        Some(rest) => {
            let (json, rest) =
                rest.get(8..).and_then(chunk).ok_or_else(|| broken("GLB", "it is cut short"))?;
            (json, chunk(rest).map(|(binary, _)| binary))
        }
        None => (bytes, None),
    };
    let json = text::decode(json).ok_or_else(|| broken("glTF", "it is not text"))?;
    let root = Root::from_str(&json).map_err(|error| broken("glTF", error))?;
    if let Some(name) = root.extensions_required.iter().find(|name| name.contains("mesh")) {
        return Err(format!("it needs {}; export it without compression", excerpt(name)));
    }
    let mut scene = Scene {
        root: &root,
        path,
        binary,
        buffers: HashMap::new(),
        buffered: 0,
        meshes: HashMap::new(),
        pieces: vec![],
        budget: Budget::default(),
    };
    for &node in &item(&root, root.scene.unwrap_or(Index::new(0)), "scene")?.nodes {
        scene.add_node(node, Matrix4::identity(), 0)?;
    }
    Ok(scene.pieces)
}

/// The content of the GLB chunk that some bytes start with, and what follows it.
fn chunk(bytes: &[u8]) -> Option<(&[u8], &[u8])> {
    bytes.get(8..)?.split_at_checked(u32::from_le_bytes(*bytes.first_chunk()?) as usize)
}

fn item<'a, T>(root: &'a Root, index: Index<T>, kind: &str) -> Result<&'a T, String>
where
    Root: Get<T>,
{
    let number = index.value();
    root.get(index).ok_or_else(|| format!("it has no {kind} {number}"))
}

struct Scene<'a> {
    root: &'a Root,
    path: &'a Path,
    binary: Option<&'a [u8]>,
    buffers: HashMap<usize, Vec<u8>>,
    /// The total size of the buffers, in bytes.
    buffered: u64,
    meshes: HashMap<usize, Rc<[Triangle]>>,
    pieces: Mesh,
    budget: Budget,
}

impl Scene<'_> {
    fn add_node(&mut self, index: Index<Node>, parent: Matrix4<f64>, depth: usize) -> Result<(), String> {
        self.budget.visit(depth, 1)?;
        let node = item(self.root, index, "node")?;
        let transform = parent * transformation(node);
        if let Some(index) = node.mesh {
            let mesh = item(self.root, index, "mesh")?;
            if !self.meshes.contains_key(&index.value()) {
                let parts = mesh.primitives.iter().map(|primitive| self.triangles(primitive));
                let triangles = parts.collect::<Result<Vec<_>, _>>()?.concat();
                self.meshes.insert(index.value(), triangles.into());
            }
            let name = node.name.as_deref().or(mesh.name.as_deref()).unwrap_or_default().into();
            self.pieces.push(Piece { name, transform, triangles: self.meshes[&index.value()].clone() });
        }
        node.children.iter().flatten().try_for_each(|&child| self.add_node(child, transform, depth + 1))
    }

    fn triangles(&mut self, primitive: &Primitive) -> Result<Vec<Triangle>, String> {
        let (topology, positions) =
            match (&primitive.mode, primitive.attributes.get(&Valid(Semantic::Positions))) {
                (Valid(Mode::Triangles), Some(&positions)) => (Topology::Triangles, positions),
                (Valid(Mode::TriangleStrip), Some(&positions)) => (Topology::Strip, positions),
                (Valid(Mode::TriangleFan), Some(&positions)) => (Topology::Fan, positions),
                _ => return Ok(vec![]),
            };
        let positions = item(self.root, positions, "accessor")?;
        let indices = primitive.indices.map(|index| item(self.root, index, "accessor")).transpose()?;
        let triangles = topology.count(indices.unwrap_or(positions).count.0 as usize);
        self.budget.decode(triangles.max(positions.count.0 as usize / 3))?;
        let (Valid(Type::Vec3), Valid(GenericComponentType(ComponentType::F32))) =
            (&positions.type_, &positions.component_type)
        else {
            return Err("its positions are not three floats each".into());
        };
        let position = |row: &[u8]| std::array::from_fn(|axis| f32::from_le_bytes(row.as_chunks().0[axis]));
        let vertices = self.rows(positions, 12, position)?;
        let index = |row: &[u8]| row.iter().rev().fold(0, |high, &byte| high << 8 | usize::from(byte));
        let indices = match indices.map(|indices| (indices, &indices.component_type)) {
            None => Vec::from_iter(0..vertices.len()),
            Some((indices, Valid(GenericComponentType(kind)))) => self.rows(indices, kind.size(), index)?,
            Some(_) => return Err("its indices are of no known type".into()),
        };
        topology.triangulate(&vertices, &indices)
    }

    /// The elements of an accessor, each decoded from its `size` bytes.
    fn rows<T>(
        &mut self,
        accessor: &Accessor,
        size: usize,
        decode: impl Fn(&[u8]) -> T,
    ) -> Result<Vec<T>, String> {
        let view = accessor
            .buffer_view
            .filter(|_| accessor.sparse.is_none())
            .ok_or("a sparse accessor cannot be used")?;
        let view = item(self.root, view, "buffer view")?;
        let [start, skipped] = [view.byte_offset, accessor.byte_offset]
            .map(|offset| offset.map_or(0, |offset| offset.0 as usize));
        let bytes = self
            .buffer(view.buffer)?
            .get(start..)
            .and_then(|rest| rest.get(skipped..view.byte_length.0 as usize));
        let rows =
            bytes.unwrap_or_default().chunks(view.byte_stride.map_or(size, |stride| stride.0.max(size)));
        let rows = Vec::from_iter(
            rows.filter_map(|row| row.get(..size)).take(accessor.count.0 as usize).map(decode),
        );
        (rows.len() as u64 == accessor.count.0)
            .then_some(rows)
            .ok_or("an accessor reaches past the end of its buffer".into())
    }

    fn buffer(&mut self, index: Index<Buffer>) -> Result<&[u8], String> {
        let Some(uri) = &item(self.root, index, "buffer")?.uri else {
            return self.binary.ok_or("its binary chunk is missing or cut short".into());
        };
        if !self.buffers.contains_key(&index.value()) {
            let file = self.path.with_file_name("").join(&*percent_decode_str(uri).decode_utf8_lossy());
            let bytes = match uri.strip_prefix("data:").and_then(|data| data.split_once(";base64,")) {
                Some((_, data)) => BASE64_STANDARD.decode(data).map_err(|error| broken("glTF", error))?,
                None if file.is_file() => {
                    text::read_bytes(&file, MAX_MESH_BYTES).map_err(|error| error.to_string())?
                }
                None => return Err(format!("its buffer `{}` is not beside it", excerpt(uri))),
            };
            self.buffered += bytes.len() as u64;
            self.buffers.insert(index.value(), bytes);
            if self.buffered > MAX_MESH_BYTES {
                return Err(format!("its buffers are larger than the limit of {} MiB", MAX_MESH_BYTES >> 20));
            }
        }
        Ok(&self.buffers[&index.value()])
    }
}

fn transformation(node: &Node) -> Matrix4<f64> {
    let vector =
        |numbers: Option<[f32; 3]>, default| Vector3::from(numbers.unwrap_or([default; 3])).cast::<f64>();
    let rotation = Quaternion::from(node.rotation.unwrap_or_default().0.map(f64::from));
    let composed = Matrix4::new_translation(&vector(node.translation, 0.0))
        * UnitQuaternion::from_quaternion(rotation).to_homogeneous()
        * Matrix4::new_nonuniform_scaling(&vector(node.scale, 1.0));
    node.matrix.map_or(composed, |columns| Matrix4::from_column_slice(&columns).cast())
}
