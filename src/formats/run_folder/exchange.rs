//! graph.g2o and trajectory.tum, which GTSAM and evo read.

use std::fmt::Write;

use super::Row;
use crate::formats::lost;
use crate::geometry::Pose;
use crate::map::{Edge, PoseGraph};
use crate::slam::constraint;

/// A line for each node, and one for each edge with the upper triangle of its information.
pub(super) fn g2o(graph: &PoseGraph) -> String {
    let words = |Pose { position, yaw }: Pose| format!("{} {} {yaw}", position.x, position.y);
    let mut text = String::new();
    for (id, node) in graph.nodes().iter().enumerate() {
        let _ = writeln!(text, "VERTEX_SE2 {id} {}", words(node.on_map().pose()));
    }
    for edge in graph.edges() {
        let edge = constraint(graph, &Edge { measurement: lost::measurement(edge), ..*edge });
        let upper =
            [(0, 0), (0, 1), (0, 2), (1, 1), (1, 2), (2, 2)].map(|at| edge.information[at].to_string());
        let _ = writeln!(
            text,
            "EDGE_SE2 {} {} {} {}",
            edge.from,
            edge.to,
            words(edge.measurement),
            upper.join(" ")
        );
    }
    text
}

/// The time, the position and the quaternion of each row's final estimate, but for those that are lost.
pub(super) fn tum(rows: &[Row]) -> String {
    let mut text = String::new();
    let mut last = f64::NEG_INFINITY;
    for Row { t, est_x, est_y, est_yaw, yaw, .. } in rows.iter().filter(|row| !row.is_lost()) {
        // evo needs stamps that rise.
        let t = t.max(last + 1e-5);
        last = t;
        let (z, w) = (est_yaw.unwrap_or(*yaw) / 2.0).sin_cos();
        let _ = writeln!(text, "{t:.6} {est_x:.5} {est_y:.5} 0 0 0 {z:.8} {w:.8}");
    }
    text
}
