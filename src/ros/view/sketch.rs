//! Draws shapes and text as markers. It uses only the kinds that rviz2 shows unlit, and so in their true colours.

use std::f64::consts::TAU;

use r2r::std_msgs::msg::Header;
use r2r::visualization_msgs::msg::{Marker, MarkerArray};

use super::Sheet;
use super::style::{INK, Layer, WHITE};
use crate::geometry::{Point, Pose, direction};
use crate::report::Colour;
use crate::ros::convert::markers::{marker, text};
use crate::ros::convert::point_message;

/// The height between two layers, in units of the sheet.
const LAYER_STEP: f64 = 0.02;
/// The width of the dark rim of a white mark, in units of the sheet.
const RIM: f64 = 0.13;
/// The mean width of a letter, as a share of its height.
const LETTER_WIDTH: f64 = 0.46;
const CIRCLE_SIDES: u32 = 24;

/// The markers of one message. Places are on the map, in metres, and sizes are in units of the sheet.
pub struct Sketch {
    pub sheet: Sheet,
    /// The namespace of what is drawn next. rviz2 has a check box for each.
    pub group: &'static str,
    header: Header,
    markers: Vec<Marker>,
}

/// The corners of a circle, with the first one repeated at the end.
pub fn circle(centre: Point, radius_m: f64) -> Vec<Point> {
    let angle = |index: u32| TAU * f64::from(index) / f64::from(CIRCLE_SIDES);
    (0..=CIRCLE_SIDES).map(|index| centre + direction(angle(index)) * radius_m).collect()
}

/// The two triangles of a rectangle.
pub fn rectangle(min: Point, max: Point) -> [Point; 6] {
    [min, Point::new(max.x, min.y), max, min, max, Point::new(min.x, max.y)]
}

impl Sketch {
    /// An empty one. It replaces the last one on its topic, and has no stamp, so that it never waits for TF.
    pub fn new(frame: &str, sheet: Sheet) -> Self {
        let header = Header { frame_id: frame.into(), ..Header::default() };
        let eraser = Marker { header: header.clone(), action: Marker::DELETEALL as i32, ..Marker::default() };
        Self { sheet, group: "", header, markers: vec![eraser] }
    }

    pub fn finish(self) -> MarkerArray {
        MarkerArray { markers: self.markers }
    }

    /// The layers lie just under the floor, so that rviz2's other displays show on top.
    fn add(&mut self, layer: Layer, mut marker: Marker) {
        marker.pose.position.z =
            f64::from(layer as i32 - Layer::Text as i32 - 1) * LAYER_STEP * self.sheet.unit;
        marker.id = self.markers.len() as i32;
        self.markers.push(marker);
    }

    fn add_shape(&mut self, layer: Layer, shape: i32, colour: Colour, size_m: f64, points: &[Point]) {
        if points.is_empty() {
            return;
        }
        let mut marker = marker(&self.header, self.group, shape, size_m, shares(colour));
        marker.points = points.iter().copied().map(point_message).collect();
        // Triangles are lit unless each corner has a colour.
        if shape == Marker::TRIANGLE_LIST as i32 {
            marker.colors = vec![marker.color.clone(); points.len()];
        }
        self.add(layer, marker);
    }

    /// Triangles, of three points each.
    pub fn fill(&mut self, layer: Layer, colour: Colour, corners: &[Point]) {
        self.add_shape(layer, Marker::TRIANGLE_LIST as i32, colour, 1.0, corners);
    }

    /// A polygon that its first corner sees all of.
    pub fn polygon(&mut self, layer: Layer, colour: Colour, corners: &[Point]) {
        let fan = corners[1..].windows(2).flat_map(|side| [corners[0], side[0], side[1]]);
        self.fill(layer, colour, &Vec::from_iter(fan));
    }

    /// A square at each place.
    pub fn squares(&mut self, layer: Layer, colour: Colour, side: f64, places: &[Point]) {
        let half = Point::repeat(side * self.sheet.unit / 2.0);
        let corners = places.iter().flat_map(|place| rectangle(place - half, place + half));
        self.fill(layer, colour, &Vec::from_iter(corners));
    }

    /// A line through some points.
    pub fn line(&mut self, layer: Layer, colour: Colour, width: f64, points: &[Point]) {
        self.segments(layer, colour, width, points.windows(2).map(|pair| (pair[0], pair[1])));
    }

    /// Straight lines, each with two ends. They overlap by half their width, which fills the joints.
    pub fn segments(
        &mut self,
        layer: Layer,
        colour: Colour,
        width: f64,
        ends: impl Iterator<Item = (Point, Point)>,
    ) {
        let mut corners = vec![];
        for (from, to) in ends {
            let Some(along) = (to - from).try_normalize(1e-9) else { continue };
            let along = along * width * self.sheet.unit / 2.0;
            let (from, to, across) = (from - along / 2.0, to + along / 2.0, Point::new(-along.y, along.x));
            corners.extend([
                from - across,
                to - across,
                to + across,
                from - across,
                to + across,
                from + across,
            ]);
        }
        self.fill(layer, colour, &corners);
    }

    /// A white line with a dark rim, which shows on any ground.
    pub fn cased_line(&mut self, width: f64, points: &[Point]) {
        self.line(Layer::Rims, INK, width + 2.0 * RIM, points);
        self.line(Layer::Marks, WHITE, width, points);
    }

    /// A dark diamond with a white rim at each place.
    pub fn diamonds(&mut self, radius: f64, places: &[Point]) {
        for (layer, colour, radius) in [(Layer::Rims, WHITE, radius + 2.0 * RIM), (Layer::Marks, INK, radius)]
        {
            let (x, y) = (Point::x() * radius * self.sheet.unit, Point::y() * radius * self.sheet.unit);
            let corners = places.iter().flat_map(|at| [at - x, at - y, at + x, at - x, at + x, at + y]);
            self.fill(layer, colour, &Vec::from_iter(corners));
        }
    }

    /// The robot: a dark disc with a white arrow.
    pub fn robot(&mut self, pose: Pose, radius: f64) {
        let radius_m = radius * self.sheet.unit;
        self.polygon(Layer::RobotRim, INK, &circle(pose.position, radius_m));
        let arrow = [(0.85, 0.0), (-0.55, 0.6), (-0.25, 0.0), (-0.55, -0.6)];
        self.polygon(Layer::Robot, WHITE, &arrow.map(|(x, y)| pose * (Point::new(x, y) * radius_m)));
    }

    /// About how wide a text is.
    pub fn width_of(words: &str, height: f64) -> f64 {
        words.len() as f64 * LETTER_WIDTH * height
    }

    /// A line of text around a place. rviz2's font has ASCII only.
    pub fn text(&mut self, colour: Colour, height: f64, middle: Point, words: &str) {
        let words = words.chars().map(|letter| if matches!(letter, ' '..='~') { letter } else { '?' });
        let height_m = height * self.sheet.unit;
        self.add(
            Layer::Text,
            text(&self.header, self.group, middle, height_m, shares(colour), words.collect()),
        );
    }

    /// White text on a plate.
    pub fn label(&mut self, plate: Colour, height: f64, middle: Point, words: &str) {
        let half = Point::new(Self::width_of(words, height) + height, 1.4 * height) * self.sheet.unit / 2.0;
        self.fill(Layer::Plates, plate, &rectangle(middle - half, middle + half));
        self.text(WHITE, height, middle, words);
    }
}

fn shares(colour: Colour) -> [f32; 3] {
    colour.map(|part| f32::from(part) / 255.0)
}
