//! Sums a scan up as surfels: short pieces of surface, each with a position, a normal and a variance.

use super::{Scan, Sensor};
use crate::geometry::{Line, Point, Pose};

/// The returns within this length of surface make one surfel.
pub const SURFEL_LENGTH_M: f64 = 0.1;
/// A surfel's normal comes from the returns within this distance of its centre.
const NORMAL_RADIUS_M: f64 = 0.15;
/// No LiDAR's ranges are taken to scatter by less than this.
const LEAST_NOISE_M: f64 = 0.003;
/// Returns are on one line if they scatter about it by less than this many times the scan's noise.
const FLATNESS: f64 = 2.5;
/// Where noise grows with range, it moves a return along its beam by up to this many of the added sigmas.
const SCATTER_SIGMAS: f64 = 3.0;
/// A normal's radius grows by this many of them, so that a far wall is still longer than it is rough.
const RADIUS_SIGMAS: f64 = 6.0;
/// Odometry that carries a companion by a metre or a radian blurs its near surfels by this many metres. The error is
/// common to them all, so it counts for more than the wheels' own noise.
const CARRY_SIGMA_M: f64 = 0.03;
/// At this range, the carry's error in heading adds as much variance again.
const CARRY_LEVER_M: f64 = 2.0;
/// Returns that are more than this many beams apart are no neighbours.
const MOST_SKIPPED_BEAMS: usize = 4;

/// A piece of surface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Surfel {
    /// The mean of its returns.
    pub position: Point,
    /// A unit vector into free space. It points at the sensor unless the surfel is flat.
    pub normal: Point,
    /// Of the position: along the normal if it is flat, and else in every direction.
    pub variance: f64,
    /// Whether it is part of a wall. If not it is a corner, a leg or a twig.
    pub is_flat: bool,
}

impl Surfel {
    /// The same surfels in another frame.
    pub fn transform(surfels: &[Self], new_from_old: Pose) -> impl Iterator<Item = Self> {
        let turn = nalgebra::Rotation2::new(new_from_old.yaw);
        surfels.iter().map(move |surfel| Self {
            position: new_from_old.position + turn * surfel.position,
            normal: turn * surfel.normal,
            ..*surfel
        })
    }
}

/// The surfels of one sensor's cleaned scan, in the robot's frame.
pub fn surfels(scan: &Scan) -> Vec<Surfel> {
    let (beams, returns): (Vec<usize>, Vec<Point>) = scan.hits(scan.base_from_sensor.inverse()).unzip();
    let (noise, increment) = (range_noise(&returns, &scan.sensor), scan.angle_increment.abs());
    let outline =
        Outline { noise, beams, returns, increment, sensor: scan.sensor, range_max: scan.range_max.into() };
    let (mut found, mut first) = (vec![], 0);
    while let Some(start) = outline.returns.get(first) {
        let is_near = |point: &&Point| outline.are_within(**point, *start, SURFEL_LENGTH_M);
        let count = outline.returns[first..].iter().take_while(is_near).count().max(1);
        found.extend(outline.surfel(first..first + count));
        first += count;
    }
    for surfel in found.iter_mut().filter(|_| scan.carried > 0.0) {
        let lever = 1.0 + surfel.position.norm_squared() / CARRY_LEVER_M.powi(2);
        surfel.variance += CARRY_SIGMA_M.powi(2) * scan.carried * lever;
    }
    Surfel::transform(&found, scan.base_from_sensor).collect()
}

/// The standard deviation of a short range, from how far each return lies from between its neighbours.
fn range_noise(returns: &[Point], sensor: &Sensor) -> f64 {
    let ranges: Vec<f64> = returns.iter().map(Point::norm).collect();
    // A second difference has six times the variance. Half of a normal's values lie within 0.6745 sigma.
    let explained = |range: f64| sensor.added_sigma(range) * 0.6745 * 6.0_f64.sqrt();
    let bend = |three: &[f64]| (three[0] + three[2] - 2.0 * three[1]).abs() - explained(three[1]);
    let mut bends: Vec<f64> = ranges.windows(3).map(bend).collect();
    if bends.is_empty() {
        return LEAST_NOISE_M;
    }
    let middle = bends.len() / 2;
    let median = *bends.select_nth_unstable_by(middle, f64::total_cmp).1;
    (median / 0.6745 / 6.0_f64.sqrt()).clamp(LEAST_NOISE_M, SURFEL_LENGTH_M / 3.0)
}

/// A scan's returns in the sensor's frame.
struct Outline {
    returns: Vec<Point>,
    beams: Vec<usize>,
    increment: f64,
    noise: f64,
    sensor: Sensor,
    range_max: f64,
}

impl Outline {
    /// What a return's range adds to its standard deviation, as a depth camera's does.
    fn added_noise(&self, point: Point) -> f64 {
        if self.sensor.sigma_growth == 0.0 { 0.0 } else { self.sensor.added_sigma(point.norm()) }
    }

    /// Whether two returns are within a distance, but for what that added noise explains.
    fn are_within(&self, one: Point, other: Point, distance: f64) -> bool {
        let (squared, scatter) = ((one - other).norm_squared(), SCATTER_SIGMAS * self.added_noise(other));
        let depth = if scatter > 0.0 { (one.norm() - other.norm()).abs() } else { 0.0 };
        squared - depth.powi(2) + (depth - scatter).max(0.0).powi(2) < distance.powi(2)
    }

    /// The surfel of a run of returns, unless they are too few to say what they are on.
    fn surfel(&self, own: std::ops::Range<usize>) -> Option<Surfel> {
        let position = self.returns[own.clone()].iter().sum::<Point>() / own.len() as f64;
        let added = self.added_noise(position);
        // At the limit of the range, only the returns that noise has brought nearer are left.
        if added > 0.0 && position.norm() + SCATTER_SIGMAS * added > self.range_max {
            return None;
        }
        let radius = NORMAL_RADIUS_M + RADIUS_SIGMAS * added;
        let is_near = |index: &usize| self.are_within(self.returns[*index], position, radius);
        let first = (0..own.start).rev().take_while(is_near).last().unwrap_or(own.start);
        let last = (own.end..self.returns.len()).take_while(is_near).last().unwrap_or(own.end - 1);
        let noise_variance = (self.noise + added).powi(2) / own.len() as f64;
        let flat =
            |line: Line| Surfel { position, normal: line.normal, variance: noise_variance, is_flat: true };
        let is_dense = last - first >= 2;
        let line = if is_dense {
            self.line(first, last)
        } else {
            // Far away or at a slant the returns are sparse, and three in a row still make a wall.
            let threes = [1, 2, 0].into_iter().filter_map(|back| own.start.checked_sub(back));
            threes.filter_map(|first| self.line(first, first + 2)).next()
        };
        if let Some(line) = line {
            return Some(flat(line));
        }
        // What is left of a slanted wall, or the edge of a shadow, would slide along with the sensor.
        let is_behind =
            |index: usize| self.returns.get(index).is_none_or(|other| other.norm() > position.norm());
        let stands_out = first.checked_sub(1).is_none_or(is_behind) && is_behind(last + 1);
        let variance =
            (SURFEL_LENGTH_M.powi(2) + (position.norm() * self.increment).powi(2)) / 12.0 + noise_variance;
        let normal = -position.try_normalize(1e-9)?;
        // Noise as deep as a corner makes corners of a bare wall.
        let is_sharp = SCATTER_SIGMAS * added < SURFEL_LENGTH_M / 2.0;
        (is_sharp && (is_dense || stands_out)).then_some(Surfel {
            position,
            normal,
            variance,
            is_flat: false,
        })
    }

    /// The line through a run of returns, if they lie on one and are spread along it.
    fn line(&self, first: usize, last: usize) -> Option<Line> {
        let points = self.returns.get(first..=last)?;
        let is_unbroken = self.beams[last] - self.beams[first] <= MOST_SKIPPED_BEAMS * (last - first);
        let length = (points[0] - points[last - first]).norm();
        let gaps = points.windows(2).map(|pair| (pair[1] - pair[0]).norm_squared());
        // Two returns and one across a jump in range are always nearly on a line: the beam's own.
        let is_even = length < 2.0 * NORMAL_RADIUS_M || gaps.fold(0.0, f64::max) < (0.7 * length).powi(2);
        let noise = self.noise + self.added_noise(points[0]);
        let line = Line::fit(points).filter(|_| is_unbroken && is_even && length > 6.0 * noise)?;
        (line.roughness < FLATNESS * noise * (1.0 - 2.0 / points.len() as f64).sqrt()).then_some(line)
    }
}
