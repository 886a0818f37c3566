//! Straight lines through points.

use super::Point;

/// The straight line that fits some points best.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    /// The mean of the points.
    pub centre: Point,
    /// A unit vector.
    pub normal: Point,
    /// The RMS distance of the points from it.
    pub roughness: f64,
}

impl Line {
    /// The total least squares fit, with its normal towards the origin.
    pub fn fit(points: &[Point]) -> Option<Self> {
        let count = points.len() as f64;
        let centre = points.iter().sum::<Point>() / count;
        let (mut xx, mut xy, mut yy) = (0.0, 0.0, 0.0);
        for offset in points.iter().map(|point| point - centre) {
            (xx, xy, yy) = (xx + offset.x * offset.x, xy + offset.x * offset.y, yy + offset.y * offset.y);
        }
        let least = (xx + yy) / 2.0 - (((xx - yy) / 2.0).powi(2) + xy * xy).sqrt();
        let normal = if xx > yy { Point::new(xy, least - xx) } else { Point::new(least - yy, xy) };
        let normal = normal.try_normalize(1e-12)? * -normal.dot(&centre).signum();
        Some(Self { centre, normal, roughness: (least.max(0.0) / count).sqrt() })
    }

    /// Where two lines cross, unless they are parallel.
    pub fn crossing(&self, other: &Self) -> Option<Point> {
        let along = Point::new(-self.normal.y, self.normal.x);
        let distance = other.normal.dot(&(other.centre - self.centre)) / other.normal.dot(&along);
        distance.is_finite().then(|| self.centre + along * distance)
    }
}
