//! Small models and meshes. Each mesh holds one wall, 1 m high, from (1, 2) to (3, 2).

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use serde_json::{Value, json};

/// A post of radius 0.1 m, 1 m along y from a frame `door`, which is 2 m along x.
pub const SHED: &str = "<sdf version='1.9'><model name='shed'><pose>0 -5 0 0 0 0</pose>
  <frame name='door'><pose>2 0 0 0 0 0</pose></frame>
  <link name='post'><pose relative_to='door'>0 1 0 0 0 0</pose><collision name='c'>
  <geometry><cylinder><radius>0.1</radius><length>1</length></cylinder></geometry></collision></link>
  <joint name='hinge'><child>post</child><pose>0 1 0 0 0 0</pose></joint></model></sdf>";
pub const CONFIG: &str = "<model><sdf version='1.4'>old.sdf</sdf><sdf version='1.10'>model.sdf</sdf>
  <sdf version='1.9'>old.sdf</sdf></model>";
/// Three sheds, whose posts stand at (2, -4), (4, -1) and (7, 8).
pub const YARD: &str = "<include><uri>model://sun</uri></include><include><uri>model://ground_plane</uri></include>
  <include><uri>model://shed</uri></include>
  <include><uri>model://shed</uri><name>second</name><pose relative_to='shed::hinge'>0 1 0 0 0 0</pose></include>
  <model name='third'><include merge='true'><uri>models/shed</uri><placement_frame>door</placement_frame>
  <pose>7 7 0 0 0 0</pose></include><frame name='step' attached_to='door'/></model>
  <frame name='start' attached_to='third::step'/>";

const CORNERS: [[f32; 3]; 4] = [[1.0, 2.0, 0.0], [3.0, 2.0, 0.0], [3.0, 2.0, 1.0], [1.0, 2.0, 1.0]];
const FACES: [[usize; 3]; 2] = [[0, 1, 2], [0, 2, 3]];

pub fn world(content: &str) -> String {
    format!("<sdf version='1.9'><world name='w'>{content}</world></sdf>")
}

pub fn mesh_model(uri: &str, more: &str) -> String {
    let geometry = format!("<geometry><mesh><uri>{uri}</uri>{more}</mesh></geometry>");
    format!("<model name='m'><link name='l'><collision name='c'>{geometry}</collision></link></model>")
}

/// A file in centimetres, whose geometry `wall` is 1 m short of its place along y.
pub fn collada(primitive: &str, nodes: &str) -> String {
    format!(
        "<?xml version='1.0'?>\n<COLLADA xmlns='http://www.collada.org/2005/11/COLLADASchema' version='1.4.1'>
        <asset><unit meter='0.01'/><up_axis>Y_UP</up_axis></asset>
        <library_geometries><geometry id='wall'><mesh><source id='p'>
        <float_array count='12'>100 100 0 300 100 0 300 100 100 100 100 100</float_array>
        <technique_common><accessor count='4' stride='3'/></technique_common></source>
        <vertices id='v'><input semantic='POSITION' source='#p'/></vertices>{primitive}</mesh></geometry>
        </library_geometries><library_visual_scenes><visual_scene id='s'>{nodes}</visual_scene>
        </library_visual_scenes><scene><instance_visual_scene url='#s'/></scene></COLLADA>"
    )
}

pub fn primitive(tag: &str, lists: &str) -> String {
    let inputs = "<input semantic='NORMAL' offset='0'/><input semantic='VERTEX' source='#v' offset='1'/>";
    format!("<{tag}>{inputs}{lists}</{tag}>")
}

pub const NODE: &str =
    "<node id='n' name='front'><translate>0 100 0</translate><instance_geometry url='#wall'/></node>";

/// The JSON and the buffer of a file whose nodes double the wall's size and then move it.
pub fn gltf() -> (Value, Vec<u8>) {
    let positions = CORNERS.iter().flat_map(|[x, y, z]| [(x - 1.0) / 2.0, y / 2.0, z / 2.0, 9.0]);
    let indices = FACES.as_flattened().iter().flat_map(|&index| (index as u16).to_le_bytes());
    let json = json!({
        "asset": {"version": "2.0"},
        "scenes": [{"nodes": [0]}],
        "nodes": [{"translation": [1, 0, 0], "children": [1]}, {"scale": [2, 2, 2], "mesh": 0}],
        "meshes": [{"primitives": [{"attributes": {"POSITION": 0}, "indices": 1}]}],
        "accessors": [
            {"bufferView": 0, "componentType": 5126, "type": "VEC3", "count": 4},
            {"bufferView": 1, "componentType": 5123, "type": "SCALAR", "count": 6},
        ],
        "bufferViews": [
            {"buffer": 0, "byteLength": 64, "byteStride": 16},
            {"buffer": 0, "byteOffset": 64, "byteLength": 12},
        ],
        "buffers": [{"byteLength": 76}],
    });
    (json, positions.flat_map(f32::to_le_bytes).chain(indices).collect())
}

/// The wall in each format, with a file's name.
pub fn walls() -> Vec<(&'static str, Vec<u8>)> {
    let vertex = |index: usize| CORNERS[index].map(|number| number.to_string()).join(" ");
    let obj = String::from_iter((0..4).map(|index| format!("v {}\n", vertex(index))));
    let facets = FACES.map(|face| {
        let corners = face.map(|index| format!("vertex {}\n", vertex(index))).concat();
        format!("facet normal 0 -1 0\nouter loop\n{corners}endloop\nendfacet\n")
    });
    let records = FACES.map(|[a, b, c]| {
        let numbers = [[0.0; 3], CORNERS[a], CORNERS[b], CORNERS[c]].into_iter().flatten();
        Vec::from_iter(numbers.flat_map(f32::to_le_bytes).chain([0, 0]))
    });
    let (mut json, buffer) = gltf();
    let chunk = |kind: &[u8], bytes: &[u8]| [&(bytes.len() as u32).to_le_bytes(), kind, bytes].concat();
    let chunks = [chunk(b"JSON", json.to_string().as_bytes()), chunk(b"BIN\0", &buffer)].concat();
    json["buffers"][0]["uri"] =
        format!("data:application/octet-stream;base64,{}", BASE64_STANDARD.encode(buffer)).into();
    let polylist = primitive("polylist", "<vcount>4</vcount><p>9 0 9 1 9 2 9 3</p>");
    vec![
        ("a.obj", format!("mtllib lost.mtl\no wall\n{obj}usemtl lost\nf 1//1 2//1 -2//1 -1//1\n").into()),
        ("a.stl", format!("solid wall\n{}endsolid wall\n", facets.concat()).into()),
        ("b.STL", [format!("{:80}", "solid wall").as_bytes(), &[2, 0, 0, 0], &records.concat()].concat()),
        ("a.DAE", collada(&polylist, NODE).into()),
        ("a.gltf", format!("{json:#}").into()),
        ("a.glb", [&b"glTF\x02\0\0\0"[..], &(chunks.len() as u32 + 12).to_le_bytes(), &chunks].concat()),
    ]
}
