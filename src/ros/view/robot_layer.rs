//! The part of the view that changes as the robot moves: where it is, where it is going, and why.

use r2r::visualization_msgs::msg::MarkerArray;

use super::Sheet;
use super::sketch::{Sketch, circle};
use super::style::{BOUNDARY, FAILURE, INK, Layer, PLAN_WIDTH, WHITE};
use crate::geometry::{Point, Pose};
use crate::planning::{Intent, Phase, Reply, Status, StopReason};

/// A line of text is made smaller if it would be wider than this, in units of the sheet.
const LINE_WIDTH: f64 = 94.0;

/// What it is drawn from.
pub struct RobotLayer<'a> {
    /// Where the robot is, if that is known.
    pub pose: Option<Pose>,
    /// The robot's radius, in metres.
    pub radius_m: f64,
    /// The path that it follows.
    pub path: &'a [Point],
    /// The planner's account of itself.
    pub status: &'a Status,
    /// What the planner waits for.
    pub lack: Option<&'a str>,
    /// The corners of the boundary.
    pub boundary: &'a [Point],
    /// The corners of a boundary that the user has begun to draw.
    pub draft: &'a [Point],
    /// The answer to the user's last request.
    pub reply: Option<&'a Reply>,
}

fn reason_for(intent: Intent) -> &'static str {
    match intent {
        Intent::Explore => "Driving to see unmapped space",
        Intent::UncertaintyFrontier => "Driving to where the map's uncertainty jumps",
        Intent::Improve => "Driving over mapped floor to make the map more certain",
        Intent::Localise => "Driving to a landmark to regain its position",
        Intent::CloseLoop => "Driving to a known place to close a loop",
        Intent::FindWall => "Driving to a first wall to hold its heading",
        Intent::RetryWay => "Checking a way that was blocked",
        Intent::ReturnHome => "Returning to the start",
        Intent::UserGoal => "Driving to your goal",
    }
}

fn ending(reason: StopReason) -> &'static str {
    match reason {
        StopReason::Explored => "everything in reach is mapped",
        StopReason::UncertaintyLimit => "what is left cannot be mapped within your limit",
        StopReason::Unreachable => "what is left is out of reach",
        StopReason::Budget => "the budget of distance or time is spent",
        StopReason::Lost => "the robot is lost",
        StopReason::Interrupted | StopReason::EndOfLog => "the run was ended",
    }
}

/// The greatest height, up to some, at which a line of text fits on the sheet.
fn fitting(words: &str, height: f64) -> f64 {
    height.min(LINE_WIDTH / Sketch::width_of(words, 1.0))
}

impl RobotLayer<'_> {
    /// Its markers.
    pub fn draw(&self, frame: &str, sheet: Sheet) -> MarkerArray {
        let mut sketch = Sketch::new(frame, sheet);
        sketch.group = "status";
        let headline = self.headline();
        sketch.text(INK, fitting(&headline, 2.8), sheet.at(0.0, 35.4), &headline);
        if let Some(reply) = self.reply {
            sketch.group = "message";
            let plate = if reply.is_failure { FAILURE } else { BOUNDARY };
            sketch.label(plate, fitting(&reply.text, 1.9), sheet.at(0.0, 29.2), &reply.text);
        }

        sketch.group = "boundary";
        let outline = Vec::from_iter(self.boundary.iter().chain(self.boundary.first()).copied());
        for (corners, width) in [(&outline[..], 0.35), (self.draft, 0.15)] {
            sketch.line(Layer::Rims, WHITE, width + 0.25, corners);
            sketch.line(Layer::Marks, BOUNDARY, width, corners);
        }
        sketch.squares(Layer::RobotRim, WHITE, 1.2, self.draft);
        sketch.squares(Layer::Robot, BOUNDARY, 0.9, self.draft);

        sketch.group = "plan";
        sketch.cased_line(PLAN_WIDTH, self.path);
        if let Some(&goal) = self.path.last() {
            sketch.group = "goal";
            sketch.cased_line(PLAN_WIDTH, &circle(goal, 0.9 * sheet.unit));
        }
        if let Some(pose) = self.pose {
            sketch.group = "robot";
            sketch.robot(pose, (self.radius_m / sheet.unit).max(1.15));
        }
        sketch.finish()
    }

    fn headline(&self) -> String {
        match (self.status.phase, self.lack) {
            (Phase::Finished(StopReason::Explored), _) if !self.boundary.is_empty() => {
                "Finished: everything in reach inside the boundary is mapped".into()
            }
            (Phase::Finished(reason), _) => format!("Finished: {}", ending(reason)),
            (_, Some(lack)) => format!("Waiting: {lack}"),
            _ if self.status.is_paused => "Paused: publish true on explore/resume to go on".into(),
            _ => self.status.intent.map_or("Choosing where to go", reason_for).into(),
        }
    }
}
