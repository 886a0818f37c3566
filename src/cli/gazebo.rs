//! `siren gazebo-launch`: what gazebo.launch.xml must know of a world. A launch file cannot read one itself.

use std::hash::Hasher;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::{env, fs};

use anyhow::{Context, Result};
use fnv::FnvHasher;

use super::{Blame, refuse};
use crate::control::RobotParams;
use crate::formats::atomic::{self, FileError};
use crate::formats::config_file::parse_start;
use crate::formats::sdf::harmonic;
use crate::formats::{BUILT_IN_WORLDS, load_world, text};
use crate::geometry::Pose;
use crate::study::slug;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Question {
    /// The world's file or its completed copy.
    Path,
    /// The same path, quoted for a shell.
    File,
    /// A configuration of Gazebo's window whose camera looks at the start.
    Gui,
    /// The value for GZ_SIM_RESOURCE_PATH.
    Resources,
    X,
    Y,
    Yaw,
}

#[derive(clap::Args)]
pub struct Arguments {
    /// The folder of the built-in worlds
    #[arg(long)]
    worlds: PathBuf,
    /// A built-in name or an SDF file
    #[arg(long)]
    world: String,
    /// X,Y[,YAW], or `default`
    #[arg(long)]
    start: String,
    question: Question,
}

pub fn run(Arguments { worlds, world, start, question }: Arguments) -> Result<()> {
    let built_in = BUILT_IN_WORLDS.iter().find(|(name, _)| name.eq_ignore_ascii_case(&world));
    let file = built_in.map_or_else(|| world.into(), |(name, _)| worlds.join(name).with_extension("sdf"));
    let copy = check_world(&file)?;
    let start = || find_start(&file, &start);
    let path = || -> Result<String> {
        start()?;
        let original = std::path::absolute(&file)?;
        let world = copy.as_ref().map_or(Ok(original.clone()), |text| write_copy(&original, "sdf", text))?;
        Ok(world.display().to_string())
    };
    let answer = match question {
        Question::Path => path()?,
        Question::File => format!("'{}'", path()?.replace('\'', r"'\''")),
        Question::Gui => {
            let (template, at) = (worlds.with_file_name("config/gazebo_gui.config"), start()?.position);
            let camera = format!("<camera_pose>{:.1} {:.1} ", at.x, at.y - 8.0);
            let text = text::read(&template).bad_input()?.replace("<camera_pose>0 -8 ", &camera);
            write_copy(&std::path::absolute(&file)?, "config", &text)?.display().to_string()
        }
        Question::Resources => {
            let folders = harmonic::resource_path(&file);
            let listable =
                folders.iter().filter_map(|folder| folder.to_str()).filter(|folder| !folder.contains(':'));
            Vec::from_iter(listable).join(":")
        }
        // The number has a decimal point and no exponent, since ROS 2 takes a parameter's type from how it is written.
        Question::X => format!("{:.6}", start()?.position.x),
        Question::Y => format!("{:.6}", start()?.position.y),
        Question::Yaw => format!("{:.6}", start()?.yaw),
    };
    // No line break follows, since a launch file would keep it as part of the value.
    Ok(write!(std::io::stdout(), "{answer}")?)
}

/// The text of a copy of the world, if Gazebo cannot run the file itself.
fn check_world(file: &Path) -> Result<Option<String>> {
    let name = file.display();
    if !file.exists() {
        let names = BUILT_IN_WORLDS.map(|(name, _)| name).join(", ");
        return refuse(format!("{name}: no such file or world; Gazebo takes an SDF file, or one of {names}"));
    }
    let text = text::read(file).bad_input()?;
    if !text.contains("<world") {
        return refuse(format!("{name}: Gazebo takes an SDF file that holds a <world>"));
    }
    // Gazebo forgives XML that cannot be read here. Such a world will do if it names the vital systems itself.
    let has = |system| text.contains(&format!("::systems::{system}"));
    match harmonic::completed(&text, file) {
        Err(_) if ["Physics", "UserCommands", "Sensors"].into_iter().all(has) => Ok(None),
        copy => copy.bad_input(),
    }
}

/// Writes a file that belongs to a world into the user's cache. Its name follows from the original's path.
fn write_copy(original: &Path, extension: &str, text: &str) -> Result<PathBuf> {
    let cache = env::var_os("XDG_CACHE_HOME").map(PathBuf::from).filter(|folder| folder.is_absolute());
    let cache = cache.or(env::home_dir().map(|home| home.join(".cache")));
    let folder = cache.context("there is no home folder for a copy of the world")?.join("siren_slam/worlds");
    let mut hasher = FnvHasher::default();
    hasher.write(original.as_os_str().as_encoded_bytes());
    let name = slug(&original.file_stem().unwrap_or_default().to_string_lossy());
    let copy = folder.join(format!("{name}-{:016x}.{extension}", hasher.finish()));
    if !fs::read(&copy).is_ok_and(|bytes| bytes == text.as_bytes()) {
        fs::create_dir_all(&folder).map_err(FileError::at(&folder))?;
        atomic::write(&copy, text)?;
    }
    Ok(copy)
}

/// Where the built-in simulator would start. In a world that only Gazebo can read, the user has to say.
fn find_start(file: &Path, start: &str) -> Result<Pose> {
    let given = match (start != "default").then(|| parse_start(start)).transpose() {
        Ok(given) => given,
        Err(cause) => return refuse(format!("start:={start}: {cause}")),
    };
    match (load_world(file), given) {
        (Ok(world), _) => world.start(given, RobotParams::default().radius_m).bad_input(),
        (Err(_), Some(given)) => Ok(given),
        (Err(error), None) => {
            refuse(format!("give start:=X,Y[,YAW], since no start can be read from this world: {error}"))
        }
    }
}
