//! The unknown space behind a frontier, and the scraps of it that are not worth a visit.

use crate::geometry::Point;
use crate::planning::{Context, FrontierGoal};

/// A scrap has at most the area of a square whose side is this many of the robot's radii, and is nowhere deeper.
const SCRAP_RADII: f64 = 5.0;
/// The scraps that are left make up at most this share of the area seen.
const LEFT_SHARE: f64 = 0.005;

/// Rays from a frontier straight into the unknown, a robot's radius apart.
pub struct UnknownRegion {
    /// The first and the last point of each ray that meets any unknown cell.
    rays: Vec<[Point; 2]>,
    /// The frontier's length by the rays' mean.
    pub area_m2: f64,
}

fn ray_length(context: &Context) -> f64 {
    context.sensor_range / 2.0
}

impl UnknownRegion {
    pub fn of(context: &Context, goal: &FrontierGoal) -> Self {
        let costmap = &context.costmap;
        let (points, step) = (&goal.frontier.points, costmap.cell_size);
        let is_wanted =
            |point: &Point| costmap.is_unknown(costmap.cell_of(*point)) && costmap.boundary.contains(*point);
        let ray = |point: &Point| {
            let outwards = context.costmap.outwards(*point) * step;
            let along = (1..=(ray_length(context) / step).max(3.0) as u32)
                .map(|cells| point + outwards * f64::from(cells));
            let mut unknown = along
                .enumerate()
                .skip_while(|(cells, point)| *cells < 2 && !is_wanted(point))
                .map(|(_, point)| point)
                .take_while(is_wanted);
            let first = unknown.next()?;
            Some([first, unknown.last().unwrap_or(first)])
        };
        let stride = (context.params.robot_radius_m / step).round().max(1.0) as usize;
        let rays = Vec::from_iter(points.iter().step_by(stride).filter_map(ray));
        let depths: f64 = rays.iter().map(|[first, last]| (last - first).norm() + step).sum();
        Self { rays, area_m2: depths * stride as f64 * step }
    }

    /// On some of the rays, the first point and the one at some depth.
    pub fn samples(&self, count: usize, depth_m: f64) -> Vec<[Point; 2]> {
        let rays =
            (0..count).filter_map(|sample| self.rays.get((2 * sample + 1) * self.rays.len() / (2 * count)));
        rays.map(|[first, last]| [*first, first + (last - first).cap_magnitude(depth_m)]).collect()
    }

    /// Its area, if it is a scrap. None of those hides a way on.
    fn scrap_m2(&self, context: &Context, goal: &FrontierGoal) -> Option<f64> {
        let side = SCRAP_RADII * context.params.robot_radius_m;
        // A ray that has run its whole length has not found the far side.
        let depth = side.min(ray_length(context) / 2.0);
        let is_shallow = self.rays.iter().all(|[first, last]| (last - first).norm() < depth);
        let area =
            if is_shallow { Some(self.area_m2) } else { context.costmap.pocket_m2(goal.target.position) };
        area.filter(|area| *area <= side * side)
    }
}

/// The goals but for those scraps that give least for their distance.
pub fn without_scraps<'a>(context: &Context, goals: Vec<FrontierGoal<'a>>) -> Vec<FrontierGoal<'a>> {
    let params = context.params;
    let scrap =
        |goal: &FrontierGoal<'a>| Some((UnknownRegion::of(context, goal).scrap_m2(context, goal)?, *goal));
    let mut scraps = Vec::from_iter(goals.iter().filter_map(scrap));
    let distance = |goal: &FrontierGoal| (goal.target.position - context.robot()).norm();
    let yield_of = |(area, goal): &(f64, FrontierGoal)| area / (distance(goal) + params.robot_radius_m);
    scraps.sort_by(|a, b| yield_of(a).total_cmp(&yield_of(b)));
    let mut allowance = LEFT_SHARE * context.costmap.known_m2;
    scraps.retain(|(area, _)| {
        allowance -= area;
        allowance >= 0.0
    });
    goals.into_iter().filter(|goal| scraps.iter().all(|(_, scrap)| scrap.target != goal.target)).collect()
}
