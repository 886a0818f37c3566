//! The costs that a tree can minimise.

use crate::geometry::Point;
use crate::planning::{Context, Costmap};

/// The cost of a node, as a function of the path that leads to it.
pub trait Cost {
    /// What is special about a place, whatever the path.
    type Place: Copy;
    /// What a path carries along, besides its length.
    type Carry: Copy;

    /// Looks at a place, once.
    fn place(&self, point: Point) -> Self::Place;
    /// What the path carries at the root.
    fn start(&self) -> Self::Carry;
    /// What it carries after `length` more metres that end at `place`.
    fn extend(&self, carry: Self::Carry, length: f32, place: Self::Place) -> Self::Carry;
    /// What that adds to the path's length, in metres.
    fn surcharge(&self, carry: Self::Carry) -> f32;
}

/// Path length alone.
pub struct Length;

impl Cost for Length {
    type Place = ();
    type Carry = ();

    fn place(&self, _: Point) {}
    fn start(&self) {}
    fn extend(&self, (): (), _: f32, (): ()) {}
    fn surcharge(&self, (): ()) -> f32 {
        0.0
    }
}

/// The paper's Q~, which turns a landmark's sigma into a distance.
const CONVERSION: f64 = 0.01;

/// The paper's equation (A.15): d + d_odo + 2 sigma_l / (c Q~). It is in metres here, so c cancels.
pub struct UncertaintyAware<'a> {
    costmap: &'a Costmap,
    /// Each landmark with its term, the best known first.
    landmarks: Vec<(Point, f32)>,
    sensor_range: f64,
    start: f32,
}

impl<'a> UncertaintyAware<'a> {
    /// The cost for one decision.
    pub fn new(context: &'a Context) -> Self {
        let (costmap, weight) = (&context.costmap, context.params.rrt.landmark_weight);
        let term = |sigma: f64| weight * 2.0 * sigma / CONVERSION;
        let mut known = context.landmarks.landmarks.clone();
        known.sort_by(|a, b| a.sigma().total_cmp(&b.sigma()));
        let landmarks =
            known.iter().map(|landmark| (landmark.position, term(landmark.sigma()) as f32)).collect();
        // The root's d_odo is the blind travel that would give the present variance. It is no less than a
        // landmark of that sigma would cost, or paths would shun landmarks to keep the root's clean slate.
        let (sigma, noise) = (context.estimate.sigma(), context.landmarks.noise);
        let start = (sigma * sigma / noise.process_variance * noise.step_m).max(term(sigma)) as f32;
        Self { costmap, landmarks, sensor_range: context.sensor_range, start }
    }
}

impl Cost for UncertaintyAware<'_> {
    /// The term of the best-known landmark in view.
    type Place = Option<f32>;
    /// d_odo, plus the term of the last landmark in view.
    type Carry = f32;

    fn place(&self, point: Point) -> Option<f32> {
        let is_in_view = |landmark: Point| {
            (landmark - point).norm_squared() <= self.sensor_range.powi(2)
                && self.costmap.shows_landmark(point, landmark)
        };
        self.landmarks.iter().find(|(landmark, _)| is_in_view(*landmark)).map(|&(_, term)| term)
    }

    fn start(&self) -> f32 {
        self.start
    }

    fn extend(&self, carry: f32, length: f32, place: Option<f32>) -> f32 {
        place.unwrap_or(carry + length)
    }

    fn surcharge(&self, carry: f32) -> f32 {
        carry
    }
}
