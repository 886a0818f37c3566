//! What is known of each landmark besides its position, and the detections that wait to become one.

use serde::{Deserialize, Serialize};

use super::detection::{Detection, Shape};
use crate::geometry::Point;

/// A detection becomes a landmark when seen in this many steps, or twice from places this far apart.
const CONFIRMATIONS: u32 = 3;
const BASELINE_M: f64 = 0.8;
/// It must stay this close to where it was first seen, and not go unseen for more steps than this.
const MAX_WANDER_M: f64 = 0.12;
const MAX_ABSENCE: u64 = 3;

/// A landmark's history.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Record {
    pub id: u32,
    /// In the map frame.
    pub shape: Shape,
    /// The number of steps that used it, and the last of them.
    pub sightings: u32,
    pub last_step: u64,
    /// Whether it turned out to be an older landmark, and waits to be dropped from the filter.
    pub is_merged: bool,
}

/// The records, numbered like the filter's landmarks.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Catalogue {
    pub records: Vec<Record>,
    pub next_id: u32,
}

impl Catalogue {
    /// Records a new landmark, and returns its id.
    pub fn add(&mut self, shape: Shape, step: u64) -> u32 {
        let id = self.next_id;
        self.records.push(Record { id, shape, sightings: 1, last_step: step, is_merged: false });
        self.next_id = id.saturating_add(1);
        id
    }

    /// The landmarks that stand, each with its number.
    pub fn standing(&self) -> impl Iterator<Item = (usize, &Record)> {
        self.records.iter().enumerate().filter(|(_, record)| !record.is_merged)
    }

    /// Keeps at most `limit` standing landmarks, and returns their old numbers. The least seen go first,
    /// but those seen since `recent_step` go last.
    pub fn prune(&mut self, limit: usize, recent_step: u64) -> Vec<usize> {
        let mut kept: Vec<usize> = self.standing().map(|(index, _)| index).collect();
        let worth = |record: &Record| (record.last_step.max(recent_step), record.sightings);
        kept.sort_by_key(|&index| std::cmp::Reverse(worth(&self.records[index])));
        kept.truncate(limit);
        kept.sort_unstable();
        self.records = kept.iter().map(|&index| self.records[index].clone()).collect();
        kept
    }
}

#[derive(Clone, Debug)]
struct Candidate {
    first: Detection,
    viewpoint: Point,
    sightings: u32,
    last_step: u64,
}

/// Detections that are not yet trusted. What moves, or slides with the viewpoint, never gets further.
#[derive(Clone, Debug, Default)]
pub struct Probation {
    candidates: Vec<Candidate>,
}

impl Probation {
    /// Notes a detection in the map frame, and returns whether it is now confirmed.
    pub fn confirms(&mut self, seen: Detection, viewpoint: Point, step: u64) -> bool {
        self.candidates.retain(|candidate| step - candidate.last_step <= MAX_ABSENCE);
        let is_same = |candidate: &Candidate| {
            candidate.last_step < step
                && candidate.first.shape.resembles(&seen.shape)
                && (candidate.first.position - seen.position).norm() < MAX_WANDER_M
        };
        let Some(index) = self.candidates.iter().position(is_same) else {
            self.candidates.push(Candidate { first: seen, viewpoint, sightings: 1, last_step: step });
            return false;
        };
        let candidate = &mut self.candidates[index];
        (candidate.sightings, candidate.last_step) = (candidate.sightings + 1, step);
        let is_confirmed =
            candidate.sightings >= CONFIRMATIONS || (candidate.viewpoint - viewpoint).norm() > BASELINE_M;
        if is_confirmed {
            self.candidates.swap_remove(index);
        }
        is_confirmed
    }
}
