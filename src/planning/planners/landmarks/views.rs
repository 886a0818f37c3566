//! What each node sees of the map, on a coarse sample of its cells.

use crate::geometry::{Bounds, Cell, Point, Raster};
use crate::planning::Context;
use crate::uncertainty::probability;

/// A view covers this many samples each way, so that a row is two vector registers.
const SIDE: usize = 16;
/// SiREn densities are kept as whole multiples of one over this.
pub(super) const DENSITY_UNITS: f32 = 2000.0;
/// A sample that is sure to be there has this weight.
const FULL_WEIGHT: f32 = 64.0;
/// The chance that a ray gets through unknown space falls by a factor of e in this share of the range.
const UNKNOWN_DEPTH: f64 = 0.8;
/// Cells at the very end of the range are seen too briefly to count.
const USABLE_RANGE: f64 = 0.96;
/// Unknown space counts this many times over: it also shows landmarks, and where to go next.
const UNKNOWN_SPACE_WEIGHT: f32 = 2.0;
/// A sample lies in a middle part of its square that is this share as wide, so that neighbours stay apart.
const SAMPLE_JITTER_SHARE: f64 = 0.8;

/// The samples that one node sees.
pub(super) struct View {
    /// For each row that holds any, the index of its first sample, and all bits set for those in view.
    rows: Vec<(usize, [i16; SIDE])>,
    /// The area of unknown space that it is expected to show, in square metres.
    pub unknown_m2: f32,
}

/// One cell from each square of a lattice.
pub(super) struct Samples {
    /// Each sample's SiREn density; 0 if unseen.
    pub densities: Vec<i16>,
    weights: Vec<i16>,
    /// The SiREn of one unit of density and weight.
    unit: f32,
}

/// The sample of a square. It is off-centre by a hash, so that no wall lines up with the lattice.
fn sample_point(square: Cell, spacing: f64) -> Point {
    let hash =
        (square.x.wrapping_mul(73_856_093) ^ square.y.wrapping_mul(19_349_663)).wrapping_mul(0x2545_F491);
    let offset = |bits: i32| f64::from(bits & 0xff) / 256.0 - 0.5;
    square.centre(spacing)
        + Point::new(offset(hash >> 24), offset(hash >> 16)) * spacing * SAMPLE_JITTER_SHARE
}

impl Samples {
    /// The samples, and the view from each point. A view leaves out samples that have the best density already.
    pub fn new(context: &Context, points: &[Point], best_density: f32) -> (Self, Vec<View>) {
        let (maps, range) = (context.grids, context.sensor_range * USABLE_RANGE);
        let (spacing, scale) = (2.0 * range / (SIDE - 2) as f64, maps.dispersion.scale());
        let corner = |point: &Point| Cell::containing(point.add_scalar(-range), spacing);
        let window = |point: &Point| Bounds::new(corner(point), SIDE as i32, SIDE as i32);
        let lattice = Raster::filled(points.iter().map(window).fold(Bounds::default(), Bounds::union), ());

        let places: Vec<Point> =
            lattice.bounds().cells().map(|square| sample_point(square, spacing)).collect();
        let density = |place: &Point| {
            let log_odds = maps.dispersion.log_odds.get(maps.dispersion.log_odds.cell_of(*place));
            let density = if log_odds.is_nan() {
                0.0
            } else {
                scale.siren_density(probability(log_odds.into())) as f32
            };
            (density.max(0.0) * DENSITY_UNITS) as i16
        };
        let (densities, mut weights): (Vec<_>, _) =
            (places.iter().map(density).collect(), vec![0; places.len()]);

        let mut view_from = |point: &Point| {
            let is_open = |index: usize| f32::from(densities[index]) < best_density * DENSITY_UNITS;
            let mut view = View { rows: vec![], unknown_m2: 0.0 };
            for first in (0..SIDE as i32).map(|row| lattice.index_of(corner(point).offset(0, row))) {
                let mask = std::array::from_fn(|column| {
                    let (index, place) = (first + column, places[first + column]);
                    let is_candidate = is_open(index) && (place - point).norm_squared() <= range * range;
                    let Some(depth) =
                        is_candidate.then(|| context.costmap.unknown_depth(*point, place)).flatten()
                    else {
                        return 0;
                    };
                    let chance =
                        if depth > 0.0 { (-depth / (UNKNOWN_DEPTH * range)).exp() as f32 } else { 1.0 };
                    let is_wanted = context.costmap.boundary.contains(place);
                    let is_unknown = depth > 0.0 && densities[index] == 0;
                    let weight = chance * FULL_WEIGHT * if is_unknown { UNKNOWN_SPACE_WEIGHT } else { 1.0 };
                    weights[index] = weights[index].max(weight as i16 * i16::from(is_wanted));
                    if is_unknown {
                        view.unknown_m2 += chance * (spacing * spacing) as f32;
                    }
                    -1
                });
                if mask != [0; SIDE] {
                    view.rows.push((first, mask));
                }
            }
            view
        };
        let views = points.iter().map(&mut view_from).collect();
        let unit = (spacing * spacing) as f32 / (DENSITY_UNITS * FULL_WEIGHT);
        (Self { densities, weights, unit }, views)
    }

    /// Raises the samples in a view to `density`, and returns the SiREn that this adds.
    pub fn look(&self, view: &View, density: f32, densities: &mut [i16]) -> f32 {
        let (density, mut sums) = ((density * DENSITY_UNITS) as i16, [0_i32; SIDE / 2]);
        for (first, mask) in &view.rows {
            let (Some(row), Some(weights)) =
                (densities[*first..].first_chunk_mut::<SIDE>(), self.weights[*first..].first_chunk::<SIDE>())
            else {
                continue;
            };
            let raised: [i16; SIDE] = std::array::from_fn(|lane| row[lane].max(density & mask[lane]));
            let gain = |lane: usize| {
                i32::from(raised[lane].wrapping_sub(row[lane])).wrapping_mul(weights[lane].into())
            };
            sums = std::array::from_fn(|pair| {
                sums[pair].wrapping_add(gain(2 * pair).wrapping_add(gain(2 * pair + 1)))
            });
            *row = raised;
        }
        sums.iter().sum::<i32>() as f32 * self.unit
    }
}
