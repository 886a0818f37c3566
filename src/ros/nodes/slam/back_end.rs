//! Runs the back end on another thread and on a copy of the map, so that no loop closure holds up a pose.

use anyhow::Result;

use crate::map::{Edit, Editor, Map, MapError};
use crate::ros::runtime::Job;
use crate::slam::{BackEnd, Slam};

/// The back end after its work, the edits that it made, and whether it got to the end.
type Work = (BackEnd, Vec<Edit>, Result<(), MapError>);

/// One job at a time.
#[derive(Default)]
pub struct BackEndRunner {
    job: Option<Job<Work>>,
}

impl BackEndRunner {
    /// Whether a job is under way.
    pub fn is_busy(&self) -> bool {
        self.job.is_some()
    }

    /// Applies the edits of a job that is done, and starts the next if there is work.
    pub fn work(&mut self, slam: &mut Slam) -> Result<()> {
        if let Some((back_end, edits, outcome)) = Job::poll(&mut self.job)? {
            slam.back_end = back_end;
            let applied = edits.into_iter().try_for_each(|edit| slam.map.apply(edit));
            slam.report_back_end(applied.and(outcome));
        }
        let time = slam.time().unwrap_or_default();
        if self.job.is_none() && slam.back_end.is_due(&slam.map, time) {
            let (mut back_end, mut copy) = (slam.back_end.clone(), Editor::new(Map::clone(&slam.map)));
            self.job = Some(Job::start(move || {
                let outcome = back_end.work(&mut copy, time);
                (back_end, copy.take_edits(), outcome)
            }));
        }
        Ok(())
    }
}
