//! The marks that lie on a map, described once for both the PNG picture and the SVG figures.

use super::Scene;
use super::palette::{Colour, INK, WHITE};
use crate::formats::run_folder::Row;
use crate::frontier::FrontierKind;
use crate::geometry::Point;

/// The widths of marks, in pixels.
const PATH_WIDTH: f64 = 1.4;
const END_DIAMETER: f64 = 9.0;
const LANDMARK_DIAMETER: f64 = 8.0;
const RIM_WIDTH: f64 = 1.3;
/// With more landmarks than this, their dots are drawn smaller so that they do not hide the walls.
const MANY_LANDMARKS: usize = 40;
const SMALL_LANDMARK_DIAMETER: f64 = 4.5;

/// Lines of one colour with round ends. A line from a point to itself is a dot.
pub(super) struct Stroke {
    /// The points of each line, in cells from the scene's upper left corner.
    pub lines: Vec<Vec<Point>>,
    pub colour: Colour,
    /// The width on the screen, in pixels.
    pub width: f64,
}

impl Stroke {
    pub fn dots(places: &[Point], colour: Colour, diameter: f64) -> Self {
        Self { lines: places.iter().map(|&place| vec![place; 2]).collect(), colour, width: diameter }
    }
}

/// A kind of dot, as the map and its legend show it.
#[derive(Clone, Copy)]
pub(super) struct Marker {
    /// Its name in the picture's legend, which has little room.
    pub label: &'static str,
    /// Its name in a page's legend.
    pub description: &'static str,
    pub fill: Colour,
}

const START: Marker = Marker { label: "start", description: "start and path", fill: WHITE };
const ROBOT: Marker = Marker { label: "robot", description: "walls and last position", fill: INK };
const LANDMARK: Marker = Marker { label: "landmark", description: "landmark", fill: [235, 52, 52] };
const CLASSICAL: Marker =
    Marker { label: "classical", description: "classical frontier", fill: [255, 140, 0] };
const UNCERTAINTY: Marker =
    Marker { label: "uncertainty frontier", description: "uncertainty frontier", fill: [240, 40, 200] };

/// The markers that a legend names, in order.
pub(super) fn legend(has_frontiers: bool, has_landmarks: bool) -> Vec<Marker> {
    let mut markers = vec![START, ROBOT];
    if has_landmarks {
        markers.push(LANDMARK);
    }
    if has_frontiers {
        markers.extend([CLASSICAL, UNCERTAINTY]);
    }
    markers
}

impl Scene<'_> {
    /// The frontiers, the path, the landmarks, the start and the robot, from the lowest layer up.
    pub(super) fn marks(&self, frontier_diameter: f64) -> Vec<Stroke> {
        let frontier = |kind, marker: Marker, scale: f64| {
            let frontiers = self.frontiers.iter().filter(|frontier| frontier.kind == kind);
            let places = frontiers.flat_map(|frontier| &frontier.points).map(|&point| self.place(point));
            Stroke::dots(&Vec::from_iter(places), marker.fill, scale * frontier_diameter)
        };
        // The two kinds differ in size, so that a cell of both kinds shows both.
        let mut strokes = vec![
            frontier(FrontierKind::Classical, CLASSICAL, 1.2),
            frontier(FrontierKind::Uncertainty, UNCERTAINTY, 0.8),
            self.path(Row::estimate, START.fill),
        ];
        let landmarks = Vec::from_iter(self.landmarks.iter().map(|landmark| self.place(landmark.position)));
        let landmark_diameter =
            if landmarks.len() > MANY_LANDMARKS { SMALL_LANDMARK_DIAMETER } else { LANDMARK_DIAMETER };
        let end = |row: Option<&Row>| Vec::from_iter(row.map(|row| self.place(row.estimate())));
        for (places, marker, rim, diameter) in [
            (landmarks, LANDMARK, WHITE, landmark_diameter),
            (end(self.trajectory.first()), START, INK, END_DIAMETER),
            (end(self.trajectory.last()), ROBOT, WHITE, END_DIAMETER),
        ] {
            strokes.push(Stroke::dots(&places, rim, diameter + 2.0 * RIM_WIDTH));
            strokes.push(Stroke::dots(&places, marker.fill, diameter));
        }
        strokes
    }

    /// A path with no more points than can be seen. It has a gap wherever the robot was carried.
    pub(super) fn path(&self, position: fn(&Row) -> Point, colour: Colour) -> Stroke {
        let travel = self.trajectory.last().map_or(0.0, |row| row.path_m) / self.cell_size();
        let spacing = (self.extent() as f64 / 250.0).max(travel / 10_000.0);
        let is_driven =
            |a: &Row, b: &Row| (position(b) - position(a)).norm() <= 1.5 * (b.path_m - a.path_m) + 0.5;
        let line = |rows: &[Row]| {
            let mut points: Vec<Point> = rows.iter().map(|row| self.place(position(row))).collect();
            let end = points.last().copied();
            points.dedup_by(|later, earlier| (*later - *earlier).norm() < spacing);
            points.into_iter().chain(end).collect()
        };
        Stroke { lines: self.trajectory.chunk_by(is_driven).map(line).collect(), colour, width: PATH_WIDTH }
    }
}
