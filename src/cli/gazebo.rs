//! `siren gazebo-launch`: what gazebo.launch.xml must know of a world. A launch file cannot read one itself.

use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{Blame, refuse};
use crate::control::RobotParams;
use crate::formats::config_file::parse_start;
use crate::formats::{BUILT_IN_WORLDS, load_world, text};
use crate::geometry::Pose;

/// Without these a world looks right, but no robot appears in it, or moves, or scans.
const NEEDED_SYSTEMS: [&str; 3] = ["Physics", "UserCommands", "Sensors"];

#[derive(Clone, Copy, clap::ValueEnum)]
enum Question {
    /// The world's file, quoted for the shell through which ros_gz starts Gazebo.
    File,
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
    check_world(&file, &worlds)?;
    let start = find_start(&file, &start)?;
    let answer = match question {
        Question::File => {
            format!("'{}'", std::path::absolute(file)?.to_string_lossy().replace('\'', r"'\''"))
        }
        // With a point and no exponent, since ROS 2 takes a parameter's type from how it is written.
        Question::X => format!("{:.6}", start.position.x),
        Question::Y => format!("{:.6}", start.position.y),
        Question::Yaw => format!("{:.6}", start.yaw),
    };
    // A launch file would keep a line break.
    Ok(write!(std::io::stdout(), "{answer}")?)
}

fn check_world(file: &Path, worlds: &Path) -> Result<()> {
    let name = file.display();
    if !file.exists() {
        let names = BUILT_IN_WORLDS.map(|(name, _)| name).join(", ");
        return refuse(format!("{name}: no such file or world; Gazebo takes an SDF file, or one of {names}"));
    }
    let text = text::read(file).bad_input()?;
    if !text.contains("<world") {
        return refuse(format!("{name}: Gazebo takes an SDF file that holds a <world>"));
    }
    let lacking: Vec<_> =
        NEEDED_SYSTEMS.into_iter().filter(|system| !text.contains(&format!("::systems::{system}"))).collect();
    if !lacking.is_empty() {
        return refuse(format!(
            "{name}: the robot needs these systems in its world: {}; copy the <plugin> lines of {}",
            lacking.join(", "),
            worlds.join("corridor.sdf").display()
        ));
    }
    Ok(())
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
