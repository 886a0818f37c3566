//! The area that the robot must stay within.

use crate::geometry::Point;

/// A polygon in the map frame. One with no corners holds everything.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Boundary(Vec<Point>);

/// Why some corners are no boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub enum BoundaryError {
    /// A polygon has at least three.
    #[error("it has fewer than three corners")]
    TooFewCorners,
    /// Two sides meet elsewhere than at their common corner.
    #[error("it crosses itself")]
    CrossesItself,
}

/// Whether two segments have a point in common.
fn meet((a, b): (Point, Point), (c, d): (Point, Point)) -> bool {
    let straddles = |from: Point, to: Point, one: Point, other: Point| {
        (to - from).perp(&(one - from)) * (to - from).perp(&(other - from)) <= 0.0
    };
    let boxes_overlap = a.inf(&b) <= c.sup(&d) && c.inf(&d) <= a.sup(&b);
    boxes_overlap && straddles(a, b, c, d) && straddles(c, d, a, b)
}

impl Boundary {
    /// The simple polygon with these corners.
    pub fn from_corners(corners: Vec<Point>) -> Result<Self, BoundaryError> {
        let boundary = Self(corners);
        let sides = Vec::from_iter(boundary.sides());
        if sides.len() < 3 {
            return Err(BoundaryError::TooFewCorners);
        }
        for later in 2..sides.len() {
            // The last side is the first one's neighbour.
            let first = usize::from(later == sides.len() - 1);
            if sides[first..later - 1].iter().any(|&side| meet(side, sides[later])) {
                return Err(BoundaryError::CrossesItself);
            }
        }
        Ok(boundary)
    }

    /// Its corners, in order.
    pub fn corners(&self) -> &[Point] {
        &self.0
    }

    /// Its corners as `x, y` pairs, which is how `mission.boundary_m` has them.
    pub fn to_numbers(&self) -> Vec<f64> {
        self.0.iter().flat_map(|corner| [corner.x, corner.y]).collect()
    }

    fn sides(&self) -> impl Iterator<Item = (Point, Point)> {
        self.0.iter().copied().zip(self.0.iter().copied().cycle().skip(1))
    }

    /// Reads nothing, `xmin, ymin, xmax, ymax`, or three or more `x, y` pairs.
    pub fn from_numbers(numbers: &[f64]) -> Option<Self> {
        match *numbers {
            [] => Some(Self::default()),
            [left, bottom, right, top] if left < right && bottom < top => {
                Self::from_numbers(&[left, bottom, right, bottom, right, top, left, top])
            }
            _ if numbers.len() >= 6 && numbers.len().is_multiple_of(2) => {
                Some(Self(numbers.chunks(2).map(Point::from_column_slice).collect()))
            }
            _ => None,
        }
    }

    /// Whether it rules anything out.
    pub fn is_set(&self) -> bool {
        !self.0.is_empty()
    }

    /// Whether a point lies inside, by the even-odd rule.
    pub fn contains(&self, point: Point) -> bool {
        let crossed = self.sides().filter(|(a, b)| {
            (a.y > point.y) != (b.y > point.y) && point.x < a.x + (point.y - a.y) / (b.y - a.y) * (b.x - a.x)
        });
        !self.is_set() || crossed.count() % 2 == 1
    }
}
