//! Maps for a page: the cells as a small embedded picture, and sharp marks over them.

use super::canvas::encode_png;
use super::html::png_address;
use super::palette::{CLASSICAL, Colour, INK, LANDMARK, UNCERTAINTY, UNSEEN, WHITE, css};
use super::{Html, Palette, Scene};
use crate::formats::run_folder::Row;
use crate::geometry::Point;
use crate::run::Shade;
use crate::slam::{EdgeKind, PoseGraph};

pub(super) const TRUE_PATH: Colour = [31, 111, 178];
pub(super) const CLOSURE: Colour = [225, 45, 60];
pub(super) const ESTIMATED_PATH: Colour = [222, 110, 30];

/// The uncertainty map in at most `size` pixels a side, with the path, the marks and some labelled places.
pub fn map_figure(scene: &Scene, size: usize, labels: &[(Point, String)]) -> Html {
    let mut marks = String::new();
    let scale = if size < 500 { 0.6 } else { 1.0 };
    for (colour, places, size) in scene.frontier_marks() {
        marks += &dots(&places, colour, 6.0 * size * scale);
    }
    marks += &path(scene, Row::estimate, WHITE, 1.4 * scale);
    let landmarks: Vec<Point> =
        scene.landmarks.iter().map(|landmark| scene.place(landmark.position)).collect();
    let ends = [scene.trajectory.first(), scene.trajectory.last()];
    let [start, end] = ends.map(|row| Vec::from_iter(row.map(|row| scene.place(row.estimate()))));
    let landmark_size = if landmarks.len() > 40 { 5.0 } else { 8.0 };
    for (places, rim, fill, size) in
        [(landmarks, WHITE, LANDMARK, landmark_size), (start, INK, WHITE, 9.0), (end, WHITE, INK, 9.0)]
    {
        marks += &(dots(&places, rim, (size + 3.0) * scale) + &dots(&places, fill, size * scale));
    }
    for (point, label) in labels {
        marks += &format!("<g class=\"label\">{}</g>", text(scene, scene.place(*point), label, 1.6));
    }
    svg(scene, size, &scene.palette.colours(), &marks, "Uncertainty map")
}

/// The occupancy map, with the estimated path over the true one if there is one to show.
pub(super) fn occupancy_figure(scene: &Scene, size: usize, shows_truth: bool) -> Html {
    let truth = if shows_truth { path(scene, Row::position, TRUE_PATH, 1.3) } else { String::new() };
    svg(
        scene,
        size,
        &wall_colours(),
        &(truth + &path(scene, Row::estimate, ESTIMATED_PATH, 1.3)),
        "Occupancy map",
    )
}

/// The pose graph over the occupancy map.
pub(super) fn graph_figure(scene: &Scene, size: usize, graph: &PoseGraph) -> Html {
    let place = |node: usize| scene.place(graph.nodes()[node].pose.position);
    let mut marks = String::new();
    for (kind, colour) in [(EdgeKind::Closure, CLOSURE), (EdgeKind::Tracked, TRUE_PATH)] {
        let ends = graph
            .edges()
            .iter()
            .filter(|edge| edge.kind == kind)
            .map(|edge| (place(edge.from), place(edge.to)));
        let lines: String =
            ends.map(|(a, b)| format!("M{:.1} {:.1}L{:.1} {:.1}", a.x, a.y, b.x, b.y)).collect();
        marks += &stroke(&lines, colour, 1.0);
    }
    marks += &dots(&Vec::from_iter((0..graph.nodes().len()).map(place)), TRUE_PATH, 2.5);
    svg(scene, size, &wall_colours(), &marks, "Pose graph")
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
    let (metres, y) = (scene.scale_bar(), height as f64 - margin);
    let length = metres / scene.cell_size();
    let label = text(scene, Point::new(2.0 * margin + length, y + margin / 2.0), &format!("{metres} m"), 1.0);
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

fn stroke(commands: &str, colour: Colour, width: f64) -> String {
    format!("<path d=\"{commands}\" stroke=\"{}\" stroke-width=\"{width:.1}\"/>", css(colour))
}

fn dots(places: &[Point], colour: Colour, width: f64) -> String {
    let commands: String = places.iter().map(|place| format!("M{:.1} {:.1}h.01", place.x, place.y)).collect();
    stroke(&commands, colour, width)
}

fn path(scene: &Scene, position: fn(&Row) -> Point, colour: Colour, width: f64) -> String {
    let mut commands = String::new();
    for points in scene.strokes(position) {
        commands.push('M');
        commands.extend(points.iter().map(|point| format!("{:.1} {:.1} ", point.x, point.y)));
    }
    stroke(&commands, colour, width)
}

/// Names some colours.
pub(super) fn key<'a>(entries: impl IntoIterator<Item = (String, &'a str)>) -> Html {
    let entry = |(colour, name)| {
        Html(format!("<span><i style=\"background:{colour}\"></i>{}</span>", Html::text(name)))
    };
    entries.into_iter().map(entry).collect::<Html>().within("div", "key")
}

/// Names the marks of [`map_figure`].
pub fn map_legend(has_frontiers: bool, has_landmarks: bool) -> Html {
    let marks = [(WHITE, "start and path"), (INK, "walls and last position"), (LANDMARK, "landmark")];
    let frontiers = [(CLASSICAL, "classical frontier"), (UNCERTAINTY, "uncertainty frontier")];
    let marks = marks.into_iter().take(2 + usize::from(has_landmarks));
    let entries = marks.chain(frontiers.into_iter().filter(|_| has_frontiers));
    key(entries.map(|(colour, name)| (css(colour), name)))
}

/// The colours of U, lying flat.
pub fn colour_bar(palette: &Palette) -> Html {
    let x = |share: f64| 50.0 + 440.0 * share;
    let mut parts = String::from("<text x=\"0\" y=\"28\">U (m)</text>");
    for share in (0..88).map(|step| f64::from(step) / 88.0) {
        let colour = css(Palette::along(share));
        parts +=
            &format!("<rect x=\"{:.0}\" y=\"18\" width=\"5.6\" height=\"12\" fill=\"{colour}\"/>", x(share));
    }
    let ticks = palette.ticks().into_iter().map(|(value, share)| (value.to_string(), x(share), "30v4", 46));
    for (label, x, line, y) in ticks.chain([("sigma_max".into(), x(palette.limit()), "15v15", 11)]) {
        parts += &format!(
            "<path d=\"M{x:.1} {line}\" stroke=\"#11161e\"/>\
             <text x=\"{x:.1}\" y=\"{y}\" text-anchor=\"middle\">{label}</text>"
        );
    }
    Html(format!(
        "<svg class=\"bar\" viewBox=\"0 0 530 50\" role=\"img\" aria-label=\"Colour bar\">{parts}</svg>"
    ))
}
