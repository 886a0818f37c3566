//! The shapes that Gazebo builds as meshes: a plane's rectangle, and extruded polylines.

use nalgebra::{UnitQuaternion, Vector3};

use super::super::element::Element;
use super::polygons::Topology;
use super::{Mesh, Piece, Triangle};
use crate::formats::InputError;

/// A rectangle along x and y, turned the shortest way from facing up to facing along `normal`.
pub(in super::super) fn rectangle([x, y]: [f64; 2], normal: &Vector3<f64>) -> Mesh {
    let corners = [[-0.5, -0.5, 0.0], [0.5, -0.5, 0.0], [0.5, 0.5, 0.0], [-0.5, 0.5, 0.0]];
    let turn = UnitQuaternion::rotation_between(&Vector3::z(), normal).unwrap_or_default();
    let transform = turn.to_homogeneous().prepend_nonuniform_scaling(&Vector3::new(x, y, 1.0));
    vec![Piece { transform, ..Piece::new("", quadrilateral(corners).into()) }]
}

/// The polylines of a `<geometry>`, if it has any. Each is closed, and rises from z = 0 to the first one's height.
pub(in super::super) fn extrude(geometry: Element) -> Result<Mesh, InputError> {
    let Some(first) = geometry.child("polyline") else { return Ok(vec![]) };
    let [height] = first.lengths("height", 1.0)?;
    let raised = |[x, y, _]: [f32; 3]| [x, y, height as f32];
    let mut triangles = vec![];
    for polyline in geometry.children("polyline") {
        let mut corners = vec![];
        for point in polyline.children("point") {
            let [x, y] = point.numbers()?;
            corners.push([x as f32, y as f32, 0.0]);
        }
        let bottom = Topology::Polygon.triangulate(&corners, &Vec::from_iter(0..corners.len()));
        let bottom = bottom.map_err(|cause| polyline.fault(cause))?;
        // Gazebo draws nothing of one that encloses no area.
        if bottom.is_empty() {
            continue;
        }
        for [a, b, c] in bottom {
            triangles.extend([[c, b, a], [a, b, c].map(raised)]);
        }
        for (&from, &to) in corners.iter().zip(corners.iter().cycle().skip(1)) {
            triangles.extend(quadrilateral([from, to, raised(to), raised(from)]));
        }
    }
    Ok(vec![Piece::new("", triangles)])
}

fn quadrilateral([a, b, c, d]: [[f32; 3]; 4]) -> [Triangle; 2] {
    [[a, b, c], [a, c, d]]
}
