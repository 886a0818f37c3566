//! One SDF element: its numbers and its pose, with errors that give its line.

use std::fmt::Display;
use std::path::Path;

use nalgebra::UnitQuaternion;
use roxmltree::Node;

use crate::formats::InputError;
use crate::formats::error::excerpt;
use crate::sensing::{Transform, transform};

/// The largest size of a shape, and its furthest distance from the origin.
pub const MAX_METRES: f64 = 3000.0;

#[derive(Clone, Copy)]
pub(super) struct Element<'a> {
    node: Node<'a, 'a>,
    path: &'a Path,
}

impl<'a> Element<'a> {
    pub fn new(node: Node<'a, 'a>, path: &'a Path) -> Self {
        Self { node, path }
    }

    pub fn tag(self) -> &'a str {
        self.node.tag_name().name()
    }

    /// Empty if it is absent.
    pub fn attribute(self, name: &str) -> &'a str {
        self.node.attribute(name).unwrap_or_default().trim()
    }

    pub fn text(self) -> String {
        self.node.text().unwrap_or_default().trim().into()
    }

    fn elements(self) -> impl Iterator<Item = Self> {
        self.node.children().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub fn children(self, tag: &'static str) -> impl Iterator<Item = Self> {
        self.elements().filter(move |child| child.tag() == tag)
    }

    pub fn child(self, tag: &'static str) -> Option<Self> {
        self.children(tag).next()
    }

    pub fn required(self, tag: &'static str) -> Result<Self, InputError> {
        self.child(tag).ok_or_else(|| self.fault(format!("it has no <{tag}>")))
    }

    pub fn only_child(self) -> Result<Self, InputError> {
        let mut children = self.elements();
        children.next().filter(|_| children.next().is_none()).ok_or_else(|| self.fault("expected one shape"))
    }

    /// An error that names this element, its model and its line.
    pub fn fault(self, cause: impl Display) -> InputError {
        let line = self.node.document().text_pos_at(self.node.range().start).row as usize;
        let model = self.node.ancestors().find(|node| node.has_tag_name("model"));
        let model = model.and_then(|model| model.attribute("name"));
        let model = model.map(|name| format!(" in model `{}`", excerpt(name))).unwrap_or_default();
        InputError::at(self.path, line, format!("<{}>{model}: {cause}", excerpt(self.tag())))
    }

    pub fn numbers<const N: usize>(self) -> Result<[f64; N], InputError> {
        let text = self.text();
        let number = |word: &str| word.parse().ok().filter(|number: &f64| number.is_finite());
        let numbers: Option<Vec<f64>> = text.split_whitespace().take(N + 1).map(number).collect();
        let expected = if N == 1 { "a number".into() } else { format!("{N} numbers") };
        let fault = || self.fault(format!("expected {expected}, found `{}`", excerpt(&text)));
        numbers.and_then(|numbers| numbers.try_into().ok()).ok_or_else(fault)
    }

    pub fn lengths<const N: usize>(self) -> Result<[f64; N], InputError> {
        let lengths = self.numbers()?;
        let fit = lengths.iter().all(|length| (1e-6..=MAX_METRES).contains(length));
        let fault = || self.fault(format!("a size must lie above 0 and within the limit of {MAX_METRES} m"));
        fit.then_some(lengths).ok_or_else(fault)
    }

    /// Its pose in the frame of its parent, which goes by the name `parent`.
    pub fn pose(self, parent: &str) -> Result<Transform, InputError> {
        self.refuse_other_frames(&["placement_frame", "attached_to"], parent)?;
        let Some(pose) = self.child("pose") else { return Ok(Transform::identity()) };
        pose.refuse_other_frames(&["relative_to", "frame"], parent)?;
        let unit = match pose.attribute("degrees").to_lowercase().as_str() {
            "true" | "1" => 1.0_f64.to_radians(),
            "false" | "0" | "" => 1.0,
            _ => return Err(pose.fault("`degrees` must be true or false")),
        };
        match pose.attribute("rotation_format") {
            _ if pose.text().is_empty() => Ok(Transform::identity()),
            "" | "euler_rpy" => {
                let [x, y, z, roll, pitch, yaw] = pose.numbers()?;
                let rotation = UnitQuaternion::from_euler_angles(roll * unit, pitch * unit, yaw * unit);
                pose.within_limit(Transform::from_parts([x, y, z].into(), rotation))
            }
            "quat_xyzw" => {
                let [x, y, z, rotation @ ..] = pose.numbers::<7>()?;
                let placed = transform([x, y, z], rotation);
                pose.within_limit(placed.ok_or_else(|| pose.fault("the quaternion is no rotation"))?)
            }
            _ => Err(pose.fault("`rotation_format` must be euler_rpy or quat_xyzw")),
        }
    }

    pub fn within_limit(self, pose: Transform) -> Result<Transform, InputError> {
        let fault = || self.fault(format!("it lies beyond the limit of {MAX_METRES} m from the origin"));
        (pose.translation.vector.amax() <= MAX_METRES).then_some(pose).ok_or_else(fault)
    }

    fn refuse_other_frames(self, attributes: &[&str], parent: &str) -> Result<(), InputError> {
        match attributes.iter().find(|name| !["", parent].contains(&self.attribute(name))) {
            Some(name) => Err(self.fault(format!(
                "{name}=\"{}\" cannot be used; give the pose relative to the parent element",
                excerpt(self.attribute(name))
            ))),
            None => Ok(()),
        }
    }
}
