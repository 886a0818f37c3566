//! The surfels of a few views in one frame, with a search for the nearest.

use super::surfels::{SURFEL_LENGTH_M, Surfel};
use super::view::View;
use crate::geometry::{Point, Pose};

/// The side of a bucket. A search covers the four nearest, so it surely reaches half as far.
const BUCKET_M: f64 = 0.6;
/// Buckets repeat after this many, so that there is one for any point.
const BUCKETS: usize = 64;
const NONE: u32 = u32::MAX;
/// Normals further apart than this cosine are of different surfaces.
const SAME_SURFACE: f64 = 0.75;

/// A map to match scans against.
#[derive(Clone, Debug)]
pub struct LocalMap {
    surfels: Vec<Surfel>,
    /// How many sightings each surfel is the mean of.
    sightings: Vec<f64>,
    /// Each bucket is a linked list: its first surfel, and for each surfel the next.
    heads: Vec<u32>,
    next: Vec<u32>,
}

fn bucket(point: Point, (dx, dy): (usize, usize)) -> usize {
    let along = |value: f64, step: usize| ((value / BUCKET_M + 1e6) as usize).wrapping_add(step) % BUCKETS;
    along(point.y, dy) * BUCKETS + along(point.x, dx)
}

impl LocalMap {
    /// The map of some views, each with its pose in the map's frame.
    pub fn new<'a>(views: impl IntoIterator<Item = (&'a View, Pose)>) -> Self {
        let mut map =
            Self { surfels: vec![], sightings: vec![], heads: vec![NONE; BUCKETS * BUCKETS], next: vec![] };
        for (view, pose) in views {
            let earlier = map.surfels.len();
            Surfel::transform(&view.surfels, pose).for_each(|surfel| map.insert(surfel, earlier));
        }
        map
    }

    pub fn surfels(&self) -> &[Surfel] {
        &self.surfels
    }

    /// A surfel that one of the first `earlier` already stands for is averaged into it.
    fn insert(&mut self, new: Surfel, earlier: usize) {
        let is_same = |index: usize, old: &Surfel| {
            index < earlier && old.is_flat == new.is_flat && old.normal.dot(&new.normal) > SAME_SURFACE
        };
        let Some(index) = self.search(new.position, 0.8 * SURFEL_LENGTH_M, is_same) else {
            let head = &mut self.heads[bucket(new.position, (0, 0))];
            self.next.push(std::mem::replace(head, self.surfels.len() as u32));
            self.sightings.push(1.0);
            return self.surfels.push(new);
        };
        let (old, sightings) = (&mut self.surfels[index], &mut self.sightings[index]);
        let share = old.variance / (old.variance + *sightings * new.variance);
        old.position = old.position.lerp(&new.position, share);
        old.normal = old.normal.lerp(&new.normal, 1.0 / (*sightings + 1.0)).normalize();
        // The views' poses are not independent, so the variance stays that of a typical one.
        *sightings += 1.0;
        old.variance *= *sightings / (*sightings - 1.0) * (1.0 - share);
    }

    fn search(&self, point: Point, reach: f64, accepts: impl Fn(usize, &Surfel) -> bool) -> Option<usize> {
        let (mut least, mut nearest) = (reach * reach, None);
        let (corner, far) = (point.add_scalar(-reach.min(BUCKET_M / 2.0)), point.add_scalar(reach));
        let spans = |low: f64, high: f64| {
            usize::from((low / BUCKET_M + 1e6) as i64 != (high / BUCKET_M + 1e6) as i64)
        };
        for dy in 0..=spans(corner.y, far.y) {
            for dx in 0..=spans(corner.x, far.x) {
                let mut index = self.heads[bucket(corner, (dx, dy))] as usize;
                while let Some(surfel) = self.surfels.get(index) {
                    let distance =
                        (surfel.position.x - point.x).powi(2) + (surfel.position.y - point.y).powi(2);
                    if distance < least && accepts(index, surfel) {
                        (least, nearest) = (distance, Some(index));
                    }
                    index = self.next[index] as usize;
                }
            }
        }
        nearest
    }

    /// The nearest surfel that could be the same surface.
    pub fn partner(&self, surfel: &Surfel) -> Option<&Surfel> {
        let could_be = |_, other: &Surfel| {
            other.normal.dot(&surfel.normal)
                > if other.is_flat && surfel.is_flat { SAME_SURFACE } else { 0.0 }
        };
        let near = self.search(surfel.position, SURFEL_LENGTH_M, could_be);
        near.or_else(|| self.search(surfel.position, BUCKET_M, could_be)).map(|index| &self.surfels[index])
    }
}
