//! Runs the pose graph's back end on another thread, so that no loop closure holds up a pose.

use std::any::Any;

use anyhow::Result;

use crate::ros::runtime::Job;
use crate::slam::{BackEnd, GraphSlam, Slam};

/// Closures that could wait are solved for after this many seconds.
const SETTLING_PERIOD: f64 = 5.0;

/// One job at a time.
#[derive(Default)]
pub struct BackEndRunner {
    job: Option<Job<BackEnd>>,
    settled_at: f64,
}

fn as_graph(slam: &mut dyn Slam) -> Option<&mut GraphSlam> {
    (slam as &mut dyn Any).downcast_mut()
}

impl BackEndRunner {
    /// Takes over the back end of a new SLAM, if that has one.
    pub fn attach(&mut self, slam: &mut dyn Slam) {
        self.job = None;
        as_graph(slam).into_iter().for_each(GraphSlam::detach_back_end);
    }

    /// Hands in a job that is done, and starts the next. `time` is that of the last scan.
    pub fn work(&mut self, slam: &mut dyn Slam, time: f64) -> Result<()> {
        let Some(slam) = as_graph(slam) else { return Ok(()) };
        Job::poll(&mut self.job)?.into_iter().for_each(|done| slam.return_back_end(done));
        let settles = (time - self.settled_at).abs() >= SETTLING_PERIOD;
        if let Some(back_end) = slam.lend_back_end(settles) {
            self.settled_at = if settles { time } else { self.settled_at };
            self.job = Some(Job::start(move || back_end.run(settles)));
        }
        Ok(())
    }
}
