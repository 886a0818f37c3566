//! Finds the landmarks in a scan: reflectors by intensity, corners and poles by shape.

use serde::{Deserialize, Serialize};

use super::corners::find_corners;
use super::outline::Surface;
use super::reflectors::{centre, find_reflectors};
use crate::geometry::{Point, Pose};
use crate::sensing::Scan;
use crate::slam::SlamParams;

/// The most detections that a step uses: reflectors first, then the nearest.
pub const MAX_DETECTIONS: usize = 24;
const MAX_POLE_WIDTH_M: f64 = 0.4;
/// Detections closer together than this are one thing.
const MIN_SEPARATION_M: f64 = 0.25;
/// Among natural landmarks, a reflector must be this many times as bright as the walls.
const CONTRAST: f32 = 5.0;

/// What a landmark looks like.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Shape {
    /// A bright post.
    Reflector,
    /// A thin thing that stands free.
    Pole,
    /// Where two walls meet.
    Corner {
        /// The unit vector halfway between the walls, into free space.
        facing: Point,
        /// Whether it juts out.
        is_convex: bool,
    },
}

impl Shape {
    /// Whether two shapes, in one frame, could be the same thing.
    pub fn resembles(&self, other: &Self) -> bool {
        match (self, other) {
            (
                Self::Corner { facing: a, is_convex: a_juts },
                Self::Corner { facing: b, is_convex: b_juts },
            ) => a_juts == b_juts && a.dot(b) > 0.85,
            _ => self == other,
        }
    }
}

/// Something that may be a landmark.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Detection {
    /// A corner's tip, or the centre of anything else.
    pub position: Point,
    /// What it looks like.
    pub shape: Shape,
}

impl Detection {
    /// The same thing in another frame.
    pub fn transformed(mut self, new_from_old: Pose) -> Self {
        if let Shape::Corner { facing, .. } = &mut self.shape {
            *facing = new_from_old.rotate(*facing);
        }
        Self { position: new_from_old * self.position, ..self }
    }
}

/// Finds landmarks, and remembers how bright plain walls are.
#[derive(Clone, Debug, Default)]
pub struct Detector {
    wall_intensity: f32,
}

impl Detector {
    /// The detections in the robot's frame. Corners and poles are sought on the given surfaces, if any.
    pub fn detect(&mut self, scan: &Scan, surfaces: &[Surface], params: &SlamParams) -> Vec<Detection> {
        self.wall_intensity = wall_intensity(scan, surfaces).unwrap_or(self.wall_intensity);
        let threshold = (params.reflector_intensity as f32).max(CONTRAST * self.wall_intensity);
        let posts = find_reflectors(scan, threshold).into_iter();
        let mut found: Vec<_> =
            posts.map(|position| Detection { position, shape: Shape::Reflector }).collect();
        for surface in surfaces {
            match find_pole(surface, scan) {
                Some(pole) => found.push(pole),
                None => found.extend(find_corners(&surface.points)),
            }
        }
        let rank = |seen: &Detection| (seen.shape != Shape::Reflector, seen.position.norm().to_bits());
        found.sort_by_key(rank);
        let mut kept: Vec<Detection> = vec![];
        for seen in found {
            let is_apart = |other: &Detection| (other.position - seen.position).norm() > MIN_SEPARATION_M;
            if kept.len() < MAX_DETECTIONS && kept.iter().all(is_apart) {
                kept.push(seen);
            }
        }
        kept.into_iter().map(|seen| seen.transformed(scan.base_from_sensor)).collect()
    }
}

fn find_pole(surface: &Surface, scan: &Scan) -> Option<Detection> {
    let is_thin =
        || surface.returns.iter().all(|point| (point - surface.returns[0]).norm() < MAX_POLE_WIDTH_M);
    let is_pole = surface.stands_free && surface.returns.len() >= 2 && is_thin();
    is_pole
        .then(|| Detection { position: centre(&surface.returns, scan.angle_increment), shape: Shape::Pole })
}

/// The median intensity of the surfaces that are too wide to be posts.
fn wall_intensity(scan: &Scan, surfaces: &[Surface]) -> Option<f32> {
    let is_wall = |surface: &&Surface| surface.width() > 1.0 || surface.points.len() > 30;
    let beams = surfaces.iter().filter(is_wall).flat_map(|surface| &surface.beams);
    let mut values: Vec<f32> =
        beams.filter_map(|&beam| scan.intensities.get(beam).copied()).filter(|v| v.is_finite()).collect();
    let middle = values.len().checked_sub(1)? / 2;
    Some(*values.select_nth_unstable_by(middle, f32::total_cmp).1)
}
