//! Solid things as seen from above, and the surfaces that bound them.

use rstar::{AABB, PointDistance, RTreeObject};

use crate::geometry::{Point, Pose, direction};

/// The footprint of a solid.
#[derive(Clone, Debug, PartialEq)]
pub enum Outline {
    /// The corners of a convex polygon, anticlockwise.
    Polygon(Vec<Point>),
    /// A disc.
    Circle {
        /// In the world's frame.
        centre: Point,
        /// Metres.
        radius: f64,
    },
    /// Walls of no thickness, each from end to end. What they enclose is hollow.
    Lines(Vec<[Point; 2]>),
}

/// Something that stops both the robot and the LiDAR's beams.
#[derive(Clone, Debug, PartialEq)]
pub struct Solid {
    /// Where it stands.
    pub outline: Outline,
    /// What a beam that meets it reports. Above 0, it is a reflective landmark.
    pub intensity: f32,
}

impl Solid {
    /// A plain box along the axes, given as `[x_min, y_min, x_max, y_max]`.
    pub fn wall([left, bottom, right, top]: [f64; 4]) -> Self {
        let corners = [(left, bottom), (right, bottom), (right, top), (left, top)];
        Self { outline: Outline::Polygon(corners.map(|(x, y)| Point::new(x, y)).into()), intensity: 0.0 }
    }

    /// An upright cylinder.
    pub fn post(centre: Point, radius: f64, intensity: f32) -> Self {
        Self { outline: Outline::Circle { centre, radius }, intensity }
    }

    /// The corners of its outline, anticlockwise. A circle gives 32, and lines give their ends.
    pub fn corners(&self) -> Vec<Point> {
        match self.outline {
            Outline::Polygon(ref corners) => corners.clone(),
            Outline::Lines(ref lines) => lines.concat(),
            Outline::Circle { centre, radius } => (0..32)
                .map(|step| centre + direction(f64::from(step) * std::f64::consts::TAU / 32.0) * radius)
                .collect(),
        }
    }

    /// The middle of its corners.
    pub fn centre(&self) -> Point {
        match &self.outline {
            Outline::Polygon(corners) => corners.iter().sum::<Point>() / corners.len() as f64,
            Outline::Circle { centre, .. } => *centre,
            Outline::Lines(lines) => lines.iter().flatten().sum::<Point>() / (2 * lines.len()) as f64,
        }
    }

    /// Whether a point lies inside.
    pub fn contains(&self, point: Point) -> bool {
        match &self.outline {
            Outline::Polygon(corners) => {
                sides(corners).all(|(from, to)| (to - from).perp(&(point - from)) >= 0.0)
            }
            Outline::Circle { centre, radius } => (point - centre).norm() <= *radius,
            Outline::Lines(_) => false,
        }
    }

    pub(super) fn surfaces(&self) -> Vec<Surface> {
        let surface = |form| Surface { form, intensity: self.intensity };
        let side = |(from, to)| surface(Form::Side(from, to));
        match self.outline {
            Outline::Polygon(ref corners) => sides(corners).map(side).collect(),
            Outline::Circle { centre, radius } => vec![surface(Form::Circle(centre, radius))],
            Outline::Lines(ref lines) => lines.iter().flat_map(|ends| sides(ends)).map(side).collect(),
        }
    }
}

/// Each side of a polygon, from corner to corner.
pub(super) fn sides(corners: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Form {
    /// From one point to another, with the solid on the left.
    Side(Point, Point),
    /// A centre and a radius.
    Circle(Point, f64),
}

/// A piece of the boundary between free and solid.
#[derive(Clone, Copy, Debug)]
pub(super) struct Surface {
    pub form: Form,
    pub intensity: f32,
}

impl Surface {
    /// A plain side, given in another frame.
    pub fn side(world_from_frame: Pose, from: Point, to: Point) -> Self {
        Self { form: Form::Side(world_from_frame * from, world_from_frame * to), intensity: 0.0 }
    }

    pub fn distance(&self, point: Point) -> f64 {
        match self.form {
            Form::Side(from, to) => {
                let (along, offset) = (to - from, point - from);
                let fraction = offset.dot(&along) / along.norm_squared().max(f64::MIN_POSITIVE);
                (offset - along * fraction.clamp(0.0, 1.0)).norm()
            }
            Form::Circle(centre, radius) => ((point - centre).norm() - radius).abs(),
        }
    }
}

impl RTreeObject for Surface {
    type Envelope = AABB<[f64; 2]>;

    fn envelope(&self) -> Self::Envelope {
        let (one, other) = match self.form {
            Form::Side(from, to) => (from, to),
            Form::Circle(centre, radius) => (centre.add_scalar(-radius), centre.add_scalar(radius)),
        };
        AABB::from_corners(one.into(), other.into())
    }
}

impl PointDistance for Surface {
    fn distance_2(&self, point: &[f64; 2]) -> f64 {
        self.distance((*point).into()).powi(2)
    }
}
