//! The surfels of a few views in one frame, with a search for the nearest.

use crate::geometry::{BUCKET_M, Point, Pose, SpatialHash};
use crate::sensing::{SURFEL_LENGTH_M, Surfel, View};

/// Normals further apart than this cosine are of different surfaces.
const SAME_SURFACE: f64 = 0.75;

/// A map to match scans against.
#[derive(Clone, Debug)]
pub struct LocalMap {
    surfels: Vec<Surfel>,
    /// How many sightings each surfel is the mean of.
    sightings: Vec<f64>,
    index: SpatialHash,
}

impl LocalMap {
    /// The map of some views, each with its pose in the map's frame.
    pub fn new<'a>(views: impl IntoIterator<Item = (&'a View, Pose)>) -> Self {
        let mut map = Self { surfels: vec![], sightings: vec![], index: SpatialHash::default() };
        for (view, pose) in views {
            let earlier = map.surfels.len();
            Surfel::transform(view.surfels(), pose).for_each(|surfel| map.insert(surfel, earlier));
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
            self.index.insert(new.position);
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
        let position = |index: usize| self.surfels[index].position;
        self.index.nearest(point, reach, position, |index| accepts(index, &self.surfels[index]))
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
