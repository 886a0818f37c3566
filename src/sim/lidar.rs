//! The simulated LiDAR. Each nearby surface is tested against just the beams that it spans.

use std::f32::consts::TAU;
use std::sync::LazyLock;

use rand::RngCore;
use rand_pcg::Pcg64Mcg;
use statrs::distribution::{ContinuousCDF, Normal};

use super::SimParams;
use super::losses::{finish, lose_beams};
use super::shapes::{Form, Surface};
use crate::geometry::{Point, Pose, direction, turns, wrap_angle};
use crate::sensing::Scan;

const RANGE_MIN_M: f32 = 0.05;
/// More than the error of [`turns`].
const SLACK_TURNS: f32 = 2e-5;
/// Glass answers a beam that is within this angle of its normal.
const GLINT_RAD: f32 = 0.15;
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
    /// The sensor's pose in the world, during a cast.
    sensor: Pose,
    params: SimParams,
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
            ..Scan::default()
        };
        let (cos, sin) = blank.directions(0.0).map(|along| (along.x as f32, along.y as f32)).unzip();
        Self { blank, cos, sin, sensor: Pose::default(), params: params.clone(), random }
    }

    /// How far from the robot's centre it can see.
    pub fn reach(&self) -> f64 {
        f64::from(self.blank.range_max) + self.blank.base_from_sensor.position.norm()
    }

    /// A scan as a driver sends it: +inf for no return, and -inf for one that is too near.
    ///
    /// The robot has the first pose now, and had the second a period ago. A skewed sweep has just ended at its first
    /// beam, so that its stamp is the present.
    pub fn scan(
        &mut self,
        time: f64,
        [now, before]: [Pose; 2],
        surfaces: &[Surface],
        people: &[Surface],
    ) -> Scan {
        let [sensor, earlier] = [now, before].map(|pose| pose * self.blank.base_from_sensor);
        let all = || surfaces.iter().chain(people);
        let mut scan =
            if self.params.skew { self.sweep(sensor, earlier, all) } else { self.look(sensor, 0.0, all()) };
        scan.time = time;
        lose_beams(&mut scan, now, &self.params, &mut self.random);
        self.add_noise(&mut scan);
        if self.params.no_return_is_zero {
            scan.ranges.iter_mut().filter(|range| !range.is_finite()).for_each(|range| *range = 0.0);
        }
        scan
    }

    /// Beams that go back in time to an earlier pose. The range to a wall is linear in the sensor's position.
    fn sweep<'a, I: Iterator<Item = &'a Surface>>(
        &mut self,
        now: Pose,
        earlier: Pose,
        surfaces: impl Fn() -> I,
    ) -> Scan {
        let beams = self.blank.ranges.len() as f64;
        let turn = wrap_angle(earlier.yaw - now.yaw).max(-0.9 * self.blank.field_of_view()) / beams;
        let mut scan = self.look(now, turn, surfaces());
        let old = self.look(Pose { position: earlier.position, ..now }, turn, surfaces());
        let step = (now.position - earlier.position).norm() as f32;
        for (beam, (range, &old)) in scan.ranges.iter_mut().zip(&old.ranges).enumerate() {
            let share = beam as f32 / beams as f32;
            let is_one_wall = (*range - old).abs() < 4.0 * step;
            *range = if is_one_wall {
                *range + share * (old - *range)
            } else {
                [*range, old][usize::from(share > 0.5)]
            };
        }
        Scan {
            angle_increment: self.blank.angle_increment,
            time_increment: -self.params.period_s / beams,
            ..scan
        }
    }

    /// The true ranges from a sensor that turns by some angle from each beam to the next.
    fn look<'a>(&mut self, sensor: Pose, turn: f64, surfaces: impl Iterator<Item = &'a Surface>) -> Scan {
        let mut scan = Scan { angle_increment: self.blank.angle_increment + turn, ..self.blank.clone() };
        self.sensor = sensor;
        if self.params.skew {
            (self.cos, self.sin) = scan.directions(0.0).map(|along| (along.x as f32, along.y as f32)).unzip();
        }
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
        scan
    }

    /// Whether a beam passes through glass where it meets a side that runs along a vector.
    fn passes(&self, [cos, sin]: [f32; 2], range: f32, [x, y]: [f32; 2]) -> bool {
        let hit = || self.sensor * (Point::new(cos.into(), sin.into()) * f64::from(range));
        (x * cos + y * sin).abs() > GLINT_RAD * x.hypot(y) && 1.0 - finish(hit()) < self.params.glass_share
    }

    fn cast_side(&self, scan: &mut Scan, [x0, y0]: [f32; 2], [x1, y1]: [f32; 2], intensity: f32) {
        let area = x0 * y1 - y0 * x1;
        let range = |cos: f32, sin: f32| {
            // Sides that share a corner compute the same product there, so no beam slips between them.
            let (past_first, before_last) = (x0 * sin - y0 * cos, y1 * cos - x1 * sin);
            let is_between = past_first >= 0.0 && before_last >= 0.0;
            if is_between { area / (past_first + before_last) } else { f32::INFINITY }
        };
        let bearings = (turns(x0, y0), turns(x1, y1));
        if self.params.glass_share == 0.0 {
            return self.cast(scan, bearings, intensity, range);
        }
        self.cast(scan, bearings, intensity, |cos, sin| {
            let is_stopped =
                |range: &f32| range.is_finite() && !self.passes([cos, sin], *range, [x1 - x0, y1 - y0]);
            Some(range(cos, sin)).filter(is_stopped).unwrap_or(f32::INFINITY)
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
        // A sweep that the robot turns along with covers more than a circle.
        for span in
            [beam_after(from)..beam_after(to), 0..past_the_seam, beam_after(from + 1.0)..beam_after(to + 1.0)]
        {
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
        let (noise, growth) = (self.params.range_noise_m as f32, self.params.range_noise_growth as f32);
        for (ranges, intensities) in scan.ranges.chunks_mut(4).zip(scan.intensities.chunks_mut(4)) {
            let mut bits = self.random.next_u64();
            for (range, intensity) in ranges.iter_mut().zip(intensities) {
                let sigma = noise + growth * range.min(range_max).powi(2);
                let noisy = *range + sigma * quantiles[bits as usize % quantiles.len()];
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
