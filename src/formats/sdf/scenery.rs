//! Projects models onto the floor, as what the LiDAR sees of them and as what stops the robot.

use std::collections::HashMap;
use std::f64::consts::FRAC_PI_4;
use std::path::Path;

use nalgebra::Matrix4;

use super::element::MAX_METRES;
use super::mesh;
use super::model::{Link, Model, Part};
use super::section::{self, BODY, Band, LIDAR};
use super::shape::Shape;
use crate::geometry::{Pose, direction};
use crate::sim::{Outline, Solid, World};

/// The most lines that the meshes of one world may leave on the floor.
const MAX_LINES: usize = 500_000;
/// Nothing may lie further than this, at any height. It keeps all arithmetic finite.
const MAX_COORDINATE_M: f64 = 1e12;
/// A foot that juts out less than this is within the gap that the robot keeps anyway.
const MAX_HIDDEN_OVERHANG_M: f64 = 0.1;

#[derive(Default)]
pub(super) struct Scenery {
    seen: Vec<Solid>,
    unseen: Vec<Solid>,
    /// How many shapes stop the robot well away from where the LiDAR sees them.
    hidden: usize,
    lines: usize,
}

impl Scenery {
    /// Places a model in the world, or says why it cannot be.
    pub fn add(&mut self, model: &Model, placement: &Matrix4<f64>) -> Result<(), String> {
        model.links.iter().try_for_each(|link| self.add_link(link, placement))?;
        model
            .nested
            .iter()
            .try_for_each(|(pose, inner)| self.add(inner, &(placement * pose.to_homogeneous())))
    }

    fn add_link(&mut self, link: &Link, placement: &Matrix4<f64>) -> Result<(), String> {
        let first = self.seen.len();
        for part in &link.parts {
            let (seen, body) =
                (self.footprint(part, placement, LIDAR)?, self.footprint(part, placement, BODY)?);
            self.hidden += usize::from(body.as_ref().is_some_and(|body| juts_out(body, seen.as_ref())));
            self.unseen.extend(body.filter(|body| Some(body) != seen.as_ref()));
            self.seen.extend(seen);
        }
        // Harmonic takes `laser_retro` from the visual. It goes to the collision in the same place.
        let place = |solid: &Solid| solid.centre().map(|metres| (metres * 1e3).round() as i64);
        let places: HashMap<_, _> =
            (first..self.seen.len()).map(|index| (place(&self.seen[index]), index)).collect();
        for visual in &link.reflectors {
            if let Some(reflector) = self.footprint(visual, placement, LIDAR)? {
                let index = places.get(&place(&reflector));
                let solid = &mut self.seen
                    [*index.ok_or("a <visual> reflects, but no <collision> shares its place")?];
                solid.intensity = solid.intensity.max(reflector.intensity);
            }
        }
        Ok(())
    }

    fn footprint(&mut self, part: &Part, model: &Matrix4<f64>, band: Band) -> Result<Option<Solid>, String> {
        let placement = model * part.pose.to_homogeneous();
        // Only what lies at the robot's height must be near. Saved worlds hold things that the physics flung away.
        let too_far = || format!("it lies beyond the limit of {MAX_METRES} m from the origin");
        if !placement.iter().all(|number| number.abs() < MAX_COORDINATE_M) {
            return Err(too_far());
        }
        let outline = match &part.shape {
            Shape::Plane { normal, .. }
                if placement.transform_vector(normal).normalize().z.abs() > 0.9999 =>
            {
                None
            }
            Shape::Plane { sheet: None, .. } => {
                return Err(
                    "a <plane> with no <size> of 2 numbers can be used only as a floor or a ceiling".into()
                );
            }
            Shape::Mesh(pieces) | Shape::Plane { sheet: Some(pieces), .. } => {
                let mut corners = pieces.iter().flat_map(|piece| piece.placed(&placement)).flatten();
                if !corners.all(|corner| corner.iter().all(|metres| metres.abs() < MAX_COORDINATE_M)) {
                    return Err(too_far());
                }
                let lines = mesh::section(pieces, &placement, band, MAX_LINES - self.lines).ok_or_else(|| {
                    format!("at the robot's height, the world's meshes have more edges than the limit of {MAX_LINES}")
                })?;
                self.lines += lines.len();
                Some(lines).filter(|lines| !lines.is_empty()).map(Outline::Lines)
            }
            convex => section::of_convex(convex, &placement, band),
        };
        let solid = outline.map(|outline| Solid { outline, intensity: part.intensity });
        // A shape of the largest size may stand at the furthest place.
        let is_near = |solid: &Solid| {
            solid.centre().amax() <= MAX_METRES
                && solid.corners().iter().all(|at| at.amax() <= 2.0 * MAX_METRES)
        };
        if solid.iter().all(is_near) {
            Ok(solid)
        } else {
            Err(too_far() + "; check its pose, unit and scale")
        }
    }

    /// The world, with warnings about the file at `path`, of which some actors were left out.
    pub fn into_world(self, start: Option<Pose>, path: &Path, actors: usize) -> World {
        let counts = [
            (
                self.hidden,
                format!(
                    "shapes that the robot may hit unseen, since they lie or jut out below its LiDAR at {} m",
                    LIDAR.low
                ),
            ),
            (actors, "actors that are left out".into()),
        ];
        let counts = counts.into_iter().filter(|(count, _)| *count > 0);
        let notices = counts.map(|(count, what)| format!("{}: {what}: {count}", path.display())).collect();
        World::new(self.seen, start).with_unseen(self.unseen, notices)
    }
}

/// Whether a shape's footprint reaches well beyond its cut, in one of eight directions.
fn juts_out(body: &Solid, seen: Option<&Solid>) -> bool {
    let corners = [body.corners(), seen.map(Solid::corners).unwrap_or_default()];
    (0..8).map(|step| direction(f64::from(step) * FRAC_PI_4)).any(|along| {
        let [body, seen] =
            corners.each_ref().map(|all| all.iter().map(|at| at.dot(&along)).fold(f64::MIN, f64::max));
        body > seen + MAX_HIDDEN_OVERHANG_M
    })
}
