//! The part of the view that changes with the maps.

use std::sync::Arc;

use r2r::visualization_msgs::msg::MarkerArray;

use super::sketch::{Sketch, circle, rectangle};
use super::style::{
    CLASSICAL_FRONTIER, FAILURE, INK, LANDMARK_RADIUS, Layer, TRAIL_WIDTH, UNCERTAINTY_FRONTIER, UNSEEN,
    WHITE,
};
use super::{Sheet, floor, legend};
use crate::formats::run_folder::Row;
use crate::frontier::{Frontier, FrontierKind};
use crate::geometry::Point;
use crate::grids::{Grids, Verdict};
use crate::slam::LandmarkMap;
use crate::uncertainty::Score;

/// The trail has a point about this often, in units of the sheet.
const TRAIL_SPACING: f64 = 0.8;
/// The backdrop reaches this far from the sheet's middle. rviz2's Publish Point works only where something is drawn.
const BACKDROP: f64 = 300.0;

/// What it is drawn from.
pub struct MapLayer {
    /// Both maps.
    pub maps: Arc<Grids>,
    /// The frontiers of both kinds.
    pub frontiers: Arc<Vec<Frontier>>,
    /// The filter's landmarks.
    pub landmarks: Arc<LandmarkMap>,
    /// The way so far.
    pub trajectory: Vec<Row>,
}

impl MapLayer {
    /// Its markers, and the sheet that they lie on. It takes a look at every cell.
    pub fn draw(&self, frame: &str) -> (MarkerArray, Sheet) {
        let (maps, bounds) = (&*self.maps, self.maps.known_bounds());
        let [min, max] =
            [bounds.min, bounds.max.offset(-1, -1)].map(|cell| cell.centre(maps.occupancy.cell_size()));
        let sheet = Sheet::around(min, max);
        let mut sketch = Sketch::new(frame, sheet);
        sketch.group = "backdrop";
        sketch.fill(
            Layer::Backdrop,
            UNSEEN,
            &rectangle(sheet.at(-BACKDROP, -BACKDROP), sheet.at(BACKDROP, BACKDROP)),
        );
        let bands = floor::draw(&mut sketch, maps, bounds);
        self.draw_trail(&mut sketch);
        self.draw_frontiers(&mut sketch);
        sketch.group = "landmarks";
        let landmarks = Vec::from_iter(self.landmarks.landmarks.iter().map(|landmark| landmark.position));
        sketch.diamonds(LANDMARK_RADIUS, &landmarks);
        self.draw_verdict(&mut sketch);

        sketch.group = "legend";
        if let Some(bands) = bands {
            legend::colour_bar(&mut sketch, &bands, maps.dispersion.sigma_max);
        }
        legend::key(&mut sketch, !landmarks.is_empty());
        legend::scale_bar(&mut sketch);
        let siren = Score::of(&maps.dispersion, maps.dispersion.sigma_max).siren;
        legend::chart(&mut sketch, &self.trajectory, siren);
        (sketch.finish(), sheet)
    }

    /// It has a gap wherever the robot was lost or carried.
    fn draw_trail(&self, sketch: &mut Sketch) {
        let spacing_m = TRAIL_SPACING * sketch.sheet.unit;
        let mut rows = Vec::from_iter(self.trajectory.iter().filter(|row| !row.is_lost()));
        rows.dedup_by(|later, earlier| (later.estimate() - earlier.estimate()).norm() < spacing_m);
        rows.extend(self.trajectory.last().filter(|row| !row.is_lost()));
        let steps = rows.windows(2).map(|pair| (pair[0].estimate(), pair[1].estimate()));
        sketch.group = "trail";
        let driven = steps.filter(|(from, to)| (to - from).norm() < spacing_m + 1.0);
        sketch.segments(Layer::Trail, WHITE, TRAIL_WIDTH, driven);
    }

    /// The two kinds differ in size, so that a cell of both kinds shows both.
    fn draw_frontiers(&self, sketch: &mut Sketch) {
        let cell = self.maps.occupancy.cell_size() / sketch.sheet.unit;
        let of_kind = |kind: FrontierKind| {
            let frontiers = self.frontiers.iter().filter(|frontier| frontier.kind == kind);
            Vec::from_iter(frontiers.flat_map(|frontier| frontier.points.iter().copied()))
        };
        sketch.group = "classical frontiers";
        let side = (1.3 * cell).max(0.6);
        sketch.squares(
            Layer::ClassicalFrontiers,
            CLASSICAL_FRONTIER,
            side,
            &of_kind(FrontierKind::Classical),
        );
        sketch.group = "uncertainty frontiers";
        let places = of_kind(FrontierKind::Uncertainty);
        sketch.squares(Layer::UncertaintyFrontiers, UNCERTAINTY_FRONTIER, 0.45 * side, &places);
    }

    /// The map's figures in a line, and a ring around its worst place.
    fn draw_verdict(&self, sketch: &mut Sketch) {
        let (sheet, sigma_max) = (sketch.sheet, self.maps.dispersion.sigma_max);
        let verdict = Verdict::of(&self.maps, Default::default());
        sketch.group = "verdict";
        let mut line = format!("{:.0} square metres are mapped within {sigma_max} m", verdict.known_m2);
        if let Some(sigma) = verdict.wall_sigma_m {
            line += &format!(", and 95% of the walls within {} m", legend::metres(sigma));
        }
        sketch.text(INK, 1.9, sheet.at(0.0, 32.2), &line);

        let Some([x, y, sigma]) = verdict.worst_place else { return };
        let (place, colour) = (Point::new(x, y), if sigma > sigma_max { FAILURE } else { INK });
        let ring = circle(place, 1.3 * sheet.unit);
        sketch.line(Layer::Rims, WHITE, 0.55, &ring);
        sketch.line(Layer::Marks, colour, 0.3, &ring);
        let kind = if verdict.wall_sigma_m.is_some() { "wall" } else { "place" };
        let words = format!("worst {kind}: {} m", legend::metres(sigma));
        // The label lies towards the middle of the sheet, so that it stays in view.
        let side = if place.x > sheet.at(0.0, 0.0).x { -1.0 } else { 1.0 };
        let offset = side * (Sketch::width_of(&words, 1.6) / 2.0 + 2.4) * sheet.unit;
        sketch.label(colour, 1.6, place + Point::new(offset, 0.0), &words);
    }
}
