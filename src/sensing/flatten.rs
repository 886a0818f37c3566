//! Turns the clouds of one sensor into planar scans.
//!
//! A cloud states no field of view, resolution or range, so those are learnt from the points that have come.

use std::f64::consts::TAU;

use super::band::{Band, Return, SECTORS, is_optical};
use super::deskew::{is_one_surface, range_between};
use super::{Cloud, Measurement, Scan, ScanError, ScanParams, Sensor, Transform};
use crate::geometry::{Point, direction};

/// A scan has at least this many beams to a full turn.
const FEWEST_BEAMS: f64 = 180.0;
/// It takes this many gaps between returns to tell a sensor's resolution.
const FEWEST_GAPS: usize = 20;
/// The resolution is revised only if it has changed by this ratio.
const RESOLUTION_HYSTERESIS: f64 = 1.1;
/// Returns that are no more than this many beams apart have no lost beam between them.
const ADJACENT_BEAMS: f64 = 1.75;
/// A sensor's range is taken to be this many times that of its furthest point.
const RANGE_MARGIN: f32 = 1.01;
/// It is at least this many metres.
const LEAST_RANGE_M: f32 = 1.0;

/// The flattening of one sensor's clouds.
#[derive(Clone, Debug)]
pub struct Flattener {
    params: ScanParams,
    sensor: Sensor,
    beams_per_turn: f64,
    /// Whether each sector has ever had a point.
    in_view: [bool; SECTORS],
    furthest: f32,
    /// The range of the nearest point that it has had on the floor.
    floor_range: Option<f32>,
    /// Whether it has had a point in the band, or has seen the floor through that.
    has_shown_band: bool,
}

impl Flattener {
    /// One for the sensor at some place in the user's list.
    pub fn new(params: &ScanParams, index: usize) -> Self {
        Self {
            params: params.clone(),
            sensor: params.sensor(index),
            beams_per_turn: FEWEST_BEAMS,
            in_view: [false; SECTORS],
            furthest: 0.0,
            floor_range: None,
            has_shown_band: false,
        }
    }

    /// The raw scan of a message whose sensor has a mounting in the robot's base frame.
    pub fn mount(&mut self, measurement: Measurement, mounting: &Transform) -> Result<Scan, ScanError> {
        let sensor = self.params.sensor(self.sensor.index);
        match measurement {
            Measurement::Scan(scan) => Ok(Scan { sensor, ..scan.mounted(mounting) }),
            Measurement::Cloud(cloud) => self.flatten(&cloud, mounting),
        }
    }

    fn flatten(&mut self, cloud: &Cloud, mounting: &Transform) -> Result<Scan, ScanError> {
        self.sensor = self.params.cloud_sensor(self.sensor.index, is_optical(mounting));
        let band = Band::cut(cloud, mounting, &self.params, &self.sensor);
        self.learn(&band);
        if !self.has_shown_band {
            let ScanParams { min_height_m, max_height_m, .. } = self.params;
            return Err(ScanError::EmptyBand(min_height_m, max_height_m, mounting.translation.z));
        }
        // The beams are laid where the sensor's own are, so that a regular sensor's ranges are kept as they are.
        let per_turn = self.beams_per_turn;
        let phases = band.returns.iter().map(|hit| direction(TAU * per_turn * f64::from(hit.turns)));
        let phase = phases.sum::<Point>();
        let phase = phase.y.atan2(phase.x) / TAU;
        let (first, count) = self.field_of_view(phase);
        let mut scan = Scan {
            time: cloud.time,
            base_from_sensor: band.base_from_sensor,
            angle_min: TAU * first / per_turn,
            angle_increment: TAU / per_turn,
            range_max: (RANGE_MARGIN * self.furthest).max(LEAST_RANGE_M),
            ranges: vec![f32::INFINITY; count],
            guesses: vec![f32::INFINITY; count],
            sensor: Sensor { floor_range_m: self.floor_range.unwrap_or(0.0).into(), ..self.sensor },
            ..Scan::default()
        };
        self.resample(&band.returns, first, &mut scan);
        self.limit_clearing(&band, first, &mut scan);
        Ok(scan)
    }

    fn learn(&mut self, band: &Band) {
        self.in_view.iter_mut().zip(band.is_seen).for_each(|(ever, now)| *ever |= now);
        self.furthest = self.furthest.max(band.furthest);
        let floor_range = band.floor_range.min(self.floor_range.unwrap_or(f32::INFINITY));
        self.floor_range = floor_range.is_finite().then_some(floor_range);
        let shows_floor = floor_range.is_finite() && band.clear_m.iter().any(|clear_m| *clear_m > 0.0);
        self.has_shown_band |= shows_floor || !band.returns.is_empty();
        let mut gaps = Vec::from_iter(band.returns.windows(2).map(|pair| pair[1].turns - pair[0].turns));
        if gaps.len() >= FEWEST_GAPS {
            let middle = gaps.len() / 2;
            let median = f64::from(*gaps.select_nth_unstable_by(middle, f32::total_cmp).1);
            let per_turn = median.recip().round().clamp(FEWEST_BEAMS, SECTORS as f64);
            if (per_turn / self.beams_per_turn).ln().abs() > RESOLUTION_HYSTERESIS.ln() {
                self.beams_per_turn = per_turn;
            }
        }
    }

    /// The bearing of the first beam, counted in beams, and how many there are. The widest unseen gap is left out.
    fn field_of_view(&self, phase: f64) -> (f64, usize) {
        let seen = Vec::from_iter((0..SECTORS).filter(|&sector| self.in_view[sector]));
        let next = seen.iter().skip(1).copied().chain(seen.first().map(|first| first + SECTORS));
        let gaps = seen.iter().copied().zip(next);
        let (last, first) = gaps.max_by_key(|(before, after)| after - before).unwrap_or_default();
        let beam =
            |sector: usize| ((sector as f64 + 0.5) / SECTORS as f64 * self.beams_per_turn - phase).round();
        let unseen = (beam(first) - beam(last) - 1.0).max(0.0);
        ((beam(first) + phase) % self.beams_per_turn, (self.beams_per_turn - unseen).max(1.0) as usize)
    }

    /// Gives each return to its nearest beam, and then moves it along its surface to that beam's exact bearing.
    fn resample(&self, returns: &[Return], first: f64, scan: &mut Scan) {
        let index = |hit: &Return| f64::from(hit.turns) * self.beams_per_turn - first;
        let slot = |index: f64| index.rem_euclid(self.beams_per_turn) as usize;
        for hit in returns {
            if let Some(range) = scan.ranges.get_mut(slot(index(hit).round())) {
                *range = range.min(hit.range);
            }
        }
        for (before, after) in returns.iter().zip(returns.iter().skip(1)) {
            let (from, to, ends) = (index(before), index(after), [before.range, after.range]);
            if to - from > ADJACENT_BEAMS || !is_one_surface(ends, scan.angle_increment) {
                continue;
            }
            for beam in (from.ceil() as i32..to.ceil() as i32).map(f64::from) {
                let between = range_between(ends, (beam - from) / (to - from));
                let is_replaced = |old: &&mut f32| {
                    **old > between || is_one_surface([**old, between], scan.angle_increment)
                };
                scan.ranges
                    .get_mut(slot(beam))
                    .filter(is_replaced)
                    .into_iter()
                    .for_each(|old| *old = between);
            }
        }
    }

    /// Believes a beam with no return only as far as the cloud's rays have passed through the band that way.
    ///
    /// A sensor that sees the floor has points wherever it works. Where it has none it is covered, dazzled or too
    /// near. Where it has only points above the band, they may be on a wall whose foot is out of its view.
    fn limit_clearing(&self, band: &Band, first: f64, scan: &mut Scan) {
        let sectors_per_beam = SECTORS as f64 / self.beams_per_turn;
        let beams = scan.ranges.iter_mut().zip(&mut scan.guesses).enumerate();
        for (beam, (range, guess)) in beams.filter(|(_, (range, _))| range.is_infinite()) {
            let [from, to] =
                [-1.0, 1.0].map(|side| ((first + beam as f64 + side) * sectors_per_beam).floor() as i32);
            let sectors = || (from..=to).map(|sector| sector.rem_euclid(SECTORS as i32) as usize);
            let clear_m = sectors().map(|sector| band.clear_m[sector]).fold(0.0, f32::max);
            let is_empty = self.floor_range.is_none()
                && sectors().any(|sector| self.in_view[sector])
                && !sectors().any(|sector| band.is_seen[sector]);
            if clear_m > 0.0 {
                *guess = clear_m;
            } else if !is_empty {
                *range = f32::NAN;
            }
        }
    }
}
