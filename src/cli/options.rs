//! What several subcommands share: parameters and the output folder.

use std::path::{Path, PathBuf};

use anyhow::Result;

use super::{Blame, refuse, terminal};
use crate::config::{Config, Profile, Setting};
use crate::formats::config_file::{self, ConfigFile};
use crate::formats::run_folder::{self, Claim};
use crate::planning::StopReason;
use crate::report::save_run;
use crate::run::Run;
use crate::study::slug;

/// The flags that set parameters.
#[derive(clap::Args)]
pub struct Parameters {
    /// The set of defaults [default: paper in a built-in world with posts, else robot]
    #[arg(long, value_name = "paper|robot")]
    profile: Option<String>,
    /// The largest accepted standard deviation of a mapped place, in metres [default: 1]
    #[arg(long, value_name = "M", allow_hyphen_values = true)]
    sigma_max: Option<String>,
    /// A run's config.yaml, any part of one, or a ROS 2 parameter file
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    /// Set any parameter; may be repeated
    #[arg(long, value_name = "KEY=VALUE", value_parser = parse_setting)]
    set: Vec<Setting>,
}

impl Parameters {
    /// The config file, with the flags after its own settings. `more` are further flags, by their keys.
    pub fn read(&self, more: &[(&str, &Option<String>)]) -> Result<ConfigFile> {
        let mut file =
            self.config.as_deref().map(config_file::read).transpose().bad_input()?.unwrap_or_default();
        if !file.for_nodes.is_empty() {
            terminal::complain(&format!("warning: left to the nodes: {}", file.for_nodes.join(", ")));
        }
        let own = file.settings.len();
        for (key, value) in [("profile", &self.profile), ("sigma_max", &self.sigma_max)].iter().chain(more) {
            let flag = format!("--{}", key.replace('_', "-"));
            file.settings.extend(value.as_deref().map(|value| Setting::new(key, value, &flag)));
        }
        file.settings.extend(self.set.iter().cloned());
        warn_of_kept_defaults(&file.settings, own);
        Ok(file)
    }
}

/// Warns if the first `own` settings, which are a file's, pin values that a later change of profile or planner
/// would otherwise have changed.
pub fn warn_of_kept_defaults(settings: &[Setting], own: usize) {
    let [Ok(before), Ok(after)] =
        [&settings[..own], settings].map(|some| Config::resolve(Profile::Paper, some))
    else {
        return;
    };
    let [old, new] = [&before, &after]
        .map(|config| Config::preset_with(config.profile, config.planner, config.slam.backend).entries());
    let is_set_later = |key: &str| settings[own..].iter().any(|setting| setting.key == key);
    let kept = old.iter().zip(new).zip(after.entries()).filter(|((old, new), now)| {
        old.value != new.value && now.value == old.value && !is_set_later(&now.key)
    });
    let keys: Vec<String> = kept.map(|(_, now)| now.key).collect();
    if let (Some(setting), false) = (settings.first(), keys.is_empty()) {
        let (source, keys) = (&setting.source, keys.join(", "));
        terminal::complain(&format!(
            "warning: the new profile, planner or SLAM does not change what {source} sets: {keys}"
        ));
    }
}

/// Reads the value of `--set`.
pub fn parse_setting(text: &str) -> Result<Setting, String> {
    let (key, value) = text.split_once('=').ok_or("expected KEY=VALUE, such as mapping.kappa=0.5")?;
    Ok(Setting::new(key, value, "--set"))
}

/// The folder that the user chose, or else a fresh one under runs/.
pub fn output_folder(chosen: Option<PathBuf>, name: &str) -> Result<PathBuf> {
    Ok(chosen.map_or_else(|| run_folder::fresh(Path::new("runs"), &slug(name)), Ok)?)
}

/// A run folder that is ready to be written.
pub struct Output {
    /// The folder's path.
    pub folder: PathBuf,
    _claim: Claim,
}

impl Output {
    /// Takes the folder before the run starts. `input` is a world or a log, which the run must not replace.
    pub fn claim(chosen: Option<PathBuf>, name: &str, input: &Path) -> Result<Self> {
        let folder = output_folder(chosen, name)?;
        let (map, input) = (folder.join("map.yaml").canonicalize().ok(), input.canonicalize().ok());
        if map.is_some() && map == input {
            return refuse(format!(
                "{}: the run would replace its own world; choose another --out",
                folder.display()
            ));
        }
        Ok(Self { _claim: run_folder::claim(&folder).bad_input()?, folder })
    }

    /// Writes the folder and says so. A run that was interrupted is an error, though all of it is kept.
    pub fn write(&self, run: &Run) -> Result<()> {
        save_run(&self.folder, run)?;
        terminal::say(&terminal::describe_end(&run.outcome.summary));
        terminal::describe_verdict(&run.outcome.summary).for_each(|line| terminal::say(&line));
        terminal::say(&format!("report: {}", self.folder.join(run_folder::REPORT).display()));
        anyhow::ensure!(
            run.outcome.summary.stop_reason != StopReason::Interrupted,
            "interrupted; the run so far is saved"
        );
        Ok(())
    }
}
