//! The simulated LiDAR. Each nearby surface is tested against just the beams that it spans.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use rand::RngCore;
use rand_pcg::Pcg64Mcg;
use statrs::distribution::{ContinuousCDF, Normal};

use super::SimParams;
use super::shapes::{Form, Surface};
use crate::geometry::{Point, Pose, direction, turns};
use crate::sensing::Scan;

const RANGE_MIN_M: f32 = 0.05;
/// More than the error of [`turns`].
const SLACK_TURNS: f32 = 2e-5;
const NOISE_BITS: usize = 12;

/// Evenly spaced quantiles of the standard normal. Picking one is far cheaper than drawing a sample.
static QUANTILES: LazyLock<[f32; 1 << NOISE_BITS]> = LazyLock::new(|| {
    let share = |index: usize| (index as f64 + 0.5) / f64::from(1 << NOISE_BITS);
    std::array::from_fn(|index| Normal::standard().inverse_cdf(share(index)) as f32)
});

#[derive(Clone, Debug)]
pub(super) struct Lidar {
    /// A scan in which no beam returns.
    blank: Scan,
    /// Each beam's unit vector in the sensor's frame.
    cos: Vec<f32>,
    sin: Vec<f32>,
    noise_m: f32,
    random: Pcg64Mcg,
}

impl Lidar {
    pub fn new(params: &SimParams, random: Pcg64Mcg) -> Self {
        let field_of_view = params.field_of_view_rad.min(std::f64::consts::TAU);
        let angle_increment = field_of_view / params.beams as f64;
        let blank = Scan {
            time: 0.0,
            base_from_sensor: Pose::new(params.lidar_x_m, params.lidar_y_m, params.lidar_yaw_rad),
            angle_min: (angle_increment - field_of_view) / 2.0,
            angle_increment,
            range_min: RANGE_MIN_M,
            range_max: params.range_m as f32,
            ranges: vec![f32::INFINITY; params.beams],
            intensities: vec![0.0; params.beams],
        };
        let (cos, sin) = blank.directions(0.0).map(|along| (along.x as f32, along.y as f32)).unzip();
        Self { blank, cos, sin, noise_m: params.range_noise_m as f32, random }
    }

    /// How far from the robot's centre it can see.
    pub fn reach(&self) -> f64 {
        f64::from(self.blank.range_max) + self.blank.base_from_sensor.position.norm()
    }

    /// A scan as a driver sends it: +inf for no return, and -inf for one that is too near.
    pub fn scan(&mut self, time: f64, world_from_base: Pose, surfaces: &[Surface]) -> Scan {
        let mut scan = Scan { time, ..self.blank.clone() };
        let sensor = world_from_base * scan.base_from_sensor;
        let ahead = direction(sensor.yaw);
        let local = |point: Point| {
            let offset = point - sensor.position;
            [ahead.dot(&offset) as f32, ahead.perp(&offset) as f32]
        };
        for surface in surfaces {
            match surface.form {
                // A side shows only its outer face, along which it runs clockwise about the sensor.
                Form::Side(from, to) if (to - from).perp(&(sensor.position - from)) < 0.0 => {
                    self.cast_side(&mut scan, local(to), local(from), surface.intensity);
                }
                Form::Side(..) => {}
                Form::Circle(centre, radius) => {
                    self.cast_circle(&mut scan, local(centre), radius as f32, surface.intensity);
                }
            }
        }
        self.add_noise(&mut scan);
        scan
    }

    fn cast_side(&self, scan: &mut Scan, [x0, y0]: [f32; 2], [x1, y1]: [f32; 2], intensity: f32) {
        let area = x0 * y1 - y0 * x1;
        self.cast(scan, (turns(x0, y0), turns(x1, y1)), intensity, |cos, sin| {
            // Sides that share a corner compute the same product there, so no beam slips between them.
            let (past_first, before_last) = (x0 * sin - y0 * cos, y1 * cos - x1 * sin);
            let is_between = past_first >= 0.0 && before_last >= 0.0;
            if is_between { area / (past_first + before_last) } else { f32::INFINITY }
        });
    }

    fn cast_circle(&self, scan: &mut Scan, [x, y]: [f32; 2], radius: f32, intensity: f32) {
        let tangent = (x * x + y * y - radius * radius).max(0.0).sqrt();
        let (bearing, half_width) = (turns(x, y), turns(tangent, radius));
        self.cast(scan, (bearing - half_width, bearing + half_width), intensity, |cos, sin| {
            let (along, across) = (x * cos + y * sin, x * sin - y * cos);
            along - (radius * radius - across * across).sqrt()
        });
    }

    /// Shortens the beams that lie anticlockwise between two bearings, in turns. A NaN range is a miss.
    fn cast(
        &self,
        scan: &mut Scan,
        (first, last): (f32, f32),
        intensity: f32,
        range: impl Fn(f32, f32) -> f32,
    ) {
        let wrapped = |turns: f32| {
            if turns < 0.0 {
                turns + 1.0
            } else if turns >= 1.0 {
                turns - 1.0
            } else {
                turns
            }
        };
        let from = wrapped(first - scan.angle_min as f32 / TAU - SLACK_TURNS);
        let to = from + wrapped(last - first + 2.0 * SLACK_TURNS) + SLACK_TURNS;
        let (beams, beams_per_turn) = (self.cos.len(), TAU / scan.angle_increment as f32);
        let beam_after = |turns: f32| ((turns * beams_per_turn) as u32 as usize + 1).min(beams);
        let past_the_seam = if to >= 1.0 { beam_after(to - 1.0) } else { 0 };
        for span in [beam_after(from)..beam_after(to), 0..past_the_seam] {
            let directions = self.cos[span.clone()].iter().zip(&self.sin[span.clone()]);
            let returns = scan.ranges[span.clone()].iter_mut().zip(&mut scan.intensities[span]);
            for ((&cos, &sin), (nearest, brightness)) in directions.zip(returns) {
                let range = range(cos, sin);
                let is_nearer = range < *nearest;
                *nearest = if is_nearer { range } else { *nearest };
                *brightness = if is_nearer { intensity } else { *brightness };
            }
        }
    }

    fn add_noise(&mut self, scan: &mut Scan) {
        let (quantiles, range_max) = (&*QUANTILES, scan.range_max);
        for (ranges, intensities) in scan.ranges.chunks_mut(4).zip(scan.intensities.chunks_mut(4)) {
            let mut bits = self.random.next_u64();
            for (range, intensity) in ranges.iter_mut().zip(intensities) {
                let noisy = *range + self.noise_m * quantiles[bits as usize % quantiles.len()];
                bits >>= NOISE_BITS;
                (*range, *intensity) = match *range {
                    range if range > range_max => (f32::INFINITY, 0.0),
                    range if range < RANGE_MIN_M => (f32::NEG_INFINITY, 0.0),
                    _ => (noisy.max(RANGE_MIN_M).min(range_max), *intensity),
                };
            }
        }
    }
}
