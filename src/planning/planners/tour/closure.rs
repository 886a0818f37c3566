//! The loops that are worth a drive: short ways between places that the pose graph knows badly from each other.

use super::outlook::Outlook;
use crate::geometry::{Point, PoseEstimate};
use crate::grids::differs_visibly;
use crate::map::Node;
use crate::planning::executive::SAME_LOOP_M;
use crate::planning::planners::density::DensityTable;
use crate::planning::planners::roadmap::{ROBOT, walk_down};
use crate::planning::{Goal, PlannedClosure, Target, TargetKind};
use crate::slam::{ClosureForecast, ExpectedClosure};

/// This many links get an exact forecast.
const FORECASTS: usize = 8;
/// A link is one only if the graph has this many times the variance between its ends that the drive would leave.
const LEAST_NOVELTY: f64 = 5.0;
/// The robot follows the old trail for up to half this many nodes, to a place that the matcher will recognise.
const LANDING_NODES: usize = 40;
/// The matcher is expected to find the place within this many nodes, before it begins to confirm that.
const SEARCH_NODES: usize = 3;

/// A way between two nodes of the graph, each with the node of the roadmap whose region holds it.
#[derive(Clone, Copy)]
struct Link {
    ends: [usize; 2],
    nodes: [usize; 2],
    length_m: f64,
}

impl Link {
    fn reversed(self) -> Self {
        Self { ends: [self.ends[1], self.ends[0]], nodes: [self.nodes[1], self.nodes[0]], ..self }
    }
}

/// A drive over a link to a place that the matcher will recognise, and on until it has had its chance.
struct Drive {
    waypoints: [usize; 3],
    /// The way back over the place, for when the matcher has not recognised it by then.
    second_pass: Option<[usize; 2]>,
    length_m: f64,
    closure: PlannedClosure,
    expected: ExpectedClosure,
}

pub struct LoopFinder<'a> {
    outlook: &'a Outlook<'a>,
    forecast: ClosureForecast<'a>,
    nodes: &'a [Node],
    /// For each node of the roadmap, the nearest one that holds a node of the graph.
    homes: Vec<usize>,
}

impl<'a> LoopFinder<'a> {
    /// There is none without a pose graph.
    pub fn new(outlook: &'a Outlook) -> Option<Self> {
        let graph = outlook.context.graph?;
        let home = |node: usize| walk_down(&outlook.to_known, node).last().unwrap_or(node);
        let homes = (0..outlook.to_known.len()).map(home).collect();
        Some(Self { outlook, forecast: ClosureForecast::new(graph)?, nodes: graph.nodes(), homes })
    }

    fn middle(&self, link: &Link) -> Point {
        link.nodes.iter().map(|&node| self.outlook.roadmap.points[node]).sum::<Point>() / 2.0
    }

    /// The links that would teach most, one for each loop. They cross the borders between the homes' regions.
    fn links(&self) -> Vec<Link> {
        let Outlook { context, roadmap, known_at, to_known, .. } = self.outlook;
        let may_try =
            |position| context.memory.may_try(&Target { position, kind: TargetKind::Loop }, context.params);
        let mut links = vec![];
        for (from, edges) in roadmap.edges.iter().enumerate() {
            let own = (known_at[from].is_some()).then_some((from, 0.0));
            let across = edges
                .iter()
                .map(|edge| (edge.to, edge.length))
                .filter(|(to, _)| self.homes[*to] != self.homes[from]);
            for (to, length) in across.chain(own) {
                let nodes = [self.homes[from], self.homes[to]];
                let (Some([oldest, _]), Some([_, newest])) = (known_at[nodes[0]], known_at[nodes[1]]) else {
                    continue;
                };
                let length_m = f64::from(to_known[from].0 + length + to_known[to].0);
                if newest > oldest + LANDING_NODES / 2 {
                    links.push(Link { ends: [oldest, newest], nodes, length_m });
                }
            }
        }
        links.sort_by(|a, b| a.ends.cmp(&b.ends).then(a.length_m.total_cmp(&b.length_m)));
        links.dedup_by_key(|link| link.ends);
        let novel = links.into_iter().map(|link| (self.forecast.novelty(link.ends, link.length_m), link));
        let mut novel = Vec::from_iter(
            novel.filter(|(novelty, link)| *novelty > LEAST_NOVELTY && may_try(self.middle(link))),
        );
        // Near links come first, since only the tour's first stop is acted on.
        let from_robot = roadmap.towards(ROBOT);
        let merit = |(novelty, link): &(f64, Link)| {
            novelty.ln() / (link.length_m + f64::from(from_robot[link.nodes[1]].0) + 1.0)
        };
        novel.sort_by(|a, b| merit(b).total_cmp(&merit(a)));
        let mut chosen: Vec<Link> = vec![];
        for (_, link) in novel {
            let is_new =
                chosen.iter().all(|other| (self.middle(other) - self.middle(&link)).norm() > SAME_LOOP_M);
            if is_new && chosen.len() < FORECASTS {
                chosen.push(link);
            }
        }
        chosen
    }

    /// The area that each node of the graph has mapped best, which is taken to be that nearest to it.
    fn areas(&self) -> Vec<(usize, f64)> {
        let (regions, known_m2) = (self.outlook.roadmap.areas(), self.outlook.context.costmap.known_m2);
        let (mut areas, scale) = (vec![0.0; regions.len()], known_m2 / regions.iter().sum::<f64>());
        regions.iter().zip(&self.homes).for_each(|(area, &home)| areas[home] += area * scale);
        let known_at = self.outlook.known_at.iter().zip(areas);
        known_at.filter_map(|(known_at, area)| Some(((*known_at)?[0], area))).collect()
    }

    /// The nearest stretch of the trail from a node on which the matcher would recognise the place.
    fn landing(&self, node: usize) -> Option<usize> {
        let trail = self.forecast.trail_from(node, LANDING_NODES);
        let is_pinned = |node: usize| {
            self.nodes
                .get(node)
                .is_some_and(|node| self.outlook.sight(node.on_map().pose().position).is_pinned())
        };
        // The matcher searches only at every second node.
        trail.into_iter().find(|&node| (node.saturating_sub(1)..node + 2).all(is_pinned))
    }

    /// The drive over a link from the end nearer to the robot, if the matcher is expected to accept it.
    fn drive(&self, link: Link, areas: &[(usize, f64)], table: &DensityTable) -> Option<Drive> {
        let (roadmap, place) =
            (self.outlook.roadmap, |node: usize| self.nodes[node].on_map().pose().position);
        let [near, far] = link.nodes.map(|node| roadmap.towards(ROBOT)[node].0);
        let link =
            if near < far || (near == far && link.ends[0] > link.ends[1]) { link } else { link.reversed() };
        if link.nodes[0] != ROBOT && self.outlook.sight(place(link.ends[0])).is_blind() {
            return None;
        }
        let ends = [link.ends[0], self.landing(link.ends[1])?];
        let length_m = link.length_m + (place(ends[1]) - place(link.ends[1])).norm();
        let (expected, effect) =
            (self.forecast.expectation(ends, length_m)?, self.forecast.effect(ends, length_m)?);
        let density = |estimate: &PoseEstimate| f64::from(table.at(estimate.sigma().powi(2) as f32));
        let gain = |&(node, area): &(usize, f64)| {
            // The map is redrawn only where the change shows.
            match self.nodes[node].location.known().zip(effect.nodes[node].known()) {
                Some((before, after)) if differs_visibly(&before, &after) => {
                    area * (density(&after) - density(&before))
                }
                _ => 0.0,
            }
        };
        // The trail leads both ways from the landing. The robot goes on along one, and then comes back along the other.
        let trail = self.forecast.trail_from(ends[1], 2 * (effect.sightings + SEARCH_NODES));
        let mut tips = [*trail.iter().min()?, *trail.iter().max()?].map(place);
        tips.sort_by(|a, b| (b - place(ends[0])).norm().total_cmp(&(a - place(ends[0])).norm()));
        let landing = roadmap.node_at(place(ends[1]))?;
        Some(Drive {
            waypoints: [link.nodes[0], landing, roadmap.node_at(tips[0])?],
            second_pass: roadmap.node_at(tips[1]).map(|tip| [landing, tip]),
            length_m: length_m + (tips[0] - place(ends[1])).norm(),
            closure: PlannedClosure {
                place: self.middle(&link),
                predicted_gain: areas.iter().map(gain).sum(),
                has_matched: false,
            },
            expected,
        })
    }

    /// The loop to close now, if any pays and the tour, which runs through some nodes, has no better place for it.
    pub fn goal(&self, tour: &[usize], price_per_m: f64) -> Option<Goal> {
        let Outlook { context, roadmap, .. } = *self.outlook;
        let links = Some(self.links()).filter(|links| !links.is_empty())?;
        let (areas, table) = (self.areas(), DensityTable::new(context));
        let distance = |from: usize, to: usize| f64::from(roadmap.towards(from)[to].0);
        let detour = |drive: &Drive, at: usize| {
            let onwards = tour
                .get(at + 1)
                .map_or(0.0, |&next| distance(next, drive.waypoints[2]) - distance(next, tour[at]));
            distance(tour[at], drive.waypoints[0]) + drive.length_m + onwards
        };
        let profit = |drive: &Drive| {
            let later = (1..tour.len()).map(|at| detour(drive, at)).fold(f64::INFINITY, f64::min);
            // A tour that leads there anyway is followed until the robot is near.
            let approach = distance(ROBOT, drive.waypoints[0]);
            let is_on_the_way = approach > 2.0 * SAME_LOOP_M && detour(drive, 0) < approach;
            let is_due = detour(drive, 0) <= later + SAME_LOOP_M && !is_on_the_way;
            let profit = drive.closure.predicted_gain - price_per_m * detour(drive, 0).max(drive.length_m);
            Some(profit).filter(|profit| is_due && *profit > 0.0)
        };
        let drives = links.into_iter().filter_map(|link| self.drive(link, &areas, &table));
        let paying = drives.filter_map(|drive| Some((profit(&drive)?, drive)));
        let (_, drive) = paying.max_by(|a, b| a.0.total_cmp(&b.0))?;
        let mut walk = vec![ROBOT];
        for node in drive.waypoints.into_iter().chain(drive.second_pass.into_iter().flatten()) {
            walk.extend(walk_down(roadmap.towards(node), walk[walk.len() - 1]).skip(1));
        }
        Some(Goal::to_close(roadmap.path(&walk), drive.closure, drive.expected))
    }
}
