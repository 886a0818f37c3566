//! Logs to the console and to /rosout, which r2r leaves out.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fmt::Display;
use std::panic::Location;
use std::rc::Rc;
use std::time::{Duration, Instant};

use r2r::LogSeverity;
use r2r::rcl_interfaces::msg::Log as Record;

use super::LATCHED;
use crate::ros::convert::{stamp, wall_time};

/// A problem that comes again within this time is the same one.
const RECURRENCE: Duration = Duration::from_secs(10);

/// A node's log. Clones share it.
#[derive(Clone)]
pub struct Log(Rc<Shared>);

struct Shared {
    name: String,
    rosout: r2r::Publisher<Record>,
    /// When each subject last had a problem, and what was said of it.
    problems: RefCell<BTreeMap<String, (Instant, String)>>,
}

impl Log {
    pub(super) fn new(node: &mut r2r::Node) -> r2r::Result<Self> {
        let rosout = node.create_publisher("/rosout", LATCHED.keep_last(100))?;
        Ok(Self(Rc::new(Shared { name: node.logger().into(), rosout, problems: RefCell::default() })))
    }

    /// Says what happened.
    #[track_caller]
    pub fn info(&self, text: impl Display) {
        self.write(LogSeverity::Info, 20, &text);
    }

    /// Says what went wrong.
    #[track_caller]
    pub fn warn(&self, text: impl Display) {
        self.write(LogSeverity::Warn, 30, &text);
    }

    /// Says what could not be done.
    #[track_caller]
    pub fn error(&self, text: impl Display) {
        self.write(LogSeverity::Error, 40, &text);
    }

    /// Warns of something that may come up with every message, once for as long as it lasts.
    #[track_caller]
    pub fn problem(&self, subject: &str, text: impl Display) {
        let mut problems = self.0.problems.borrow_mut();
        problems.retain(|_, (last, _)| last.elapsed() <= RECURRENCE);
        let text = format!("{text:#}");
        if problems.insert(subject.into(), (Instant::now(), text.clone())).is_none() {
            self.warn(text);
        }
    }

    /// The problems that last.
    pub(super) fn problems(&self) -> Vec<String> {
        let problems = self.0.problems.borrow();
        problems
            .values()
            .filter(|(last, _)| last.elapsed() <= RECURRENCE)
            .map(|(_, text)| text.clone())
            .collect()
    }

    #[track_caller]
    fn write(&self, severity: LogSeverity, level: u8, text: &dyn Display) {
        let (place, name) = (Location::caller(), self.0.name.clone());
        let msg = format!("{text:#}").replace('\0', " ");
        r2r::log(&msg, &name, place.file(), place.line(), severity);
        let (stamp, file, line) = (stamp(wall_time()), place.file().into(), place.line());
        // The console has it, and there is nowhere else to report a failure.
        let _ =
            self.0.rosout.publish(&Record { stamp, level, name, msg, file, line, function: String::new() });
    }
}
