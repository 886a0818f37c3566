//! Finds the files that URIs stand for, on this machine only.

use std::collections::HashMap;
use std::env;
use std::path::{Path, PathBuf};

use super::element::Element;
use super::uri::{Stock, Uri, entries};
use super::xml;
use crate::formats::error::excerpt;
use crate::formats::{InputError, text};

/// The variables that list folders of models.
const PATH_VARIABLES: [&str; 5] = [
    "GZ_SIM_RESOURCE_PATH",
    "IGN_GAZEBO_RESOURCE_PATH",
    "SDF_PATH",
    "GAZEBO_MODEL_PATH",
    "GAZEBO_RESOURCE_PATH",
];
/// A world's own folder and those above it, up to the one that holds its package.
const NEARBY_LEVELS: usize = 3;
/// The most folders that a message lists.
const MAX_NAMED_FOLDERS: usize = 12;

#[derive(Default)]
pub(super) struct Resources {
    /// Where models are sought, in order.
    pub folders: Vec<PathBuf>,
    fuel_caches: Vec<PathBuf>,
    /// The answer for each tag, URI and folder in which that was written.
    found: HashMap<(bool, String, PathBuf), Option<PathBuf>>,
}

impl Resources {
    /// Collects the folders that the environment lists, and those near a world's file.
    pub fn around(world: &Path) -> Self {
        let listed = |name| Vec::from_iter(env::split_paths(&env::var_os(name).unwrap_or_default()));
        let at_home = |folder| env::home_dir().map(|home| home.join(folder));
        let world = world.canonicalize().or_else(|_| std::path::absolute(world)).unwrap_or_default();
        let nearby =
            world.ancestors().skip(1).take(NEARBY_LEVELS).flat_map(|up| [up.join("models"), up.into()]);
        let mut folders = vec![];
        for folder in
            PATH_VARIABLES.into_iter().flat_map(listed).chain(nearby).chain(at_home(".gazebo/models"))
        {
            folders.extend(std::path::absolute(folder).ok().filter(|folder| !folders.contains(folder)));
        }
        let chosen = env::var_os("GZ_FUEL_CACHE_PATH").filter(|path| !path.is_empty()).map(PathBuf::from);
        let fuel_caches = [chosen.or(at_home(".gz/fuel")), at_home(".ignition/fuel")];
        Self { folders, fuel_caches: fuel_caches.into_iter().flatten().collect(), found: HashMap::new() }
    }

    /// The SDF file that the `<uri>` of an include stands for. A stock model needs none.
    pub fn model(&mut self, uri: Element) -> Result<Option<PathBuf>, InputError> {
        match self.find(uri, true)? {
            None if Stock::named(&uri.text()).is_none() => Err(self.missing(uri)),
            found => Ok(found),
        }
    }

    /// The file that the `<uri>` of a mesh stands for.
    pub fn file(&mut self, uri: Element) -> Result<PathBuf, InputError> {
        self.find(uri, false)?.ok_or_else(|| self.missing(uri))
    }

    fn find(&mut self, element: Element, is_include: bool) -> Result<Option<PathBuf>, InputError> {
        let key = (is_include, element.text(), element.path().with_file_name(""));
        if let Some(known) = self.found.get(&key) {
            return Ok(known.clone());
        }
        let uri = Uri::parse(&key.1);
        // A model finds its own files and its neighbours, wherever it was found.
        let own =
            key.2.ancestors().skip(usize::from(uri.is_model)).take(1).map(|folder| folder.join(&uri.path));
        let listed = self.folders.iter().map(|folder| folder.join(&uri.path));
        let local: Vec<_> =
            if uri.is_model { listed.chain(own).collect() } else { own.chain(listed).collect() };
        let cached =
            || std::iter::once(&uri).filter(|uri| uri.is_model).flat_map(|uri| uri.cached(&self.fuel_caches));
        let places = cached().take_while(|_| uri.fuel.is_some()).chain(local).chain(cached());
        let file = |place: PathBuf| {
            if is_include && place.is_dir() { sdf_of(&place) } else { Ok(in_any_case(place)) }
        };
        let found = places.filter_map(|place| file(place).transpose()).next().transpose()?;
        let found = found.map(|file| file.canonicalize().unwrap_or(file));
        self.found.insert(key, found.clone());
        Ok(found)
    }

    fn missing(&self, uri: Element) -> InputError {
        let text = uri.text();
        let shown = if text.len() <= 300 { text.clone() } else { excerpt(&text) };
        let folders = self.fuel_caches.iter().chain(&self.folders);
        let mut sought = Vec::from_iter(folders.map(|folder| folder.display().to_string()));
        if sought.len() > MAX_NAMED_FOLDERS {
            let more = sought.split_off(MAX_NAMED_FOLDERS).len();
            sought.push(format!("and {more} more"));
        }
        let remedy = match Uri::parse(&text) {
            Uri { fuel: Some(_), .. } => {
                let model = shown.split("/files/").next().unwrap_or_default().trim_end_matches("/tip");
                format!("get it with `gz fuel download -u '{model}'`")
            }
            Uri { path, is_model, .. } => {
                let first = if !is_model { &path } else { path.split('/').next().unwrap_or_default() };
                format!(
                    "get `{}` from the world's package, and add the folder that holds it to GZ_SIM_RESOURCE_PATH",
                    excerpt(first)
                )
            }
        };
        uri.fault(format!(
            "{shown} was not found, and nothing is downloaded; {remedy}. It was sought in {}",
            sought.join(", ")
        ))
    }
}

/// A file, or else one beside it whose name differs in case only, as in models that were made on Windows.
fn in_any_case(file: PathBuf) -> Option<PathBuf> {
    if file.is_file() {
        return Some(file);
    }
    let name = file.file_name()?.to_string_lossy().to_lowercase();
    let alike = entries(file.parent()?).into_iter().filter(|(path, found)| *found == name && path.is_file());
    alike.map(|(path, _)| path).min()
}

/// The SDF file of a model's folder: that of the newest SDF version in its model.config, or else model.sdf.
fn sdf_of(folder: &Path) -> Result<Option<PathBuf>, InputError> {
    let config = folder.join("model.config");
    if !config.is_file() {
        return Ok(Some(folder.join("model.sdf")).filter(|file| file.is_file()));
    }
    xml::read(&text::read_within(&config, 1 << 20)?, &config, |root| {
        let version = |sdf: &Element| {
            Vec::from_iter(sdf.attribute("version").split('.').map(|part| part.parse::<u32>().ok()))
        };
        let newest = root.children("sdf").max_by_key(version).map_or_else(|| root.required("sdf"), Ok)?;
        let file = folder.join(newest.text());
        let fault = || newest.fault(format!("there is no file `{}` beside it", excerpt(&newest.text())));
        file.is_file().then_some(Some(file)).ok_or_else(fault)
    })
}
