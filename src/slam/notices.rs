//! What the user should hear of while the robot is tracked.

use crate::sensing::{Fault, Faults};

/// The faults that have been met, and the warnings that have yet to be shown.
#[derive(Clone, Debug, Default)]
pub struct Notices {
    /// All so far.
    pub faults: Faults,
    lines: Vec<String>,
}

impl Notices {
    /// Adds a warning of one line.
    pub fn say(&mut self, line: impl Into<String>) {
        self.lines.push(line.into());
    }

    /// Notes a fault, with a warning about this case of it.
    pub fn report(&mut self, fault: Fault, line: impl Into<String>) {
        self.faults.insert(fault);
        self.say(line);
    }

    /// Notes a fault that lasts, and warns of it the first time.
    pub fn report_once(&mut self, fault: Fault) {
        if self.faults.insert(fault) {
            self.say(fault.describe());
        }
    }

    /// The warnings that have come up since the last call.
    pub fn take(&mut self) -> Vec<String> {
        std::mem::take(&mut self.lines)
    }
}
