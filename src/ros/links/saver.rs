//! Writes a node's part of the checkpoint now and then, on another thread.

use std::path::Path;
use std::time::{Duration, Instant};

use anyhow::Result;

use crate::formats::atomic::FileError;
use crate::formats::checkpoint::{Checkpoint, Part, Writer};
use crate::ros::runtime::{Job, Log, Node};

/// One save at a time, `checkpoint.period_s` apart.
pub struct Saver {
    period: Duration,
    begun: Option<Instant>,
    part: Part,
    /// It is away while a job has it.
    writer: Option<Writer>,
    job: Option<Job<(Writer, Result<(), FileError>)>>,
    has_saved: bool,
    failure: Option<String>,
    log: Log,
}

impl Saver {
    /// One whose first save is due at once.
    pub fn new(node: &Node, part: Part) -> Self {
        let period = Duration::from_secs_f64(node.config.checkpoint.period_s);
        Self {
            period,
            begun: None,
            part,
            writer: None,
            job: None,
            has_saved: false,
            failure: None,
            log: node.log.clone(),
        }
    }

    /// Reports a save that has ended. Returns whether it is time for the next.
    pub fn is_due(&mut self) -> Result<bool> {
        if let Some((writer, result)) = Job::poll(&mut self.job)? {
            self.writer = Some(writer);
            let failure =
                result.err().map(|error| format!("no checkpoint was saved, and the last is kept: {error}"));
            match (&failure, &self.failure) {
                (Some(error), None) => self.log.error(error),
                (None, Some(_)) => self.log.info("checkpoints are saved again"),
                _ => {}
            }
            (self.has_saved, self.failure) = (self.has_saved || failure.is_none(), failure);
        }
        Ok(self.job.is_none() && self.begun.is_none_or(|begun| begun.elapsed() >= self.period))
    }

    /// Starts a save, once any before it has ended.
    pub fn start(&mut self, folder: &Path, parts: Checkpoint) -> Result<()> {
        self.wait()?;
        let mut writer = self.writer.take().unwrap_or_else(|| Writer::new(folder, self.part));
        self.job = Some(Job::start(move || {
            let result = writer.save(&parts);
            (writer, result)
        }));
        self.begun = Some(Instant::now());
        Ok(())
    }

    /// Blocks until no save is under way.
    pub fn wait(&mut self) -> Result<()> {
        while !self.is_due()? && self.job.is_some() {
            std::thread::sleep(Job::<()>::PATIENCE);
        }
        Ok(())
    }

    /// From now on it is given another folder, so the next save is due at once.
    pub fn begin_again(&mut self) -> Result<()> {
        self.wait()?;
        self.writer = None;
        self.begun = None;
        self.has_saved = false;
        self.failure = None;
        Ok(())
    }

    /// Whether any save has succeeded.
    pub fn has_saved(&self) -> bool {
        self.has_saved
    }

    /// Why the last save failed, if it did.
    pub fn failure(&self) -> Option<String> {
        self.failure.clone()
    }
}
