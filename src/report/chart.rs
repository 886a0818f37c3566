//! Line charts, scatter plots and box plots, as SVG.

use super::axis::Axis;
use super::html::key;
use super::{Html, figure};
use crate::run::quantile;

/// Okabe and Ito's colours, which stay apart for colour-blind readers.
pub const SERIES_COLOURS: [&str; 7] =
    ["#0072b2", "#e69f00", "#009e73", "#cc79a7", "#d55e00", "#56b4e9", "#333333"];

/// The plot's edges within a picture of 400 by 260.
const LEFT: f64 = 52.0;
const RIGHT: f64 = 388.0;
const TOP: f64 = 22.0;
const BOTTOM: f64 = 220.0;
/// The baseline of the labels under the plot.
const LABEL_Y: f64 = BOTTOM + 17.0;
/// A longer line is thinned to about this many points.
const MAX_POINTS: usize = 800;
/// The most values of a box that are also drawn as dots.
const MAX_BOX_DOTS: usize = 200;

#[derive(Clone, Debug)]
enum Mark {
    Line(Vec<[f64; 2]>),
    Dots(Vec<[f64; 2]>),
    Box(f64, Vec<f64>),
}

/// A chart whose axes fit what is put in it.
#[derive(Clone, Debug, Default)]
pub struct Chart {
    axis_names: [String; 2],
    /// Each mark has the index of its series.
    marks: Vec<(Mark, usize)>,
    /// The name of each series. Its index chooses its colour.
    series: Vec<String>,
    /// The lowest and highest value on each axis.
    extents: [Option<(f64, f64)>; 2],
}

impl Chart {
    /// An empty chart with named axes.
    pub fn new(x: &str, y: &str) -> Self {
        Self { axis_names: [x.into(), y.into()], ..Self::default() }
    }

    /// Stretches the axes to hold a point.
    pub fn include(&mut self, point: [f64; 2]) -> &mut Self {
        for (extent, value) in self.extents.iter_mut().zip(point).filter(|(_, value)| value.is_finite()) {
            *extent = Some(extent.map_or((value, value), |(low, high)| (low.min(value), high.max(value))));
        }
        self
    }

    /// Adds a line. A long one keeps the lowest and highest point of each stretch.
    pub fn line(&mut self, name: &str, points: impl IntoIterator<Item = [f64; 2]>) -> &mut Self {
        let points = self.included(points);
        let mut kept = Vec::from_iter(points.first().copied());
        for stretch in points.chunks((2 * points.len()).div_ceil(MAX_POINTS).max(1)) {
            let by_height = |a: &usize, b: &usize| stretch[*a][1].total_cmp(&stretch[*b][1]);
            let mut ends = [(0..stretch.len()).min_by(by_height), (0..stretch.len()).max_by(by_height)];
            ends.sort();
            kept.extend(ends.into_iter().flatten().map(|index| stretch[index]));
        }
        kept.extend(points.last());
        self.add(name, Mark::Line(kept))
    }

    /// Adds separate points.
    pub fn dots(&mut self, name: &str, points: impl IntoIterator<Item = [f64; 2]>) -> &mut Self {
        let points = self.included(points);
        self.add(name, Mark::Dots(points))
    }

    /// Adds a box beside the others: the quartiles, with whiskers to the extremes.
    pub fn box_plot(&mut self, name: &str, values: &[f64]) -> &mut Self {
        let x = self.marks.len() as f64;
        self.included(values.iter().flat_map(|&value| [[x - 0.5, value], [x + 0.5, value]]));
        self.add(name, Mark::Box(x, values.to_vec()))
    }

    fn included(&mut self, points: impl IntoIterator<Item = [f64; 2]>) -> Vec<[f64; 2]> {
        let finite = points.into_iter().filter(|point| point.iter().all(|value| value.is_finite()));
        let finite = Vec::from_iter(finite);
        for &point in &finite {
            self.include(point);
        }
        finite
    }

    fn add(&mut self, name: &str, mark: Mark) -> &mut Self {
        let known = self.series.iter().position(|series| series == name);
        self.marks.push((mark, known.unwrap_or(self.series.len())));
        if known.is_none() {
            self.series.push(name.into());
        }
        self
    }

    /// The chart, with a key if it has several series.
    pub fn figure(&self, caption: &str) -> Html {
        let has_boxes = self.marks.iter().any(|(mark, _)| matches!(mark, Mark::Box(..)));
        let (x, y) = (
            Axis::new(self.extents[0], [LEFT, RIGHT], !has_boxes),
            Axis::new(self.extents[1], [BOTTOM, TOP], true),
        );
        let [x_name, y_name] = self.axis_names.each_ref().map(Html::text);
        let mut svg = format!(
            "<svg class=\"chart\" viewBox=\"0 0 400 260\" role=\"img\" aria-label=\"{y_name}\">\
             <text x=\"0\" y=\"11\" font-weight=\"600\">{y_name}</text>{}",
            label((LEFT + RIGHT) / 2.0, 254.0, "middle", &x_name)
        );
        for (place, text) in y.ticks() {
            svg += &format!("<path d=\"M{LEFT} {place:.1}H{RIGHT}\" stroke=\"#dde2e8\"/>");
            svg += &label(LEFT - 6.0, place + 4.0, "end", &text);
        }
        for (place, text) in x.ticks().into_iter().filter(|_| !has_boxes) {
            svg += &label(place, LABEL_Y, "middle", &text);
        }
        svg.extend(self.marks.iter().map(|(mark, series)| self.draw(mark, *series, &x, &y)));
        svg += "</svg>";
        if self.series.len() > 1 {
            svg += &key(self.series.iter().enumerate().map(|(index, name)| (colour(index), name.as_str()))).0;
        }
        figure(Html(svg), caption)
    }

    fn draw(&self, mark: &Mark, series: usize, x: &Axis, y: &Axis) -> String {
        let place = |point: &[f64; 2]| format!("{:.1} {:.1} ", x.place(point[0]), y.place(point[1]));
        let dots = |points: &[[f64; 2]]| {
            let commands: String = points.iter().map(|point| format!("M{}h.01", place(point))).collect();
            format!("<path d=\"{commands}\" stroke-width=\"5\" stroke-linecap=\"round\" opacity=\".75\"/>")
        };
        let shapes = match mark {
            Mark::Line(points) if points.is_empty() => String::new(),
            Mark::Line(points) => format!("<path d=\"M{}\"/>", points.iter().map(place).collect::<String>()),
            Mark::Dots(points) => dots(points),
            Mark::Box(at, values) => {
                let level = |share| y.place(quantile(values.iter().copied(), share).unwrap_or(y.low));
                let [least, lower, middle, upper, most] = [0.0, 0.25, 0.5, 0.75, 1.0].map(level);
                let (left, centre, right) = (x.place(at - 0.3), x.place(*at), x.place(at + 0.3));
                let name = &self.series[series];
                let fits = name.chars().count() as f64 * 7.0 < x.place(1.0) - x.place(0.0);
                format!(
                    "<path d=\"M{centre:.1} {least:.1}V{lower:.1}M{centre:.1} {upper:.1}V{most:.1}\
                     M{left:.1} {middle:.1}H{right:.1}\"/>\
                     <path d=\"M{left:.1} {lower:.1}V{upper:.1}H{right:.1}V{lower:.1}z\" fill=\"{}\" \
                     fill-opacity=\".2\" stroke-width=\"1\"/>{}<g stroke=\"none\">{}</g>",
                    colour(series),
                    dots(&values.iter().take(MAX_BOX_DOTS).map(|&value| [*at, value]).collect::<Vec<_>>()),
                    label(centre, LABEL_Y, "middle", &Html::text(if fits { name } else { "" })),
                )
            }
        };
        format!("<g stroke=\"{}\" fill=\"none\" stroke-width=\"1.6\">{shapes}</g>", colour(series))
    }
}

fn colour(series: usize) -> String {
    SERIES_COLOURS[series % SERIES_COLOURS.len()].into()
}

fn label(x: f64, y: f64, anchor: &str, text: &Html) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\">{text}</text>")
}
