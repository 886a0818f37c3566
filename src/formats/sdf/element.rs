//! One XML element: its numbers and its pose, with errors that give its line.

use std::fmt::Display;
use std::ops::Range;
use std::path::Path;
use std::str::FromStr;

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

    /// The value of an attribute, which is empty if the attribute is absent.
    pub fn attribute(self, name: &str) -> &'a str {
        self.node.attribute(name).unwrap_or_default().trim()
    }

    pub fn text(self) -> String {
        self.node.text().unwrap_or_default().trim().into()
    }

    /// The file that it stands in.
    pub fn path(self) -> &'a Path {
        self.path
    }

    /// The range of bytes that the element takes in its file's text.
    pub fn range(self) -> Range<usize> {
        self.node.range()
    }

    pub fn expect_root(self, tag: &str) -> Result<(), InputError> {
        let fault = || self.fault(format!("expected <{tag}> as the outermost element"));
        (self.tag() == tag).then_some(()).ok_or_else(fault)
    }

    /// The element itself, and every element inside it.
    pub fn descendants(self) -> impl Iterator<Item = Self> {
        self.node.descendants().filter(Node::is_element).map(move |node| Self { node, ..self })
    }

    pub fn elements(self) -> impl Iterator<Item = Self> {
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

    /// Any number of values, with blanks between them.
    pub fn list<T: FromStr>(self) -> Result<Vec<T>, InputError> {
        let fault = |word| self.fault(format!("`{}` is not a number that can stand here", excerpt(word)));
        let words = self.node.text().unwrap_or_default().split_whitespace();
        words.map(|word| word.parse().map_err(|_| fault(word))).collect()
    }

    /// The sizes in a child, or `default` for each if there is no such child.
    pub fn lengths<const N: usize>(self, tag: &'static str, default: f64) -> Result<[f64; N], InputError> {
        let Some(child) = self.child(tag) else { return Ok([default; N]) };
        let lengths = child.numbers()?;
        if !lengths.iter().all(|length| (0.0..=MAX_METRES).contains(length)) {
            let cause = format!("a size must lie above 0 and within the limit of {MAX_METRES} m, or be 0");
            return Err(child.fault(cause));
        }
        Ok(lengths)
    }

    /// The value of a `<pose>`.
    pub fn transform(self) -> Result<Transform, InputError> {
        let is_degrees = truth(self.attribute("degrees"));
        let is_degrees = is_degrees.ok_or_else(|| self.fault("`degrees` must be true or false"))?;
        let unit = if is_degrees { 1.0_f64.to_radians() } else { 1.0 };
        Ok(match self.attribute("rotation_format") {
            _ if self.text().is_empty() => Transform::identity(),
            "" | "euler_rpy" => {
                let [x, y, z, roll, pitch, yaw] = self.numbers()?;
                let rotation = UnitQuaternion::from_euler_angles(roll * unit, pitch * unit, yaw * unit);
                Transform::from_parts([x, y, z].into(), rotation)
            }
            "quat_xyzw" => {
                let [x, y, z, rotation @ ..] = self.numbers::<7>()?;
                transform([x, y, z], rotation).ok_or_else(|| self.fault("the quaternion is no rotation"))?
            }
            _ => return Err(self.fault("`rotation_format` must be euler_rpy or quat_xyzw")),
        })
    }
}

/// The value of a flag. An absent one is false.
pub(super) fn truth(text: &str) -> Option<bool> {
    match text.to_lowercase().as_str() {
        "true" | "1" => Some(true),
        "false" | "0" | "" => Some(false),
        _ => None,
    }
}
