//! The pose graph of one world or model: poses that are given `relative_to` named frames.

use std::collections::HashMap;
use std::rc::Rc;

use super::element::Element;
use crate::formats::InputError;
use crate::formats::error::excerpt;
use crate::sensing::Transform;

/// A pose as it is written.
#[derive(Clone, Default)]
pub(super) struct RelativePose {
    pub transform: Transform,
    /// The frame that the pose is given in. It is empty for the frame of the enclosing world or model.
    pub relative_to: String,
}

impl RelativePose {
    /// The pose of an element. Unless that names a frame, it is relative to `default`.
    pub fn of(element: Element, default: &str) -> Result<Self, InputError> {
        let pose = element.child("pose");
        // Before SDF 1.7 the attribute was `frame`.
        let mut names =
            pose.into_iter().flat_map(|pose| ["relative_to", "frame"].map(|key| pose.attribute(key)));
        Ok(Self {
            transform: pose.map_or(Ok(Transform::identity()), Element::transform)?,
            relative_to: names.find(|name| !name.is_empty()).unwrap_or(default).into(),
        })
    }
}

/// A link, joint, frame or nested model.
pub(super) struct Vertex<'a> {
    pub element: Element<'a>,
    pub name: String,
    pub pose: RelativePose,
    /// The frames of a nested model.
    pub inner: Option<Rc<Frames>>,
}

/// The named frames of a world or model, each with its pose there, and with the frames nested in it.
#[derive(Default)]
pub(super) struct Frames(HashMap<String, (Transform, Option<Rc<Frames>>)>);

impl Frames {
    /// Composes the pose of each vertex. `root` is the name by which the world or model itself goes.
    pub fn resolve(vertices: &[Vertex], root: &str) -> Result<(Self, Vec<Transform>), InputError> {
        // Gazebo Classic lets names repeat. The first wins.
        let indices: HashMap<&str, usize> =
            vertices.iter().enumerate().rev().map(|(index, vertex)| (vertex.name.as_str(), index)).collect();
        let mut frames = Self(HashMap::from(["", root].map(|name| (name.into(), Default::default()))));
        let mut poses: Vec<Option<Transform>> = vec![None; vertices.len()];
        for first in 0..vertices.len() {
            let mut waiting = vec![first];
            while let Some(&index) = waiting.last() {
                let Vertex { element, name, pose, inner } = &vertices[index];
                let base = &pose.relative_to;
                let head = base.split("::").next().unwrap_or_default();
                let parent = indices.get(base.as_str()).or(indices.get(head)).filter(|_| !base.is_empty());
                if let Some(&parent) = parent.filter(|&&parent| poses[parent].is_none() && base != root) {
                    if waiting.len() > vertices.len() {
                        return Err(
                            element.fault(format!("its pose is in a cycle, through `{}`", excerpt(base)))
                        );
                    }
                    waiting.push(parent);
                    continue;
                }
                let composed = frames.place(pose, *element)?;
                if indices[name.as_str()] == index {
                    frames.0.entry(name.clone()).or_insert((composed, inner.clone()));
                }
                poses[index] = Some(composed);
                waiting.pop();
            }
        }
        Ok((frames, poses.into_iter().flatten().collect()))
    }

    /// A pose in the frame of the world or model. If it names an unknown frame, the error points at `user`.
    pub fn place(&self, pose: &RelativePose, user: Element) -> Result<Transform, InputError> {
        Ok(self.pose_of(&pose.relative_to, user)? * pose.transform)
    }

    /// The pose of a frame such as `door` or `house::door`.
    pub fn pose_of(&self, name: &str, user: Element) -> Result<Transform, InputError> {
        self.find(name).ok_or_else(|| user.fault(format!("there is no frame `{}` here", excerpt(name))))
    }

    fn find(&self, name: &str) -> Option<Transform> {
        self.0.get(name).map(|(pose, _)| *pose).or_else(|| {
            let (head, rest) = name.split_once("::")?;
            let (pose, inner) = self.0.get(head)?;
            Some(pose * inner.as_ref()?.find(rest)?)
        })
    }

    /// Turns the frames into vertices of the model that this one is merged into, where `pose` places them.
    pub fn merged<'a>(&self, pose: &RelativePose, element: Element<'a>) -> impl Iterator<Item = Vertex<'a>> {
        self.0.iter().map(move |(name, (own, inner))| Vertex {
            element,
            name: name.clone(),
            pose: RelativePose { transform: pose.transform * own, ..pose.clone() },
            inner: inner.clone(),
        })
    }
}
