//! Readies a world for Gazebo Harmonic: the systems that the robot needs, and models that Harmonic can find.

use std::ops::Range;
use std::path::{Path, PathBuf};

use super::element::Element;
use super::resources::Resources;
use super::uri::Stock;
use super::xml;
use crate::formats::InputError;

/// The file, class and settings of each system. Naming any turns off Gazebo's default set, which has no sensors.
const SYSTEMS: [(&str, &str, &str); 6] = [
    ("physics", "Physics", ""),
    ("user-commands", "UserCommands", ""),
    ("scene-broadcaster", "SceneBroadcaster", ""),
    ("sensors", "Sensors", "<render_engine>ogre2</render_engine>"),
    ("imu", "Imu", ""),
    ("contact", "Contact", ""),
];
const PLANE: &str = "<geometry><plane><normal>0 0 1</normal><size>100 100</size></plane></geometry>";

/// The folders in which Gazebo must look, to find the models that this program finds for a world.
pub fn resource_path(world: &Path) -> Vec<PathBuf> {
    Resources::around(world).folders.into_iter().filter(|folder| folder.is_dir()).collect()
}

/// The text of a copy that Harmonic can run from any folder, or `None` if the world lacks nothing.
pub fn completed(text: &str, path: &Path) -> Result<Option<String>, InputError> {
    xml::read(text, path, |root| {
        let world = root.required("world")?;
        let mut edits = stock_models(world, &mut Resources::around(path));
        let plugins =
            String::from_iter(SYSTEMS.into_iter().filter_map(|system| missing_plugin(world, system)));
        if edits.is_empty() && plugins.is_empty() {
            return Ok(None);
        }
        let Range { start, end } = world.range();
        edits.push(match text[start..end].rfind("</").filter(|_| !text[..end].ends_with("/>")) {
            Some(closing) => (start + closing..start + closing, plugins),
            None => (end - 2..end, format!(">{plugins}</world>")),
        });
        edits.extend(world.descendants().filter_map(absolute_uri));
        edits.sort_by_key(|(range, _)| range.start);
        let (mut copy, mut done) = (String::new(), 0);
        for (range, replacement) in edits {
            // An edit inside an element that was replaced is dropped.
            if let Some(kept) = text.get(done..range.start) {
                copy.extend([kept, &replacement]);
                done = range.end;
            }
        }
        Ok(Some(copy + &text[done..]))
    })
}

fn missing_plugin(world: Element, (file, class, settings): (&str, &str, &str)) -> Option<String> {
    let is_it = |plugin: Element| plugin.attribute("name").ends_with(&format!("::systems::{class}"));
    let line = format!(
        "<plugin filename=\"gz-sim-{file}-system\" name=\"gz::sim::systems::{class}\">{settings}</plugin>\n"
    );
    (!world.children("plugin").any(is_it)).then_some(line)
}

/// Writes out Classic's `model://sun` and `model://ground_plane`, which Harmonic does not have.
fn stock_models(world: Element, resources: &mut Resources) -> Vec<(Range<usize>, String)> {
    let write_out = |include: Element| {
        let uri = include.child("uri").filter(|uri| uri.text().starts_with("model://"))?;
        let stock = Stock::named(&uri.text()).filter(|_| matches!(resources.model(uri), Ok(None)))?;
        let name = |default: &str| escape(&include.child("name").map_or(default.into(), Element::text));
        let pose = include.child("pose").and_then(|pose| pose.transform().ok()).unwrap_or_default();
        let (at, (roll, pitch, yaw)) = (pose.translation, pose.rotation.euler_angles());
        let element = match stock {
            Stock::Sun => format!(
                "<light name=\"{}\" type=\"directional\"><direction>-0.3 0.2 -0.9</direction></light>",
                name("sun")
            ),
            Stock::GroundPlane => format!(
                "<model name=\"{}\"><static>true</static><pose>{} {} {} {roll} {pitch} {yaw}</pose><link name=\"link\">\
                 <collision name=\"collision\">{PLANE}</collision><visual name=\"visual\">{PLANE}</visual></link></model>",
                name("ground_plane"),
                at.x,
                at.y,
                at.z
            ),
        };
        Some((include.range(), element))
    };
    world.descendants().filter(|element| element.tag() == "include").filter_map(write_out).collect()
}

/// Rewrites the path of a model, mesh or texture that is relative to the world's folder.
fn absolute_uri(element: Element) -> Option<(Range<usize>, String)> {
    let (tag, text) = (element.tag(), element.text());
    let relative = Path::new(text.strip_prefix("file://").unwrap_or(&text));
    let is_path = (tag == "uri" || tag.ends_with("_map")) && !text.is_empty() && relative.is_relative();
    let file = is_path.then(|| element.path().with_file_name("").join(relative))?.canonicalize().ok()?;
    Some((element.range(), format!("<{tag}>{}</{tag}>", escape(&file.to_string_lossy()))))
}

fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('"', "&quot;")
}
