//! Finds a world by its name or its file.

use std::path::Path;

use super::{InputError, map_server, sdf, text};
use crate::config::nearest_key;
use crate::sim::World;

macro_rules! built_in {
    ($($name:literal)+) => {[$(($name, include_str!(concat!("../../worlds/", $name, ".sdf")))),+]};
}

/// The name and the SDF text of each world that ships with the program.
pub const BUILT_IN_WORLDS: [(&str, &str); 7] = built_in!("warehouse-l1" "warehouse-l2" "warehouse-l3" "warehouse-l4" "corridor" "open-field" "small-office");

/// Whether a built-in world has the reflective posts that the paper's filter needs, and so gets the `paper` profile.
pub fn has_posts(built_in_name: &str) -> bool {
    !built_in_name.eq_ignore_ascii_case("small-office")
}

/// A built-in world, a generated one such as `generated-7`, or that of an SDF file or a map.
///
/// A built-in name wins over a file of the same name.
pub fn load_world(name_or_path: impl AsRef<Path>) -> Result<World, InputError> {
    let path = name_or_path.as_ref();
    let name = path.to_string_lossy().to_lowercase();
    if let Some((_, text)) = BUILT_IN_WORLDS.iter().find(|(known, _)| *known == name) {
        return sdf::parse(text, path).map(World::built_in);
    }
    if let Some(seed) = name.strip_prefix("generated-").and_then(|seed| seed.parse().ok()) {
        return Ok(World::generate(seed).built_in());
    }
    if !path.exists() && path.extension().is_none() {
        let names = BUILT_IN_WORLDS.map(|(name, _)| name);
        let (nearest, all) = (nearest_key(&name, names), names.join(", "));
        return Err(InputError::new(
            path,
            format!(
                "no such file or built-in world; the nearest is `{nearest}` (there are {all} and generated-N)"
            ),
        ));
    }
    let has_extension = |known: &[&str]| known.iter().any(|extension| name.ends_with(extension));
    if has_extension(&[".pgm", ".png", ".bmp", ".jpg", ".jpeg"]) {
        return Err(InputError::new(path, "this is a map's image; give the YAML file that goes with it"));
    }
    let text = text::read(path)?;
    if has_extension(&[".sdf", ".world", ".xacro"]) || text.trim_start().starts_with('<') {
        sdf::parse(&text, path)
    } else {
        map_server::parse(&text, path)?.into_world(path)
    }
}
