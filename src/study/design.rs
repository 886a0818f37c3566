//! A study's cases and arms, and the runs that they make.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, HashSet};
use std::hash::Hasher;

use super::{SetupError, Site, slug};
use crate::config::{Config, Setting, Setup};
use crate::formats::InputError;
use crate::formats::config_file::{identity, plain};
use crate::formats::study_file::{MAX_RUNS, StudyFile};
use crate::geometry::Pose;
use crate::run::{Simulation, short_name};

/// Why a study cannot begin.
#[derive(Debug, thiserror::Error)]
pub enum StudyError {
    /// A world cannot be read.
    #[error(transparent)]
    World(#[from] InputError),
    /// Some run cannot be set up.
    #[error(transparent)]
    Setup(#[from] SetupError),
    /// The study has too many runs.
    #[error("{0}: the study has more runs than the limit of {MAX_RUNS}")]
    TooManyRuns(String),
    /// A parameter would override the study's own lists.
    #[error("{0}: a study takes `{1}s`, not the parameter `{1}`")]
    Reserved(String, String),
    /// Two of its runs are the same, which would count one result twice.
    #[error("{0}: the study holds `{1}` twice")]
    Repeated(String, String),
}

/// A world with a start.
#[derive(Clone, Debug)]
pub struct Case {
    /// Its name in tables and captions.
    pub label: String,
    /// The world.
    pub site: Site,
    start: Option<Pose>,
    /// A hash of the world's shapes, so that an edited world reuses no earlier run.
    fingerprint: u64,
}

/// A planner with one value of each parameter.
#[derive(Clone, Debug)]
pub struct Arm {
    /// Its name in tables and captions.
    pub label: String,
    /// The planner, then each parameter that the study varies.
    pub levels: Vec<Setting>,
}

/// One run of a study.
#[derive(Clone, Debug)]
pub struct Job {
    /// The index of its case in the study.
    pub case: usize,
    /// The index of its arm in the study.
    pub arm: usize,
    /// The parameters, the world and the start, which together determine the run.
    pub setup: Setup,
    /// Its folder within the study's. Any change to the run changes the name, so no stale result is reused.
    pub folder: String,
}

/// Every case with every arm and every seed, checked.
#[derive(Clone, Debug)]
pub struct Study {
    /// The worlds and starts.
    pub cases: Vec<Case>,
    /// The planners and parameter values.
    pub arms: Vec<Arm>,
    /// The parameters that all runs share.
    pub fixed: Vec<Setting>,
    /// The runs, ordered by case, then by arm, then by seed.
    pub jobs: Vec<Job>,
}

impl Study {
    /// Loads the worlds and sets up every run, so that a fault shows before the first one starts.
    ///
    /// `source` names the study in errors.
    pub fn new(source: &str, file: StudyFile) -> Result<Self, StudyError> {
        let StudyFile { worlds, planners, parameters, seeds } = file;
        if let Some(setting) =
            parameters.iter().flatten().find(|setting| ["planner", "seed"].contains(&&*setting.key))
        {
            return Err(StudyError::Reserved(setting.source.clone(), setting.key.clone()));
        }
        let starts = worlds.iter().map(|(_, starts)| starts.len()).sum();
        let counts = parameters.iter().map(Vec::len).chain([starts, planners.len(), seeds.len()]);
        if counts.fold(1, usize::saturating_mul) > MAX_RUNS {
            return Err(StudyError::TooManyRuns(source.into()));
        }
        let defaults = Config::default();
        let entries = defaults.entries();
        for setting in planners.iter().chain(parameters.iter().flatten()) {
            setting.apply(&defaults, &entries).map_err(SetupError::Config)?;
        }
        let (varied, fixed): (Vec<_>, Vec<_>) = parameters.into_iter().partition(|values| values.len() > 1);
        let mut study = Self {
            cases: cases(worlds)?,
            arms: arms(planners, &varied),
            fixed: fixed.concat(),
            jobs: vec![],
        };
        let mut folders = HashSet::new();
        for (case, arm) in study.cells().collect::<Vec<_>>() {
            let Case { site, start, .. } = &study.cases[case];
            let setup = site.setup(*start, &[&study.fixed[..], &study.arms[arm].levels].concat())?;
            for &seed in &seeds {
                let job = study.job(case, arm, setup.clone(), seed);
                if !folders.insert(job.folder.clone()) {
                    let (case, arm) = (&study.cases[case].label, &study.arms[arm].label);
                    return Err(StudyError::Repeated(source.into(), format!("{case}, {arm}, seed {seed}")));
                }
                study.jobs.push(job);
            }
        }
        Ok(study)
    }

    /// Each case with each arm, by their indices.
    pub fn cells(&self) -> impl Iterator<Item = (usize, usize)> {
        (0..self.cases.len()).flat_map(|case| (0..self.arms.len()).map(move |arm| (case, arm)))
    }

    /// A job, ready to be stepped.
    pub fn simulation(&self, job: &Job) -> Simulation {
        Simulation::new(self.cases[job.case].site.world.clone(), job.setup.clone())
    }

    fn job(&self, case: usize, arm: usize, mut setup: Setup, seed: u64) -> Job {
        setup.config.seed = seed;
        let Case { site, fingerprint, .. } = &self.cases[case];
        // The world's path stays out, so that a study still resumes on a machine that mounts it elsewhere.
        let mut hasher = fnv::FnvHasher::with_key(*fingerprint);
        hasher.write(identity(&Setup { world: None, ..setup.clone() }).as_bytes());
        hasher.write(env!("CARGO_PKG_VERSION").as_bytes());
        let (world, planner) = (slug(&short_name(&site.name)), setup.config.planner.name());
        Job {
            case,
            arm,
            folder: format!("runs/{world}-{planner}-seed{seed}-{:016x}", hasher.finish()),
            setup,
        }
    }
}

fn cases(worlds: Vec<(String, Vec<Option<Pose>>)>) -> Result<Vec<Case>, InputError> {
    let (mut cases, mut sites) = (vec![], HashMap::<String, HashMap<&str, Site>>::new());
    for (name, _) in &worlds {
        if let Entry::Vacant(place) = sites.entry(short_name(name)).or_default().entry(name) {
            place.insert(Site::load(name)?);
        }
    }
    for (name, starts) in &worlds {
        let namesakes = &sites[&short_name(name)];
        let (site, is_ambiguous) = (&namesakes[name.as_str()], namesakes.len() > 1);
        let name = if is_ambiguous { name.clone() } else { short_name(name) };
        let mut hasher = fnv::FnvHasher::default();
        let corners = site.world.outlines().into_iter().flatten().chain(site.world.landmarks());
        corners
            .flat_map(<[f64; 2]>::from)
            .for_each(|metres| hasher.write(&((metres * 1e6).round() as i64).to_le_bytes()));
        cases.extend(starts.iter().map(|&start| {
            let place = |Pose { position, yaw }| format!("{name} from {}, {}, {yaw}", position.x, position.y);
            Case {
                label: start.map_or(name.clone(), place),
                site: site.clone(),
                start,
                fingerprint: hasher.finish(),
            }
        }));
    }
    Ok(cases)
}

fn arms(planners: Vec<Setting>, varied: &[Vec<Setting>]) -> Vec<Arm> {
    let mut arms: Vec<Arm> = planners
        .into_iter()
        .map(|planner| Arm { label: plain(&planner.value), levels: vec![planner] })
        .collect();
    for values in varied {
        let with = |arm: &Arm, value: &Setting| Arm {
            label: format!("{} {}={}", arm.label, value.key, plain(&value.value)),
            levels: arm.levels.iter().chain([value]).cloned().collect(),
        };
        arms = arms.iter().flat_map(|arm| values.iter().map(move |value| with(arm, value))).collect();
    }
    arms
}
