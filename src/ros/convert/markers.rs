//! What rviz2 draws. Each marker has a fixed name, so that a new one replaces the old.

use std::f64::consts::TAU;

use r2r::geometry_msgs::msg::Vector3;
use r2r::std_msgs::msg::{ColorRGBA, Header};
use r2r::visualization_msgs::msg::{Marker, MarkerArray};

use super::{point_message, pose_message};
use crate::frontier::{Frontier, FrontierKind};
use crate::geometry::{Point, Pose, direction};
use crate::map::{EdgeKind, PoseGraph};
use crate::slam::Landmark;

const GREEN: [f32; 3] = [0.0, 0.8, 0.3];
const YELLOW: [f32; 3] = [1.0, 0.85, 0.0];
const ORANGE: [f32; 3] = [1.0, 0.5, 0.0];
const BLUE: [f32; 3] = [0.2, 0.5, 1.0];
const RED: [f32; 3] = [0.9, 0.15, 0.2];
const WHITE: [f32; 3] = [1.0; 3];

/// A marker of one size and colour, with no points yet.
pub fn marker(header: &Header, name: &str, shape: i32, size: f64, [r, g, b]: [f32; 3]) -> Marker {
    let mut pose = pose_message(Pose::default());
    // Above the maps.
    pose.position.z = 0.05;
    Marker {
        header: header.clone(),
        ns: name.into(),
        type_: shape,
        pose,
        scale: Vector3 { x: size, y: size, z: size },
        color: ColorRGBA { r, g, b, a: 1.0 },
        ..Marker::default()
    }
}

/// With no points, it takes the old marker away.
fn with_points(marker: Marker, points: impl Iterator<Item = Point>) -> Marker {
    let points: Vec<_> = points.map(point_message).collect();
    let action = if points.is_empty() { Marker::DELETE as i32 } else { Marker::ADD as i32 };
    Marker { action, points, ..marker }
}

/// Classical frontiers in green, and uncertainty frontiers in yellow. Where a cell is both, both show.
pub fn frontiers(header: &Header, frontiers: &[Frontier], cell_size: f64) -> MarkerArray {
    let of_kind = |kind, name, size, colour| {
        let chosen = frontiers.iter().filter(|frontier| frontier.kind == kind);
        let cubes = marker(header, name, Marker::CUBE_LIST as i32, size, colour);
        with_points(cubes, chosen.flat_map(|frontier| frontier.points.iter().copied()))
    };
    let mut uncertainty = of_kind(FrontierKind::Uncertainty, "uncertainty", 0.6 * cell_size, YELLOW);
    uncertainty.pose.position.z += cell_size;
    MarkerArray {
        markers: vec![of_kind(FrontierKind::Classical, "classical", cell_size, GREEN), uncertainty],
    }
}

/// Each landmark, in its ellipse of one standard deviation.
pub fn landmarks(header: &Header, landmarks: &[Landmark]) -> MarkerArray {
    let spheres = marker(header, "landmarks", Marker::SPHERE_LIST as i32, 0.2, ORANGE);
    let lines = marker(header, "covariances", Marker::LINE_LIST as i32, 0.03, ORANGE);
    let markers = vec![
        with_points(spheres, landmarks.iter().map(|landmark| landmark.position)),
        with_points(lines, landmarks.iter().flat_map(ellipse)),
    ];
    MarkerArray { markers }
}

/// The graph's nodes and the way between them in blue, and its loop closures in red.
pub fn pose_graph(header: &Header, graph: &PoseGraph) -> MarkerArray {
    let of_kind = |kind, name, colour| {
        let ends =
            graph.edges().iter().filter(|edge| edge.kind == kind).flat_map(|edge| [edge.from, edge.to]);
        with_points(
            marker(header, name, Marker::LINE_LIST as i32, 0.03, colour),
            ends.map(|node| graph[node].on_map().pose().position),
        )
    };
    let spheres = marker(header, "nodes", Marker::SPHERE_LIST as i32, 0.1, BLUE);
    let spheres = with_points(spheres, graph.nodes().iter().map(|node| node.on_map().pose().position));
    MarkerArray {
        markers: vec![
            spheres,
            of_kind(EdgeKind::Tracked, "edges", BLUE),
            of_kind(EdgeKind::Closure, "closures", RED),
        ],
    }
}

/// Both ends of each side.
fn ellipse(landmark: &Landmark) -> impl Iterator<Item = Point> {
    const SIDES: u32 = 16;
    let root = landmark.covariance.cholesky().map(|factor| factor.l()).unwrap_or_default();
    let corner =
        move |index: u32| landmark.position + root * direction(TAU * f64::from(index) / f64::from(SIDES));
    (0..SIDES).flat_map(move |side| [corner(side), corner(side + 1)])
}

/// A text that faces the viewer.
pub fn text(
    header: &Header,
    name: &str,
    position: Point,
    height: f64,
    colour: [f32; 3],
    text: String,
) -> Marker {
    let pose = pose_message(Pose { position, yaw: 0.0 });
    // x is the width of a space, and z the height of a letter.
    let scale = Vector3 { x: 0.42 * height, y: 0.42 * height, z: height };
    Marker { text, pose, scale, ..marker(header, name, Marker::TEXT_VIEW_FACING as i32, 0.0, colour) }
}

/// The score, in words.
pub fn caption(header: &Header, position: Point, siren: f64) -> Marker {
    text(header, "siren", position, 0.7, WHITE, format!("SiREn {siren:.0}"))
}
