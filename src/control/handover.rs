//! Keeps a driver such as Nav2 on the executive's goal, and works out what its answers mean.

use crate::geometry::{Point, Pose};
use crate::planning::{Command, DriverNews};

/// After a goal has failed, no other is sent for this many seconds.
const RESPITE_S: f64 = 1.0;
/// Within this many metres of the goal, the driver's word that it has arrived is taken.
const ARRIVAL_M: f64 = 0.6;
/// A goal that succeeds from further off is sent again this many times. Nav2 does that when a goal has replaced another
/// whose path then ends.
const RESENDS: u32 = 2;
/// A new goal that is within this distance of the present one, and faces the same way, does not replace it.
const SAME_GOAL_M: f64 = 0.1;
/// Two goals face the same way if their headings are within this angle.
const SAME_GOAL_RAD: f64 = 0.2;
/// A driver whose own faults last for this many seconds has given up.
const LONGEST_FAULT_S: f64 = 30.0;
/// Nav2's error codes that no goal is to blame for. Those below 100 and from 9000 on are Lyrical's.
const OWN_FAULTS: [(u16, &str); 8] = [
    (1, "one of its servers rejects goals"),
    (2, "one of its servers does not answer"),
    (102, "its controller has no TF"),
    (202, "its planner has no TF"),
    (203, "the robot is off its map"),
    (205, "the robot is in a wall of its map"),
    (9001, "it cannot load its behaviour tree"),
    (9002, "it has no TF"),
];
/// An abort that names no cause. Humble gives no other, and Jazzy gives it when it cannot begin.
const NO_CODE: u16 = 0;
/// Nav2 blames a goal only after its recoveries, which take longer than this many seconds.
const SHORTEST_TRY_S: f64 = 2.0;
const GOAL_OFF_MAP: u16 = 204;
/// A goal that is off the driver's map is sent again if it is within this distance of the robot.
const MAP_LAG_REACH_M: f64 = 2.5;
/// A goal that is off the driver's map is sent again for this long, by when the next map has come.
const MAP_LAG_S: f64 = 7.0;

/// What the driver says of the goal that it was last given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Answer {
    /// It is on its way there.
    Accepted,
    /// It will not go, or did not answer.
    Rejected,
    /// It says that it is there.
    Succeeded,
    /// It has stopped trying, with one of Nav2's error codes or 0.
    Aborted(u16),
    /// Someone else has stopped it.
    Cancelled,
}

/// The hand-over of goals.
#[derive(Clone, Debug, Default)]
pub struct Handover {
    goal: Option<Pose>,
    resends: u32,
    accepted_at: Option<f64>,
    failed_at: Option<f64>,
    /// When the goal was first said to be off the map.
    off_map_since: Option<f64>,
    is_rejected: bool,
    fault: Option<DriverFault>,
}

/// The driver's own fault, and the first and the last time in a row that it came up.
#[derive(Clone, Copy, Debug)]
struct DriverFault {
    cause: &'static str,
    first: f64,
    last: f64,
}

impl Handover {
    /// Takes a new command. One with no waypoint cancels the present goal.
    pub fn follow(&mut self, command: &Command) {
        let waypoint = command.path().and_then(|path| path.waypoint);
        let apart = self.goal.zip(waypoint).map(|(old, new)| new.minus(old));
        if !apart.is_some_and(|apart| apart.xy().norm() < SAME_GOAL_M && apart.z.abs() < SAME_GOAL_RAD) {
            (self.goal, self.resends, self.off_map_since) = (waypoint, 0, None);
        }
        self.is_rejected &= self.goal.is_some();
    }

    /// The goal that the driver should have now.
    pub fn goal(&self, time: f64) -> Option<Pose> {
        self.goal.filter(|_| self.failed_at.is_none_or(|at| (time - at).abs() >= RESPITE_S))
    }

    /// Whether the driver refuses goals.
    pub fn is_rejected(&self) -> bool {
        self.is_rejected
    }

    /// What is wrong with the driver itself, and so is no frontier's fault.
    pub fn fault(&self, time: f64) -> Option<&'static str> {
        self.fault
            .filter(|fault| (time - fault.last).abs() < RESPITE_S + SHORTEST_TRY_S)
            .map(|fault| fault.cause)
    }

    /// Takes an answer. Arrival is judged by where the robot is.
    pub fn hear(&mut self, answer: Answer, time: f64, robot: Point) -> Option<DriverNews> {
        let distance = (self.goal?.position - robot).norm();
        self.is_rejected = answer == Answer::Rejected;
        if !matches!(answer, Answer::Accepted | Answer::Succeeded | Answer::Aborted(GOAL_OFF_MAP)) {
            self.failed_at = Some(time);
        }
        let news = match answer {
            Answer::Accepted => {
                self.accepted_at = Some(time);
                None
            }
            Answer::Rejected | Answer::Cancelled => None,
            Answer::Succeeded if distance <= ARRIVAL_M => Some(DriverNews::Arrived),
            Answer::Succeeded => {
                self.resends += 1;
                (self.resends > RESENDS).then_some(DriverNews::GaveUp)
            }
            Answer::Aborted(GOAL_OFF_MAP) => {
                let waits = distance < MAP_LAG_REACH_M
                    && (time - *self.off_map_since.get_or_insert(time)).abs() < MAP_LAG_S;
                self.failed_at = waits.then_some(time);
                (!waits).then_some(DriverNews::GoalOffMap)
            }
            Answer::Aborted(code) => self.is_goal_to_blame(code, time).then_some(DriverNews::GaveUp),
        };
        if news.is_some() {
            self.goal = None;
        }
        news
    }

    fn is_goal_to_blame(&mut self, code: u16, time: f64) -> bool {
        let first = self.fault(time).and(self.fault).map_or(time, |fault| fault.first);
        let is_prompt = self.accepted_at.is_some_and(|at| (time - at).abs() < SHORTEST_TRY_S);
        let cause = match code {
            NO_CODE if is_prompt => Some("it aborts at once, as it does with no TF"),
            _ => OWN_FAULTS.iter().find(|(own, _)| *own == code).map(|(_, cause)| *cause),
        };
        let cause = cause.filter(|_| (time - first).abs() < LONGEST_FAULT_S);
        self.fault = cause.map(|cause| DriverFault { cause, first, last: time });
        cause.is_none()
    }
}
