//! The footprint of the part of a convex shape that lies between two heights.

use nalgebra::{Matrix4, Point3};

use super::shape::Shape;
use crate::geometry::Point;
use crate::sim::Outline;

/// The space between two heights, which may be one.
#[derive(Clone, Copy)]
pub(super) struct Band {
    pub low: f64,
    pub high: f64,
}

/// The robot of models/robot.sdf is this tall, and its LiDAR is its top.
const HEIGHT_M: f64 = 0.2;
/// The robot rolls over anything lower than this, and passes under anything higher.
pub(super) const BODY: Band = Band { low: 0.02, high: HEIGHT_M };
pub(super) const LIDAR: Band = Band { low: HEIGHT_M, high: HEIGHT_M };

impl Band {
    /// The ends of the part of an edge that lies in it, seen from above. The edge's direction makes no difference.
    pub fn clip(self, one: Point3<f64>, other: Point3<f64>) -> Option<[Point; 2]> {
        let (low, high) = if one.z <= other.z { (one, other) } else { (other, one) };
        let at = |z: f64| low.lerp(&high, (z - low.z) / (high.z - low.z));
        self.meets(low.z, high.z).then(|| {
            let ends = [
                if low.z < self.low { at(self.low) } else { low },
                if high.z > self.high { at(self.high) } else { high },
            ];
            ends.map(|end| end.coords.xy())
        })
    }

    /// Whether something between two heights reaches into it. A beam that grazes a top meets it.
    pub fn meets(self, bottom: f64, top: f64) -> bool {
        bottom < self.high && (top > self.low || top >= self.high)
    }
}

/// The footprint of a convex shape. That of an upright cylinder or a sphere is a true circle.
pub(super) fn of_convex(shape: &Shape, placement: &Matrix4<f64>, band: Band) -> Option<Outline> {
    let (axes, centre) = (placement.fixed_view::<3, 3>(0, 0), placement.column(3).xyz());
    // Rounded, so that turning a shape does not change its size.
    let [x, y, z] = [0, 1, 2].map(|axis| (axes.column(axis).norm() * 1e12).round() / 1e12);
    let circle = |radius| Outline::Circle { centre: centre.xy(), radius };
    match *shape {
        Shape::Cylinder { radius: 0.0, .. } => None,
        Shape::Cylinder { radius, length }
            if x == y && axes.column(2).xy().norm() * length.max(radius) <= 2e-3 =>
        {
            band.meets(centre.z - z * length / 2.0, centre.z + z * length / 2.0).then(|| circle(radius * x))
        }
        Shape::Ellipsoid([radius, second, third]) if [x, x, radius, radius] == [y, z, second, third] => {
            let squared = (radius * x).powi(2) - (centre.z - centre.z.clamp(band.low, band.high)).powi(2);
            (squared > 0.0).then(|| circle(squared.sqrt()))
        }
        _ => of_rings(shape.rings(), placement, band),
    }
}

/// The hull of the edges along and between the rings, each cut to the band.
fn of_rings(mut rings: Vec<Vec<Point3<f64>>>, placement: &Matrix4<f64>, band: Band) -> Option<Outline> {
    rings.iter_mut().flatten().for_each(|corner| *corner = placement.transform_point(corner));
    let along = rings.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1)));
    let between = rings.windows(2).flat_map(|pair| pair[0].iter().zip(&pair[1]));
    let points = along.chain(between).filter_map(|(&one, &other)| band.clip(one, other)).flatten();
    let corners = hull(points.collect());
    match corners[..] {
        [_, _, _, ..] => Some(Outline::Polygon(corners)),
        // A shape of no thickness is still seen.
        [from, to] if from != to => Some(Outline::Lines(vec![[from, to]])),
        _ => None,
    }
}

/// The convex hull, anticlockwise, by Andrew's monotone chain.
pub(super) fn hull(mut points: Vec<Point>) -> Vec<Point> {
    // Rounded, so that the two ends of an upright edge are one point, and -0 sorts as 0.
    points.iter_mut().for_each(|point| *point = point.map(|metres| (metres * 1e9).round() / 1e9 + 0.0));
    points.sort_by(|one, other| one.x.total_cmp(&other.x).then(one.y.total_cmp(&other.y)));
    let mut corners = vec![];
    for _ in 0..2 {
        let mut chain: Vec<Point> = vec![];
        for &point in &points {
            while matches!(chain[..], [.., before, last] if (last - before).perp(&(point - last)) <= 0.0) {
                chain.pop();
            }
            chain.push(point);
        }
        chain.pop();
        corners.extend(chain);
        points.reverse();
    }
    corners
}
