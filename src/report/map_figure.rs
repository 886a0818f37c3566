//! Maps for a page: the cells as a small embedded picture, and sharp marks over them.

use super::canvas::encode_png;
use super::html::{key, png_address};
use super::marks::{Stroke, legend};
use super::palette::{Colour, INK, Tick, UNSEEN, WHITE, css};
use super::{Html, Palette, Scene};
use crate::formats::run_folder::Row;
use crate::geometry::Point;
use crate::map::{EdgeKind, PoseGraph};
use crate::run::Shade;

pub(super) const TRUE_PATH: Colour = [31, 111, 178];
pub(super) const CLOSURE: Colour = [225, 45, 60];
pub(super) const ESTIMATED_PATH: Colour = [222, 110, 30];
/// The size of a frontier cell's dot, in pixels.
const FRONTIER_DIAMETER: f64 = 6.0;
/// On a map of fewer pixels a side than this, the marks are scaled down.
const THUMBNAIL_SIZE: usize = 500;
const THUMBNAIL_SCALE: f64 = 0.6;

/// The uncertainty map in at most `size` pixels a side, with the path, the marks and some labelled places.
pub fn map_figure(scene: &Scene, size: usize, labels: &[(Point, String)]) -> Html {
    let scale = if size < THUMBNAIL_SIZE { THUMBNAIL_SCALE } else { 1.0 };
    let scaled = |stroke: Stroke| Stroke { width: scale * stroke.width, ..stroke };
    let mut marks = paths(scene.marks(FRONTIER_DIAMETER).into_iter().map(scaled));
    for (point, label) in labels {
        marks += &format!("<g class=\"label\">{}</g>", text(scene, scene.place(*point), label, 1.6));
    }
    svg(scene, size, &scene.palette.colours(), &marks, "Uncertainty map")
}

/// The occupancy map, with the estimated path over the true one if there is one to show.
pub(super) fn occupancy_figure(scene: &Scene, size: usize, shows_truth: bool) -> Html {
    let truth = shows_truth.then(|| scene.path(Row::position, TRUE_PATH));
    let strokes = truth.into_iter().chain([scene.path(Row::estimate, ESTIMATED_PATH)]);
    svg(scene, size, &wall_colours(), &paths(strokes), "Occupancy map")
}

/// The pose graph over the occupancy map.
pub(super) fn graph_figure(scene: &Scene, size: usize, graph: &PoseGraph) -> Html {
    let nodes = Vec::from_iter(graph.nodes().iter().map(|node| scene.place(node.on_map().pose().position)));
    let edges = |kind, colour| {
        let edges = graph.edges().iter().filter(|edge| edge.kind == kind);
        Stroke {
            lines: edges
                .map(|edge| vec![nodes[graph.number(edge.from)], nodes[graph.number(edge.to)]])
                .collect(),
            colour,
            width: 1.0,
        }
    };
    let strokes = [
        edges(EdgeKind::Closure, CLOSURE),
        edges(EdgeKind::Tracked, TRUE_PATH),
        Stroke::dots(&nodes, TRUE_PATH, 2.5),
    ];
    svg(scene, size, &wall_colours(), &paths(strokes), "Pose graph")
}

fn wall_colours() -> [Colour; 256] {
    let mut colours = [WHITE; 256];
    (colours[usize::from(Shade::UNSEEN.0)], colours[usize::from(Shade::WALL.0)]) = (UNSEEN, INK);
    colours
}

fn svg(scene: &Scene, size: usize, colours: &[Colour], marks: &str, name: &str) -> Html {
    let stride = scene.extent().div_ceil(size);
    let shades = scene.shades(stride).map(|shade| shade.0);
    let (columns, rows) = (shades.bounds().width(), shades.bounds().height());
    let address = png_address(&encode_png(columns, rows, shades.values(), Some(colours)));
    let (width, height, margin) = (columns * stride, rows * stride, scene.extent() as f64 / 120.0);
    let ((label, length), y) = (scene.scale_bar(), height as f64 - margin);
    let label = text(scene, Point::new(2.0 * margin + length, y + margin / 2.0), &label, 1.0);
    Html(format!(
        "<svg class=\"map\" viewBox=\"0 0 {width} {height}\" role=\"img\" aria-label=\"{name}\">\
         <image width=\"{width}\" height=\"{height}\" href=\"{address}\"/>{marks}\
         <path d=\"M{margin:.1} {y:.1}h{length:.1}\" stroke=\"{}\" stroke-width=\"2\"/>{label}</svg>",
        css(INK)
    ))
}

fn text(scene: &Scene, place: Point, text: &str, size: f64) -> String {
    let (size, text) = (size * scene.extent() as f64 / 60.0, Html::text(text));
    format!("<text x=\"{:.1}\" y=\"{:.1}\" style=\"font-size:{size:.1}px\">{text}</text>", place.x, place.y)
}

/// One `<path>` element for each stroke.
fn paths(strokes: impl IntoIterator<Item = Stroke>) -> String {
    let line = |points: &Vec<Point>| match &points[..] {
        // Some browsers draw no round end on a line of no length.
        [from, to] if from == to => format!("M{:.1} {:.1}h.01", from.x, from.y),
        _ => format!("M{}", String::from_iter(points.iter().map(|at| format!("{:.1} {:.1} ", at.x, at.y)))),
    };
    let path = |Stroke { lines, colour, width }| {
        let commands: String = lines.iter().map(line).collect();
        format!("<path d=\"{commands}\" stroke=\"{}\" stroke-width=\"{width:.1}\"/>", css(colour))
    };
    strokes.into_iter().map(path).collect()
}

/// Names the marks of [`map_figure`].
pub fn map_legend(has_frontiers: bool, has_landmarks: bool) -> Html {
    key(legend(has_frontiers, has_landmarks).iter().map(|marker| (css(marker.fill), marker.description)))
}

/// A horizontal colour bar for U.
pub fn colour_bar(palette: &Palette) -> Html {
    let x = |share: f64| 50.0 + 440.0 * share;
    let mut parts = String::from("<text x=\"0\" y=\"28\">U (m)</text>");
    for share in (0..88).map(|step| f64::from(step) / 88.0) {
        let colour = css(Palette::along(share));
        parts +=
            &format!("<rect x=\"{:.0}\" y=\"18\" width=\"5.6\" height=\"12\" fill=\"{colour}\"/>", x(share));
    }
    // The values stand under the bar. The line of sigma_max crosses it, and has its label above.
    let ticks = palette.ticks().into_iter().map(|tick| (tick, "30v4", 46));
    for (Tick { label, share }, line, y) in ticks.chain([(palette.limit(), "15v15", 11)]) {
        let x = x(share);
        parts += &format!(
            "<path d=\"M{x:.1} {line}\" stroke=\"#11161e\"/>\
             <text x=\"{x:.1}\" y=\"{y}\" text-anchor=\"middle\">{label}</text>"
        );
    }
    Html(format!(
        "<svg class=\"bar\" viewBox=\"0 0 530 50\" role=\"img\" aria-label=\"Colour bar\">{parts}</svg>"
    ))
}
