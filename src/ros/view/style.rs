//! The view's colours and layers. Marks differ in lightness or in shape, and never in hue alone.

use crate::report::Colour;
pub use crate::report::{INK, UNSEEN, WHITE};

pub const CLASSICAL_FRONTIER: Colour = [213, 70, 0];
pub const UNCERTAINTY_FRONTIER: Colour = [255, 160, 255];
pub const BOUNDARY: Colour = [0, 70, 200];
pub const FAILURE: Colour = [180, 30, 0];
pub const FAINT_INK: Colour = [85, 92, 104];

/// The sizes of the marks that the legend repeats, in units of the sheet.
pub const TRAIL_WIDTH: f64 = 0.16;
pub const PLAN_WIDTH: f64 = 0.32;
pub const LANDMARK_RADIUS: f64 = 0.55;

/// What lies on top of what, from the bottom up.
#[derive(Clone, Copy)]
pub enum Layer {
    Backdrop,
    Floor,
    Trail,
    ClassicalFrontiers,
    UncertaintyFrontiers,
    Rims,
    Marks,
    RobotRim,
    Robot,
    Plates,
    Text,
}
