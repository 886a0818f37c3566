//! What a look past each frontier is worth, beyond the cells that it shows.

use super::place::Place;
use crate::planning::{Context, FrontierGoal};

/// A frontier that is left costs travel later, in metres: little if it is wide, since other trips will see it
/// too, and a trip of its own if it is narrow or a pocket.
const WIDE_DETOUR_M: f32 = 4.0;
const NARROW_DETOUR_M: f32 = 12.0;
const POCKET_DETOUR_M: f32 = 15.0;
/// A frontier shorter than this, in metres, is worth its detour even with no landmark in view.
const NARROW_M: f32 = 2.5;
/// With no landmark in view, a narrow frontier pays only below this share of the variance limit, which leaves room
/// for the way through it.
const NARROW_BLIND_SHARE: f32 = 0.3;
/// The space behind a frontier is expected to be this many sensor ranges deep.
const DEPTH_RANGES: f32 = 2.3;
/// A frontier stands for at most this many times its own length of others.
const MOST_FUNNELLED: f32 = 8.0;

/// The worth of looking past one frontier.
#[derive(Clone, Copy)]
pub(super) struct Prospect {
    /// The travel that it saves, in metres.
    pub detour_m: f32,
    /// With no landmark in view, it saves that only while the variance is below this share of its limit. A
    /// wide frontier saves nothing then: it recedes, and is better seen from the next landmark.
    pub blind_share: f32,
    /// The area that is expected to lie behind it, in square metres. That will inherit the variance of the
    /// landmarks here, which makes it pay to tie them down before going on.
    pub behind_m2: f32,
}

impl Prospect {
    /// One for each goal.
    pub fn all(context: &Context, goals: &[FrontierGoal], places: &[Place]) -> Vec<Self> {
        let length = |goal: &FrontierGoal| goal.cells as f32 * context.costmap.cell_size as f32;
        let is_pocket: Vec<bool> =
            goals.iter().map(|goal| context.costmap.pocket_m2(goal.target.position).is_some()).collect();
        let mut is_gateway = vec![false; goals.len()];
        let anchored = places.iter().filter(|place| place.anchored.is_finite());
        anchored.flat_map(|place| &place.frontiers).for_each(|&goal| is_gateway[goal] = true);

        // What lies behind the other frontiers will be reached through those that have landmarks near.
        let open = || (0..goals.len()).filter(|&goal| !is_pocket[goal]);
        let total: f32 = open().map(|goal| length(&goals[goal])).sum();
        let gateways: f32 = open().filter(|&goal| is_gateway[goal]).map(|goal| length(&goals[goal])).sum();
        let depth = DEPTH_RANGES * context.sensor_range as f32 * (total / gateways).min(MOST_FUNNELLED);
        let prospect = |(goal, &is_pocket): (&FrontierGoal, &bool)| match is_pocket {
            true => Self { detour_m: POCKET_DETOUR_M, blind_share: 1.0, behind_m2: 0.0 },
            false => Self {
                detour_m: if length(goal) < NARROW_M { NARROW_DETOUR_M } else { WIDE_DETOUR_M },
                blind_share: if length(goal) < NARROW_M { NARROW_BLIND_SHARE } else { 0.0 },
                behind_m2: length(goal) * depth,
            },
        };
        goals.iter().zip(&is_pocket).map(prospect).collect()
    }
}
