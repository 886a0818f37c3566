//! A model in its own frame. One that is included many times is held once.

use std::rc::Rc;

use super::element::Element;
use super::frames::{Frames, RelativePose};
use super::mesh::MAX_TRIANGLES;
use super::shape::Shape;
use crate::formats::InputError;
use crate::sensing::Transform;

/// The most shapes of one world.
const MAX_SHAPES: usize = 50_000;
/// The deepest nesting of models, included or not.
pub(super) const MAX_MODEL_DEPTH: usize = 64;

/// A collision or a visual.
pub(super) struct Part {
    /// The pose in the model's frame.
    pub pose: Transform,
    pub shape: Shape,
    /// The value of `laser_retro`.
    pub intensity: f32,
}

pub(super) struct Link {
    /// The link's collisions, or its visuals if it has none, since Harmonic's LiDAR sees visuals.
    pub parts: Vec<Part>,
    /// The visuals with a `laser_retro`, of a link that has collisions.
    pub reflectors: Vec<Part>,
}

pub(super) struct Model {
    pub name: String,
    /// Where it stands, unless an `<include>` says otherwise.
    pub pose: RelativePose,
    /// The frame of its own that a pose places.
    pub placement_frame: String,
    pub frames: Rc<Frames>,
    pub links: Vec<Link>,
    /// The nested models that have shapes.
    pub nested: Vec<(Transform, Rc<Model>)>,
    pub size: Size,
}

/// How much a model holds, with each use of an included model or a mesh counted.
#[derive(Clone, Copy, Default)]
pub(super) struct Size {
    pub shapes: usize,
    pub triangles: usize,
    /// The number of levels to which models are nested.
    pub depth: usize,
}

impl Size {
    /// Adds what an element brings, within the limits.
    pub fn grow(&mut self, more: Self, element: Element) -> Result<(), InputError> {
        self.shapes += more.shapes;
        self.triangles += more.triangles;
        self.depth = self.depth.max(more.depth);
        let counts = [
            (self.shapes, MAX_SHAPES, "shapes"),
            (self.triangles, MAX_TRIANGLES, "triangles"),
            (self.depth, MAX_MODEL_DEPTH, "levels of models"),
        ];
        counts.into_iter().try_for_each(|(count, limit, what)| within(count, limit, what, element))
    }
}

/// Fails with an error at `element` if a count has passed its limit.
pub(super) fn within(count: usize, limit: usize, what: &str, element: Element) -> Result<(), InputError> {
    let fault = || element.fault(format!("the world has more {what} than the limit of {limit}"));
    (count <= limit).then_some(()).ok_or_else(fault)
}
