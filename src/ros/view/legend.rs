//! The strip under the map: the colour bar, the key to the marks, and the chart of SiREn.

use super::sketch::{Sketch, circle, rectangle};
use super::style::{
    CLASSICAL_FRONTIER, FAINT_INK, INK, LANDMARK_RADIUS, Layer, PLAN_WIDTH, TRAIL_WIDTH,
    UNCERTAINTY_FRONTIER, WHITE,
};
use crate::formats::run_folder::Row;
use crate::geometry::Pose;
use crate::report::{Bands, Palette, round_step};

/// The heights of the strip's headings and of its other text.
const HEADING: f64 = 1.9;
const SMALL: f64 = 1.55;
/// Where the headings stand.
const HEADING_Y: f64 = -25.6;
/// The chart has at most this many points.
const CHART_POINTS: usize = 200;
/// SiREn is compared with what it was this many metres of travel ago.
const TREND_M: f64 = 10.0;

/// A length in metres, at two significant digits.
pub fn metres(value: f64) -> String {
    let decimals = (1.0 - value.log10().floor()).clamp(0.0, 4.0) as usize;
    format!("{value:.decimals$}")
}

pub fn colour_bar(sketch: &mut Sketch, bands: &Bands, sigma_max: f64) {
    const LEFT: f64 = -46.0;
    const WIDTH: f64 = 44.0;
    let sheet = sketch.sheet;
    let x = |edge: usize| LEFT + WIDTH * edge as f64 / bands.count() as f64;
    let heading = format!("How far off the map may be, in metres (one sigma; you accept {sigma_max})");
    sketch.text(INK, HEADING, sheet.at(LEFT + WIDTH / 2.0, HEADING_Y), &heading);
    for band in 0..bands.count() {
        let corners = rectangle(sheet.at(x(band), -29.2), sheet.at(x(band + 1), -27.2));
        sketch.fill(Layer::Floor, bands.colour(band), &corners);
    }
    if bands.count() > 1 {
        sketch.text(WHITE, SMALL, sheet.at(LEFT + 2.2, -28.2), "best");
        sketch.text(INK, SMALL, sheet.at(LEFT + WIDTH - 2.2, -28.2), "worst");
    }
    for (index, &edge) in bands.edges().iter().enumerate() {
        sketch.text(INK, SMALL, sheet.at(x(index), -30.4), &metres(edge));
    }
}

/// A sample of each mark, with its name under it.
pub fn key(sketch: &mut Sketch, has_landmarks: bool) {
    let sheet = sketch.sheet;
    let mut left = -47.5;
    let mut entry = |sketch: &mut Sketch, name: &str| {
        let width = Sketch::width_of(name, SMALL).max(4.0) + 1.6;
        let x = left + width / 2.0;
        left += width;
        sketch.text(INK, SMALL, sheet.at(x, -36.0), name);
        let ground = rectangle(sheet.at(x - 2.0, -34.8), sheet.at(x + 2.0, -32.4));
        sketch.fill(Layer::Floor, Palette::along(0.3), &ground);
        [-1.3, 0.0, 1.3].map(|offset| sheet.at(x + offset, -33.6))
    };
    let [_, position, _] = entry(sketch, "robot");
    sketch.robot(Pose { position, yaw: 0.0 }, 1.0);
    let places = entry(sketch, "trail");
    sketch.line(Layer::Trail, WHITE, TRAIL_WIDTH, &places);
    let [start, _, goal] = entry(sketch, "plan");
    sketch.cased_line(PLAN_WIDTH, &[start, goal]);
    sketch.cased_line(0.2, &circle(goal, 0.5 * sheet.unit));
    let places = entry(sketch, "edge of map");
    sketch.squares(Layer::Marks, CLASSICAL_FRONTIER, 0.8, &places);
    let places = entry(sketch, "uncertainty jump");
    sketch.squares(Layer::Marks, UNCERTAINTY_FRONTIER, 0.5, &places);
    if has_landmarks {
        let [_, place, _] = entry(sketch, "landmark");
        sketch.diamonds(LANDMARK_RADIUS, &[place]);
    }
}

/// A bar of a round length, at the top of the strip's right end.
pub fn scale_bar(sketch: &mut Sketch) {
    let sheet = sketch.sheet;
    let length_m = round_step(5.0 * sheet.unit);
    let length = length_m / sheet.unit;
    sketch.line(
        Layer::Marks,
        INK,
        0.25,
        &[sheet.at(7.0 - length / 2.0, -28.2), sheet.at(7.0 + length / 2.0, -28.2)],
    );
    sketch.text(INK, SMALL, sheet.at(7.0, -29.6), &format!("{length_m} m"));
}

/// SiREn against travel, up to its value now.
pub fn chart(sketch: &mut Sketch, trajectory: &[Row], siren: f64) {
    const LEFT: f64 = 16.0;
    const WIDTH: f64 = 31.0;
    const BOTTOM: f64 = -34.6;
    const HEIGHT: f64 = 7.4;
    let sheet = sketch.sheet;
    let travel_m = trajectory.last().map_or(0.0, |row| row.path_m);
    let mut heading = format!("SiREn {siren:.0}");
    if let Some(earlier) = trajectory.iter().rfind(|row| row.path_m <= travel_m - TREND_M) {
        heading += &format!(", {:+.0} in the last {TREND_M} m", siren - earlier.siren);
    }
    sketch.text(INK, HEADING, sheet.at(LEFT + WIDTH / 2.0, HEADING_Y), &heading);
    let caption = format!("score for area and certainty, over {travel_m:.0} m");
    sketch.text(FAINT_INK, SMALL, sheet.at(LEFT + WIDTH / 2.0, -36.0), &caption);
    sketch.fill(
        Layer::Floor,
        WHITE,
        &rectangle(sheet.at(LEFT, BOTTOM), sheet.at(LEFT + WIDTH, BOTTOM + HEIGHT)),
    );

    let rows = trajectory.iter().step_by(trajectory.len() / CHART_POINTS + 1);
    let values = Vec::from_iter(rows.map(|row| (row.path_m, row.siren)).chain([(travel_m, siren)]));
    let lowest = values.iter().map(|value| value.1).fold(0.0, f64::min);
    let highest = values.iter().map(|value| value.1).fold(1.0, f64::max);
    let place = |&(path_m, siren): &(f64, f64)| {
        let share = 0.05 + 0.9 * (siren - lowest) / (highest - lowest);
        sheet.at(LEFT + WIDTH * path_m / travel_m.max(TREND_M), BOTTOM + HEIGHT * share)
    };
    let zero = [(0.0, 0.0), (travel_m.max(TREND_M), 0.0)];
    sketch.line(Layer::Trail, FAINT_INK, 0.1, &zero.each_ref().map(place));
    sketch.line(Layer::Marks, INK, 0.25, &Vec::from_iter(values.iter().map(place)));
}
