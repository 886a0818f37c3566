//! A mesh as lines on the floor. Meshes are often open or wound both ways, so no inside is assumed.

use std::collections::BTreeSet;

use nalgebra::Matrix4;

use super::super::section::{Band, hull};
use super::Piece;
use crate::geometry::Point;

/// The ends of two lines count as the same point if they are closer than this.
const WELD_TOLERANCE_M: f64 = 1e-6;
/// A face whose corners differ less than this in height is level.
const LEVEL_TOLERANCE_M: f64 = 1e-4;

/// The rim of the part of each face that lies in a band, or `None` if there are more lines than `limit`.
///
/// Of level faces only the outer rim counts, so that a raised floor can be driven on.
pub fn section(
    mesh: &[Piece],
    placement: &Matrix4<f64>,
    band: Band,
    limit: usize,
) -> Option<Vec<[Point; 2]>> {
    let (mut lines, mut level) = (BTreeSet::new(), BTreeSet::new());
    for [a, b, c] in mesh.iter().flat_map(|piece| piece.placed(placement)) {
        let (bottom, top) = (a.z.min(b.z).min(c.z), a.z.max(b.z).max(c.z));
        if !band.meets(bottom, top) {
            continue;
        }
        let ends = [(a, b), (b, c), (c, a)].into_iter().filter_map(|(from, to)| band.clip(from, to));
        let rim = hull(ends.flatten().collect());
        let rim = Vec::from_iter(
            rim.iter().map(|at| [at.x, at.y].map(|metres| (metres / WELD_TOLERANCE_M).round() as i64)),
        );
        let faces_up = (b - a).cross(&(c - a)).z > 0.0;
        for (&from, &to) in rim.iter().zip(rim.iter().cycle().skip(1)).filter(|(from, to)| from != to) {
            let line = [from.min(to), from.max(to)];
            if top - bottom > LEVEL_TOLERANCE_M {
                lines.insert(line);
            } else if !level.remove(&(line, faces_up)) {
                level.insert((line, faces_up));
            }
        }
        if lines.len() + level.len() > limit {
            return None;
        }
    }
    lines.extend(level.into_iter().map(|(line, _)| line));
    Some(
        lines
            .into_iter()
            .map(|ends| ends.map(|[x, y]| Point::new(x as f64, y as f64) * WELD_TOLERANCE_M))
            .collect(),
    )
}
