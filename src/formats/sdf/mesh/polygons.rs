//! Faces, as lists of indices, into triangles.

use earcut::Earcut;
use earcut::utils3d::project3d_to_2d;

use super::Triangle;

/// The most corners of one polygon.
const MAX_CORNERS: usize = 1000;

/// How a list of corners makes faces.
#[derive(Clone, Copy)]
pub(super) enum Topology {
    Triangles,
    Strip,
    Fan,
    /// One flat face, which may be concave.
    Polygon,
}

impl Topology {
    /// How many triangles a list of some length makes.
    pub fn count(self, corners: usize) -> usize {
        if matches!(self, Self::Triangles) { corners / 3 } else { corners.saturating_sub(2) }
    }

    pub fn triangulate(self, vertices: &[[f32; 3]], indices: &[usize]) -> Result<Vec<Triangle>, String> {
        let places: Vec<[usize; 3]> = match self {
            Self::Polygon if indices.len() > 3 => ears(vertices, indices)?,
            _ => Vec::from_iter((0..self.count(indices.len())).map(|face| match self {
                Self::Triangles => [3 * face, 3 * face + 1, 3 * face + 2],
                Self::Strip => [face + face % 2, face + 1 - face % 2, face + 2],
                Self::Fan | Self::Polygon => [0, face + 1, face + 2],
            })),
        };
        places.into_iter().map(|face| corners(vertices, face.map(|place| indices[place]))).collect()
    }
}

fn vertex(vertices: &[[f32; 3]], index: usize) -> Result<[f32; 3], String> {
    let found =
        vertices.get(index).ok_or_else(|| format!("a face uses vertex {index}, of {}", vertices.len()))?;
    found
        .iter()
        .all(|number| number.is_finite())
        .then_some(*found)
        .ok_or_else(|| "a vertex is NaN or infinite".into())
}

pub(super) fn corners(vertices: &[[f32; 3]], [a, b, c]: [usize; 3]) -> Result<Triangle, String> {
    Ok([vertex(vertices, a)?, vertex(vertices, b)?, vertex(vertices, c)?])
}

/// Triangulates a face by ear clipping, since a fan would close the doorway in a wall that is one face.
fn ears(vertices: &[[f32; 3]], indices: &[usize]) -> Result<Vec<[usize; 3]>, String> {
    if indices.len() > MAX_CORNERS {
        return Err(format!("a face has more corners than the limit of {MAX_CORNERS}"));
    }
    let ring = indices.iter().map(|&index| Ok(vertex(vertices, index)?.map(f64::from)));
    let ring = ring.collect::<Result<Vec<_>, String>>()?;
    let (mut flat, mut places) = (vec![], Vec::<usize>::new());
    if project3d_to_2d(&ring, ring.len(), &mut flat) {
        Earcut::new().earcut(flat, &[], &mut places);
    }
    Ok(places.as_chunks().0.into())
}
