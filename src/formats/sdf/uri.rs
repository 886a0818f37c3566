//! What a `<uri>` asks for, and where a Fuel cache keeps that.

use std::path::{Path, PathBuf};

use percent_encoding::percent_decode_str;

/// A model that Gazebo's users take for granted, and which is no obstacle.
#[derive(Clone, Copy)]
pub(super) enum Stock {
    Sun,
    GroundPlane,
}

impl Stock {
    pub fn named(uri: &str) -> Option<Self> {
        let path = Uri::parse(uri).path.to_lowercase();
        match path.trim_end_matches('/') {
            "sun" => Some(Self::Sun),
            "ground_plane" | "ground plane" => Some(Self::GroundPlane),
            _ => None,
        }
    }
}

/// What a URI asks for.
#[derive(Default)]
pub(super) struct Uri {
    /// A file's path, or a model's name with a path inside that model.
    pub path: String,
    /// Whether the path starts with a model's name.
    pub is_model: bool,
    /// The owner and the version of a model on a Fuel server.
    pub fuel: Option<(String, Option<u32>)>,
}

impl Uri {
    pub fn parse(uri: &str) -> Self {
        let (scheme, rest) = uri.split_once("://").unwrap_or(("file", uri));
        let decoded = percent_decode_str(rest).decode_utf8_lossy();
        // SERVER/1.0/OWNER/models/NAME/VERSION/files/PATH
        match (scheme, &Vec::from_iter(decoded.split('/').filter(|word| !word.is_empty()))[..]) {
            (
                "http" | "https",
                [_, _, owner, "models", name, more @ ..] | [_, owner, "models", name, more @ ..],
            ) => Self {
                path: [&[*name], more.get(2..).unwrap_or_default()].concat().join("/"),
                is_model: true,
                fuel: Some((owner.to_string(), more.first().and_then(|version| version.parse().ok()))),
            },
            _ => Self { path: rest.into(), is_model: scheme != "file", fuel: None },
        }
    }

    /// Where a model's file may lie in a Fuel cache, which holds SERVER/OWNER/models/NAME/VERSION. Newest first.
    pub fn cached(&self, caches: &[PathBuf]) -> Vec<PathBuf> {
        let (name, inside) = self.path.split_once('/').unwrap_or((&self.path, ""));
        let (owner, version) =
            self.fuel.as_ref().map_or((None, None), |(owner, version)| (Some(owner), *version));
        let owners = caches.iter().flat_map(|cache| entries(cache)).flat_map(|(server, _)| entries(&server));
        let owners = owners.filter(|(_, found)| owner.is_none_or(|owner| *found == owner.to_lowercase()));
        let models = owners.flat_map(|(owner, _)| entries(&owner.join("models")));
        let versions =
            models.filter(|(_, found)| *found == name.to_lowercase()).flat_map(|(model, _)| entries(&model));
        let mut versions =
            Vec::from_iter(versions.filter_map(|(folder, name)| Some((name.parse().ok()?, folder))));
        versions.retain(|(found, _): &(u32, _)| version.is_none_or(|version| version == *found));
        versions.sort();
        versions.into_iter().rev().map(|(_, folder)| folder.join(inside)).collect()
    }
}

/// The entries of a folder, each with its name percent-decoded and in lower case.
pub(super) fn entries(folder: &Path) -> Vec<(PathBuf, String)> {
    let entries = folder.read_dir().into_iter().flatten().flatten();
    let plain = |name: &str| percent_decode_str(name).decode_utf8_lossy().to_lowercase();
    entries.map(|entry| (entry.path(), plain(&entry.file_name().to_string_lossy()))).collect()
}
