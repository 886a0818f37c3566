//! A world with its name, ready to be run in.

use std::path::Path;
use std::sync::Arc;

use crate::config::{Config, ConfigError, Profile, Setting, Setup};
use crate::formats::{InputError, has_posts, load_world};
use crate::geometry::{MAX_CELL_INDEX, Pose};
use crate::sim::{StartError, World};

/// Why a run cannot be set up.
#[derive(Debug, thiserror::Error)]
pub enum SetupError {
    /// A parameter is wrong.
    #[error(transparent)]
    Config(#[from] ConfigError),
    /// The robot cannot start in the world of that name.
    #[error("{0}: {1}")]
    Start(String, StartError),
    /// No map can hold the start.
    #[error(
        "{0}: the start lies beyond the limit of {MAX_CELL_INDEX} cells from the origin, which is {1:.0} m at this mapping.cell_size_m"
    )]
    BeyondExtent(String, f64),
}

/// A world, and the name by which config.yaml finds it again from any folder.
#[derive(Clone, Debug)]
pub struct Site {
    /// The world.
    pub world: Arc<World>,
    /// A built-in name or an absolute path.
    pub name: String,
}

impl Site {
    /// Loads a built-in world or a file.
    pub fn load(name: &str) -> Result<Self, InputError> {
        let world = load_world(name)?;
        let absolute = std::path::absolute(name).map_or(name.into(), |path| path.display().to_string());
        Ok(Self {
            name: if world.is_built_in() { name.to_lowercase() } else { absolute },
            world: world.into(),
        })
    }

    /// Whether a name stands for this world.
    pub fn is_named(&self, name: &str) -> bool {
        let file = |name: &str| Path::new(name).canonicalize().ok();
        if self.world.is_built_in() {
            self.name.eq_ignore_ascii_case(name)
        } else {
            file(name) == file(&self.name)
        }
    }

    /// A checked run in this world. Built-in worlds with posts default to the `paper` profile, others to `robot`.
    pub fn setup(&self, start: Option<Pose>, settings: &[Setting]) -> Result<Setup, SetupError> {
        let config = Config::resolve(
            if self.world.is_built_in() && has_posts(&self.name) { Profile::Paper } else { Profile::Robot },
            settings,
        )?;
        let start = self.world.start(start, config.robot.radius_m);
        let start = start.map_err(|error| SetupError::Start(self.name.clone(), error))?;
        let extent_m = f64::from(MAX_CELL_INDEX) * config.mapping.cell_size_m;
        if start.position.amax() >= extent_m {
            return Err(SetupError::BeyondExtent(self.name.clone(), extent_m));
        }
        Ok(Setup { config, world: Some(self.name.clone()), start: Some(start) })
    }
}

/// A user's name as part of a file's name: short, and of letters, digits and dashes.
pub fn slug(name: &str) -> String {
    let words = name.split(|letter: char| !letter.is_alphanumeric()).filter(|word| !word.is_empty());
    let slug: String = words.collect::<Vec<_>>().join("-").chars().take(40).collect();
    if slug.is_empty() { "run".into() } else { slug }
}
