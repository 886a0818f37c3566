//! The true world, which only the simulator and the scoring may see.

use std::borrow::Cow;
use std::sync::OnceLock;

use rstar::{Envelope, RTree};

use super::floor::Floor;
use super::shapes::{Form, Solid, Surface};
use super::start::roomiest_spot;
use crate::geometry::Region;
use crate::geometry::{Point, Pose};

/// The most straight edges that the walls of a world may have.
pub const MAX_SURFACES: usize = 2_000_000;
/// What the reflective posts of the built-in worlds report.
pub const REFLECTOR_INTENSITY: f32 = 1000.0;

/// The cells in which shapes are drawn to find the free area.
const CELL_SIZE_M: f64 = 0.05;
/// Where no walls enclose the robot, the area in reach ends this far outside the shapes.
const OPEN_MARGIN_M: f64 = 25.0;

/// Why the robot cannot start.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum StartError {
    /// The start is not a place.
    #[error("the start holds NaN or infinity")]
    NotFinite,
    /// Its centre is in a solid.
    #[error("the start ({0:.2}, {1:.2}) lies inside a wall, in unknown space or off the map")]
    InsideWall(f64, f64),
    /// Its body is.
    #[error(
        "the start ({x:.2}, {y:.2}) is {clearance:.2} m from a wall, and the robot's radius is {radius} m"
    )]
    #[allow(missing_docs)]
    TouchesWall { x: f64, y: f64, clearance: f64, radius: f64 },
    /// No start was given, and none can be found.
    #[error("the world has no free spot with room for the robot to start")]
    NoRoom,
}

/// A map is more speckle than walls.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[error("its walls have more edges than the limit of {MAX_SURFACES}")]
pub struct TooDetailed;

/// Everything that stands still. Queries cost the same however large it is.
#[derive(Clone, Debug)]
pub struct World {
    surfaces: RTree<Surface>,
    solids: Vec<Solid>,
    /// What stops the robot below the LiDAR's plane, and its surfaces.
    unseen_solids: Vec<Solid>,
    unseen_surfaces: RTree<Surface>,
    /// For a world that came from a map.
    floor: Option<Floor>,
    start: Option<Pose>,
    /// Found when it is first needed.
    roomiest_spot: OnceLock<Option<Point>>,
    is_built_in: bool,
    notices: Vec<String>,
}

impl World {
    /// A world of shapes on an endless floor, which may name its own start.
    pub fn new(solids: Vec<Solid>, start: Option<Pose>) -> Self {
        Self {
            surfaces: index(&solids),
            solids,
            unseen_solids: vec![],
            unseen_surfaces: RTree::new(),
            floor: None,
            start,
            roomiest_spot: OnceLock::new(),
            is_built_in: false,
            notices: vec![],
        }
    }

    /// The world of a map, with warnings about how that was read.
    pub fn from_floor(floor: Floor, notices: Vec<String>) -> Result<Self, TooDetailed> {
        if floor.corners() > MAX_SURFACES {
            return Err(TooDetailed);
        }
        let surfaces: Vec<_> = floor.surfaces().take(MAX_SURFACES + 1).collect();
        if surfaces.len() > MAX_SURFACES {
            return Err(TooDetailed);
        }
        Ok(Self {
            surfaces: RTree::bulk_load(surfaces),
            floor: Some(floor),
            notices,
            ..Self::new(vec![], None)
        })
    }

    /// The same world, with shapes that stop the robot and no beam, and with warnings about its file.
    pub fn with_unseen(self, solids: Vec<Solid>, notices: Vec<String>) -> Self {
        let surfaces = index(&solids);
        Self { unseen_solids: solids, unseen_surfaces: surfaces, notices, ..self }
    }

    /// The same world, marked as one that ships with the program.
    pub fn built_in(self) -> Self {
        Self { is_built_in: true, ..self }
    }

    /// Whether it ships with the program. Such worlds default to the `paper` profile.
    pub fn is_built_in(&self) -> bool {
        self.is_built_in
    }

    /// One-line warnings for the user about the file that it came from.
    pub fn notices(&self) -> &[String] {
        &self.notices
    }

    /// Its shapes, as the LiDAR sees them. A world that came from a map has none.
    #[allow(dead_code, reason = "tests use it")]
    pub fn solids(&self) -> &[Solid] {
        &self.solids
    }

    /// The footprint of each shape that stops the robot somewhere other than where the LiDAR sees it.
    pub fn unseen_solids(&self) -> &[Solid] {
        &self.unseen_solids
    }

    fn all_solids(&self) -> impl Iterator<Item = &Solid> {
        self.solids.iter().chain(self.unseen_solids())
    }

    /// The centre of each reflective shape.
    pub fn landmarks(&self) -> Vec<Point> {
        self.solids.iter().filter(|solid| solid.intensity > 0.0).map(Solid::centre).collect()
    }

    /// Every surface as straight lines, for pictures.
    pub fn outlines(&self) -> Vec<[Point; 2]> {
        let lines = |surface: &Surface| match surface.form {
            Form::Side(from, to) => vec![[from, to]],
            Form::Circle(centre, radius) => {
                super::shapes::sides(&Solid::post(centre, radius, 0.0).corners()).map(Into::into).collect()
            }
        };
        self.surfaces.iter().flat_map(lines).collect()
    }

    /// Whether a point lies inside something.
    pub fn is_solid(&self, point: Point) -> bool {
        self.floor.as_ref().is_some_and(|floor| floor.is_solid(point))
            || self.all_solids().any(|solid| solid.contains(point))
    }

    /// The distance from a point to the nearest thing that stops the robot. It is infinite in an empty world.
    pub fn clearance(&self, point: Point) -> f64 {
        self.distance_to_seen(point).min(distance(&self.unseen_surfaces, point))
    }

    /// The distance to the nearest surface in the LiDAR's plane.
    pub(super) fn distance_to_seen(&self, point: Point) -> f64 {
        distance(&self.surfaces, point)
    }

    pub(super) fn surfaces_near(&self, point: Point, radius: f64) -> impl Iterator<Item = Surface> {
        self.surfaces.locate_within_distance(point.into(), radius * radius).copied()
    }

    /// Where a robot of some radius starts: as given, or as the world says, or else at the roomiest spot.
    pub fn start(&self, given: Option<Pose>, radius: f64) -> Result<Pose, StartError> {
        if let Some(start) = given.or(self.start) {
            return self.check_start(start, radius);
        }
        let position = self.roomiest_spot.get_or_init(|| roomiest_spot(&self.floor(1.0, CELL_SIZE_M)));
        let position = position.ok_or(StartError::NoRoom)?;
        let position = position.map(|metres| (metres * 1e3).round() / 1e3);
        self.check_start(Pose { position, yaw: 0.0 }, radius).or(Err(StartError::NoRoom))
    }

    /// Whether it says where the robot starts.
    pub fn has_start(&self) -> bool {
        self.start.is_some()
    }

    fn check_start(&self, start: Pose, radius: f64) -> Result<Pose, StartError> {
        let (x, y) = (start.position.x, start.position.y);
        if !(start.is_finite() && start.position.norm_squared().is_finite()) {
            return Err(StartError::NotFinite);
        }
        if self.is_solid(start.position) {
            return Err(StartError::InsideWall(x, y));
        }
        let clearance = self.clearance(start.position);
        if clearance < radius { Err(StartError::TouchesWall { x, y, clearance, radius }) } else { Ok(start) }
    }

    fn floor(&self, margin: f64, cell_size: f64) -> Cow<'_, Floor> {
        self.floor.as_ref().map(Cow::Borrowed).unwrap_or_else(|| {
            let envelope = self.surfaces.root().envelope().merged(&self.unseen_surfaces.root().envelope());
            let corners = (envelope.lower().into(), envelope.upper().into());
            let corners = if self.all_solids().next().is_none() { Default::default() } else { corners };
            Cow::Owned(Floor::draw(self.all_solids(), corners, margin, cell_size))
        })
    }

    /// The floor, and the part of it that a disc can get to.
    pub(super) fn reach(&self, start: Point, radius_m: f64) -> (Cow<'_, Floor>, Region) {
        let measure = |margin, cell_size| {
            let floor = self.floor(margin, cell_size);
            let region = floor.region_around(start, radius_m);
            (floor, region)
        };
        let (floor, region) = measure(1.0, CELL_SIZE_M);
        let is_endless = region.is_open && self.floor.is_none();
        if is_endless { measure(OPEN_MARGIN_M, 2.0 * CELL_SIZE_M) } else { (floor, region) }
    }
}

fn index(solids: &[Solid]) -> RTree<Surface> {
    RTree::bulk_load(solids.iter().flat_map(Solid::surfaces).collect())
}

fn distance(surfaces: &RTree<Surface>, point: Point) -> f64 {
    let nearest = surfaces.nearest_neighbor_iter(point.into()).next();
    nearest.map_or(f64::INFINITY, |surface| surface.distance(point))
}
