//! The area that the robot must stay within.

use crate::geometry::Point;

/// A polygon in the map frame. One with no corners holds everything.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Boundary(Vec<Point>);

impl Boundary {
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
        let sides = self.0.iter().zip(self.0.iter().cycle().skip(1));
        let crossed = sides.filter(|(a, b)| {
            (a.y > point.y) != (b.y > point.y) && point.x < a.x + (point.y - a.y) / (b.y - a.y) * (b.x - a.x)
        });
        !self.is_set() || crossed.count() % 2 == 1
    }
}
