//! Finds the points that are near a place, among some that are numbered in the order of their insertion.

use super::Point;

/// The side of a bucket. A search covers the four nearest, so it surely reaches half as far.
pub const BUCKET_M: f64 = 0.6;
/// Buckets repeat after this many, so that there is one for any point.
const BUCKETS: usize = 64;
const NONE: u32 = u32::MAX;

/// Each bucket is a linked list.
#[derive(Clone, Debug)]
pub struct SpatialHash {
    /// For each bucket its newest point, and for each point the one before it.
    heads: Vec<u32>,
    next: Vec<u32>,
}

impl Default for SpatialHash {
    fn default() -> Self {
        Self { heads: vec![NONE; BUCKETS * BUCKETS], next: vec![] }
    }
}

fn column(value: f64) -> usize {
    (value / BUCKET_M + 1e6) as usize
}

fn bucket(x: usize, y: usize) -> usize {
    y % BUCKETS * BUCKETS + x % BUCKETS
}

impl SpatialHash {
    /// Adds the next point.
    pub fn insert(&mut self, point: Point) {
        let head = &mut self.heads[bucket(column(point.x), column(point.y))];
        self.next.push(std::mem::replace(head, self.next.len() as u32));
    }

    /// The nearest point within `reach` that `accepts` takes. The caller keeps the positions, and may nudge them.
    pub fn nearest(
        &self,
        point: Point,
        reach: f64,
        position: impl Fn(usize) -> Point,
        accepts: impl Fn(usize) -> bool,
    ) -> Option<usize> {
        let (mut least, mut nearest) = (reach * reach, None);
        let (corner, far) = (point.add_scalar(-reach.min(BUCKET_M / 2.0)), point.add_scalar(reach));
        let (left, bottom) = (column(corner.x), column(corner.y));
        for dy in 0..=usize::from(column(far.y) != bottom) {
            for dx in 0..=usize::from(column(far.x) != left) {
                let mut index = self.heads[bucket(left.wrapping_add(dx), bottom.wrapping_add(dy))] as usize;
                while let Some(&next) = self.next.get(index) {
                    let other = position(index);
                    let distance = (other.x - point.x).powi(2) + (other.y - point.y).powi(2);
                    if distance < least && accepts(index) {
                        (least, nearest) = (distance, Some(index));
                    }
                    index = next as usize;
                }
            }
        }
        nearest
    }
}
