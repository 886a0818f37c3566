//! Wavefront OBJ. Its materials are not read.

use super::polygons::Topology;
use super::{Budget, Mesh, Piece, broken};

pub(super) fn parse(text: &str) -> Result<Mesh, String> {
    // The limits come first. Normals, textures and materials are dropped, so that no fault in them matters.
    let (mut budget, mut geometry) = (Budget::default(), String::with_capacity(text.len()));
    for line in text.replace("\\\n", " ").lines() {
        let mut words = line.split('#').next().unwrap_or_default().split_whitespace();
        let Some(keyword @ ("v" | "f" | "o" | "g")) = words.next() else { continue };
        match keyword {
            "f" => budget.decode(Topology::Polygon.count(words.clone().count()).max(1))?,
            "o" | "g" => budget.visit(0, 1)?,
            _ => {}
        }
        let kept =
            words.map(|word| if keyword == "f" { word.split('/').next().unwrap_or(word) } else { word });
        geometry.extend(std::iter::once(keyword).chain(kept).flat_map(|word| [word, " "]).chain(["\n"]));
    }
    let options = tobj::LoadOptions { ignore_points: true, ignore_lines: true, ..Default::default() };
    let loaded = tobj::load_obj_buf(&mut geometry.as_bytes(), &options, |_| Ok(Default::default()));
    loaded.map_err(|error| broken("OBJ", error))?.0.iter().map(piece).collect()
}

fn piece(tobj::Model { mesh, name }: &tobj::Model) -> Result<Piece, String> {
    let vertices = mesh.positions.as_chunks().0;
    let mut indices = mesh.indices.iter().map(|&index| index as usize);
    let mut triangles = vec![];
    for &corners in &mesh.face_arities {
        let face = Vec::from_iter(indices.by_ref().take(corners as usize));
        triangles.extend(Topology::Polygon.triangulate(vertices, &face)?);
    }
    // Where all faces are triangles, their arities are not listed.
    triangles.extend(Topology::Triangles.triangulate(vertices, &Vec::from_iter(indices))?);
    Ok(Piece::new(name, triangles))
}
