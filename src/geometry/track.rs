//! Progress along a polyline.

use super::Point;

/// A path, and how far along it a robot has come. It never skips ahead to where the path doubles back.
#[derive(Clone, Debug, Default)]
pub struct Track {
    points: Vec<Point>,
    /// The path's length up to each point.
    stations: Vec<f64>,
    progress: f64,
}

impl Track {
    /// A track with no progress yet.
    pub fn new(points: &[Point]) -> Self {
        let mut stations = vec![0.0];
        for leg in points.windows(2) {
            stations.push(stations[stations.len() - 1] + (leg[1] - leg[0]).norm());
        }
        Self { points: points.to_vec(), stations, progress: 0.0 }
    }

    /// Moves its points a little, and keeps the progress.
    pub fn displace(&mut self, mut moved: impl FnMut(Point) -> Point) {
        self.points.iter_mut().for_each(|point| *point = moved(*point));
    }

    /// The part that is left.
    pub fn rest(&self) -> Vec<Point> {
        let passed = self.stations.partition_point(|&at| at <= self.progress);
        self.ahead(0.0).into_iter().chain(self.points.iter().skip(passed).copied()).collect()
    }

    /// Metres done.
    pub fn progress(&self) -> f64 {
        self.progress
    }

    /// Metres left.
    pub fn remaining(&self) -> f64 {
        self.stations.last().map_or(0.0, |length| length - self.progress)
    }

    /// The point `distance` metres further on, or the end. An empty track has none.
    pub fn ahead(&self, distance: f64) -> Option<Point> {
        let station = self.progress + distance;
        let next = self.stations.partition_point(|&at| at <= station).max(1);
        if next >= self.points.len() {
            return self.points.last().copied();
        }
        let fraction = (station - self.stations[next - 1]) / (self.stations[next] - self.stations[next - 1]);
        Some(self.points[next - 1].lerp(&self.points[next], fraction))
    }

    /// Moves on to the point nearest to `position` within the next `window` metres. Returns how far off it is.
    pub fn advance(&mut self, position: Point, window: f64) -> f64 {
        const STEP: f64 = 0.025;
        let mut best = (f64::INFINITY, 0.0);
        for step in 0..=(window.min(self.remaining()) / STEP).ceil() as usize {
            let distance = (step as f64 * STEP).min(self.remaining());
            let offset = self.ahead(distance).map_or(0.0, |point| (point - position).norm());
            if offset < best.0 - 1e-9 {
                best = (offset, distance);
            }
        }
        self.progress += best.1;
        best.0
    }

    /// Moves on to a station, if that is ahead.
    pub fn skip_to(&mut self, station: f64) {
        self.progress += (station - self.progress).clamp(0.0, self.remaining().max(0.0));
    }

    /// Like [`Self::advance`], for a robot that may have left the start of the path long ago.
    pub fn join(&mut self, position: Point) {
        const NEAR: f64 = 0.5;
        let mut first_near = (0..=(self.remaining() / NEAR) as usize).map(|step| step as f64 * NEAR);
        let is_near = |distance: &f64| self.ahead(*distance).is_some_and(|at| (at - position).norm() < NEAR);
        self.progress += first_near.find(is_near).unwrap_or(0.0);
    }
}
