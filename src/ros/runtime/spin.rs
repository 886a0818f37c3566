//! The loop that every node runs, and the work that it hands to other threads.

use std::process::ExitCode;
use std::time::{Duration, Instant};

use anyhow::Result;
use futures::FutureExt;
use tokio::signal::unix::{SignalKind, signal};

use super::Node;

/// The longest sleep, and so the longest that a signal waits.
const LONGEST_SLEEP: Duration = Duration::from_millis(100);
/// The time between two diagnostics, and between two looks at the graph.
const CHECK_PERIOD: Duration = Duration::from_secs(1);

/// What a node does.
pub trait Program: Sized {
    /// Its default name.
    const NAME: &str;

    /// Why it has nothing to do with these parameters, if so.
    fn excuse(_: &Node) -> Option<&'static str> {
        None
    }

    /// Whether it stays even then, to answer for its parameters.
    const STAYS: bool = false;

    /// Opens its topics.
    fn new(node: &mut Node) -> Result<Self>;

    /// Deals with everything that has arrived, and does not block.
    fn step(&mut self) -> Result<()>;

    /// How long it can sleep if nothing arrives.
    fn patience(&self) -> Duration {
        LONGEST_SLEEP
    }

    /// Runs once a second. Returns what keeps it from its work, beyond silent topics and logged problems.
    fn check(&mut self, _: &mut Node) -> Result<Option<String>> {
        Ok(None)
    }

    /// Its last act, after a signal or an error.
    fn finish(self, _: &mut Node) -> Result<()> {
        Ok(())
    }
}

/// Runs a node until SIGINT or SIGTERM. The exit status is 2 for bad input, and 1 for any other failure.
pub fn run<P: Program>() -> ExitCode {
    let runtime = tokio::runtime::Builder::new_current_thread().enable_io().build();
    let outcome = runtime.map_err(Into::into).and_then(|runtime| runtime.block_on(spin::<P>()));
    outcome.unwrap_or_else(|error| {
        eprintln!("{}: error: {error:#}", P::NAME);
        ExitCode::from(if error.is::<r2r::Error>() { 1 } else { 2 })
    })
}

async fn spin<P: Program>() -> Result<ExitCode> {
    let mut signals = [signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?];
    let mut node = Node::new(P::NAME)?;
    let mut is_running = || signals.iter_mut().all(|signal| signal.recv().now_or_never().is_none());
    if let Some(excuse) = P::excuse(&node) {
        node.log.info(excuse);
        node.resumed = Default::default();
        while P::STAYS && is_running() {
            node.ros.spin_once(LONGEST_SLEEP);
            tokio::task::yield_now().await;
        }
        return Ok(ExitCode::SUCCESS);
    }
    let mut program = P::new(&mut node)?;
    node.resumed = Default::default();
    let (mut outcome, mut checked) = (Ok(()), Instant::now());
    while outcome.is_ok() && is_running() {
        // This takes one message from each topic, and the step empties every inbox, so none overflows.
        node.ros.spin_once(program.patience().min(LONGEST_SLEEP));
        outcome = program.step();
        if outcome.is_ok() && checked.elapsed() >= CHECK_PERIOD {
            checked = Instant::now();
            outcome = program.check(&mut node).map(|fault| node.health.report(&node.ros, &node.log, fault));
        }
        tokio::task::yield_now().await;
    }
    let Err(error) = outcome.and(program.finish(&mut node)) else { return Ok(ExitCode::SUCCESS) };
    node.log.error(error);
    Ok(ExitCode::FAILURE)
}

/// Long work on another thread. Its end wakes nobody, so its node sleeps for [`Job::PATIENCE`] at most.
pub struct Job<T>(tokio::task::JoinHandle<T>);

impl<T: Send + 'static> Job<T> {
    /// How often to look whether it is done.
    pub const PATIENCE: Duration = Duration::from_millis(3);

    /// Starts it.
    pub fn start(work: impl FnOnce() -> T + Send + 'static) -> Self {
        Self(tokio::task::spawn_blocking(work))
    }

    /// Its result, if it is done. That empties the slot.
    pub fn poll(slot: &mut Option<Self>) -> Result<Option<T>> {
        let Some(result) = slot.as_mut().and_then(|job| (&mut job.0).now_or_never()) else { return Ok(None) };
        *slot = None;
        Ok(Some(result?))
    }
}
