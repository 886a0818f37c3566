//! Keeps the landmarks: matches detections to them, adds new ones, and merges those met twice.

use nalgebra::Matrix2;

use super::association::{GATE, Pair, Proof, WIDE_GATE, choose, mahalanobis};
use super::catalogue::{Catalogue, Probation};
use super::detection::{Detection, MAX_DETECTIONS, Shape};
use super::filter::{Filter, Place};
use crate::geometry::{Point, Pose};
use crate::slam::SlamParams;

/// No match moves a landmark further than this, unless it is a reflector and the robot may have drifted further.
const MAX_MISMATCH_M: f64 = 3.0;
/// A natural landmark is being tracked while its innovation's variance is within this many times R.
const TRACKING_VARIANCE_RATIO: f64 = 5.0;
/// Chance detections per square metre that resemble a given landmark.
const NATURAL_CLUTTER: f64 = 0.1;
const REFLECTOR_CLUTTER: f64 = 1e-9;
/// Landmarks seen within this many steps, up to this many of them, are compared with older ones.
const RECENT_STEPS: u64 = 40;
const MAX_RECENT: usize = 16;
/// The most landmarks that one thing is compared with.
const MAX_NEIGHBOURS: usize = 6;

/// A detection that the last step used.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Match {
    /// Where it was seen, in the robot's frame.
    pub offset: Point,
    /// The landmark that it was taken for, or that it became.
    pub id: u32,
    /// Whether it became a landmark in this step.
    pub is_new: bool,
}

/// The filter with its landmarks.
#[derive(Clone, Debug)]
pub struct Tracker {
    params: SlamParams,
    pub filter: Filter,
    pub catalogue: Catalogue,
    probation: Probation,
    pub steps: u64,
    pub matches: Vec<Match>,
    /// Whether the robot was put down somewhere and has matched nothing since, so that drift bounds nothing.
    pub is_relocating: bool,
    /// Whether a landmark has ever been forgotten for lack of room.
    pub has_overflowed: bool,
}

impl Tracker {
    pub fn new(params: &SlamParams, filter: Filter, catalogue: Catalogue, steps: u64) -> Self {
        Self {
            params: params.clone(),
            filter,
            catalogue,
            probation: Probation::default(),
            steps,
            matches: vec![],
            is_relocating: false,
            has_overflowed: false,
        }
    }

    fn noise(&self) -> Matrix2<f64> {
        Matrix2::identity() * self.params.measurement_variance_m2
    }

    /// Uses one step's detections, given in the robot's frame. With `confirm`, new ones serve a probation.
    pub fn observe(&mut self, detections: &[Detection], confirm: bool) {
        self.steps += 1;
        self.matches.clear();
        self.make_room();
        let mut left = detections.to_vec();
        for proof in [Proof::Tracking, Proof::Closing] {
            left = self.match_detections(left, proof);
        }
        let robot = self.filter.estimate().pose;
        for seen in left {
            let turned = seen.transformed(Pose { position: Point::zeros(), ..robot });
            if self.is_new(turned)
                && (!confirm || self.probation.confirms(seen.transformed(robot), robot.position, self.steps))
                && self.catalogue.records.len() < self.params.max_landmarks
            {
                self.filter.add(turned.position, self.noise());
                let id = self.catalogue.add(turned.shape, self.steps);
                self.matches.push(Match { offset: seen.position, id, is_new: true });
            }
        }
        if confirm && self.matches.iter().any(|used| used.is_new) {
            self.merge(Proof::Closing);
            self.merge(Proof::Tracking);
        }
    }

    fn make_room(&mut self) {
        let limit = self.params.max_landmarks;
        let is_full = self.catalogue.records.len() >= limit;
        if is_full || self.filter.is_crowded() {
            let keep = if is_full { limit - MAX_DETECTIONS.max(limit / 20) } else { limit };
            self.has_overflowed |= self.catalogue.standing().count() > keep;
            self.filter.retain(&self.catalogue.prune(keep, self.steps.saturating_sub(RECENT_STEPS)));
        }
    }

    /// Corrects the filter by the detections that can be matched, and returns the others.
    fn match_detections(&mut self, detections: Vec<Detection>, proof: Proof) -> Vec<Detection> {
        let turn = Pose { position: Point::zeros(), ..self.filter.estimate().pose };
        let mut pairs = vec![];
        for (query, seen) in detections.iter().enumerate() {
            pairs.extend(self.pairs(query, Place::Robot, seen.transformed(turn)));
        }
        pairs.retain(|pair| self.catalogue.records[pair.landmark].last_step < self.steps);
        let accepted = self.accept(pairs, proof);
        for pair in &accepted {
            let record = &mut self.catalogue.records[pair.landmark];
            (record.sightings, record.last_step) = (record.sightings.saturating_add(1), self.steps);
            self.matches.push(Match {
                offset: detections[pair.query].position,
                id: record.id,
                is_new: false,
            });
        }
        let is_left = |(query, _): &(usize, Detection)| accepted.iter().all(|pair| pair.query != *query);
        detections.into_iter().enumerate().filter(is_left).map(|(_, seen)| seen).collect()
    }

    /// Finds recent landmarks that are older ones met again, which closes a loop.
    fn merge(&mut self, proof: Proof) {
        let recent =
            self.catalogue.standing().filter(|(_, record)| record.last_step + RECENT_STEPS > self.steps);
        let recent: Vec<(usize, Shape)> = recent.map(|(index, record)| (index, record.shape)).collect();
        let mut pairs = vec![];
        for &(index, shape) in recent.iter().rev().take(MAX_RECENT) {
            pairs.extend(self.pairs(
                index,
                Place::Landmark(index),
                Detection { position: Point::zeros(), shape },
            ));
        }
        for pair in self.accept(pairs, proof) {
            let newer = self.catalogue.records[pair.query].clone();
            self.catalogue.records[pair.query].is_merged = true;
            let older = &mut self.catalogue.records[pair.landmark];
            older.sightings = older.sightings.saturating_add(newer.sightings);
            older.last_step = older.last_step.max(newer.last_step);
        }
    }

    fn accept(&mut self, mut pairs: Vec<Pair>, proof: Proof) -> Vec<Pair> {
        pairs.retain(|pair| proof == Proof::Closing || self.is_tracked(pair));
        let accepted = choose(&self.filter, pairs, proof);
        self.filter.correct(&accepted.iter().map(|pair| pair.measurement.clone()).collect::<Vec<_>>());
        self.is_relocating &= accepted.is_empty();
        accepted
    }

    fn is_tracked(&self, pair: &Pair) -> bool {
        self.catalogue.records[pair.landmark].shape == Shape::Reflector
            || pair.innovation_covariance.trace() < TRACKING_VARIANCE_RATIO * self.noise().trace()
    }

    /// Whether a detection that was not matched is clear of every landmark that is being tracked.
    fn is_new(&mut self, seen: Detection) -> bool {
        !self.pairs(0, Place::Robot, seen).iter().any(|pair| self.is_tracked(pair))
    }

    /// The landmarks that something at an offset from a place could be. A landmark can only be an older one.
    fn pairs(&mut self, query: usize, from: Place, seen: Detection) -> Vec<Pair> {
        let (at, noise) = (self.filter.activate(from) + seen.position, self.noise());
        let end = if let Place::Landmark(index) = from { index } else { usize::MAX };
        let drift = self.drift_bound(self.filter.estimate().position_covariance());
        let reach = if seen.shape == Shape::Reflector { drift.max(MAX_MISMATCH_M) } else { MAX_MISMATCH_M };
        let mut near = vec![];
        for (landmark, record) in self.catalogue.standing().take_while(|(landmark, _)| *landmark < end) {
            if record.shape.resembles(&seen.shape)
                && (self.filter.rough_position(landmark) - at).norm_squared() < (2.0 * reach).powi(2)
            {
                let mismatch = self.filter.position(landmark) - at;
                let bound = || self.filter.offset_covariance_bound(from, landmark) + noise;
                if mismatch.norm() < reach && mahalanobis(mismatch, bound()) < *WIDE_GATE {
                    near.push((mismatch.norm(), landmark));
                }
            }
        }
        near.sort_by(|a, b| a.0.total_cmp(&b.0));
        let (gate, clutter) = if seen.shape == Shape::Reflector {
            (*WIDE_GATE, REFLECTOR_CLUTTER)
        } else {
            (*GATE, NATURAL_CLUTTER)
        };
        let mut pairs = vec![];
        for (mismatch, landmark) in near.into_iter().take(MAX_NEIGHBOURS) {
            let measurement = self.filter.measurement(from, landmark, seen.position, noise);
            let covariance = self.filter.between(&measurement, &measurement);
            let innovation_covariance = covariance + noise;
            if mahalanobis(measurement.innovation, innovation_covariance) < *WIDE_GATE
                && (seen.shape != Shape::Reflector || mismatch < self.drift_bound(covariance))
            {
                pairs.push(Pair { query, landmark, measurement, innovation_covariance, gate, clutter });
            }
        }
        pairs
    }

    /// How far off a reflector can really be. Q may be far above the true drift, so the covariance is read
    /// as the distance travelled blind that would give it.
    fn drift_bound(&self, covariance: Matrix2<f64>) -> f64 {
        let SlamParams { step_m, process_variance_m2, measurement_variance_m2, max_drift, .. } = self.params;
        let blind_m = step_m * covariance.trace() / 2.0 / process_variance_m2;
        let drift = if self.is_relocating { MAX_MISMATCH_M } else { max_drift * blind_m };
        (*WIDE_GATE * measurement_variance_m2).sqrt() + drift
    }
}
