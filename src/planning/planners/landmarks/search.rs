//! Improves a route by simulated annealing: change a part, predict the whole, and mostly keep what pays.

use rand::Rng;
use rand::distr::weighted::WeightedIndex;

use super::forecast::{Forecast, Rollout};
use crate::planning::planners::roadmap::{Descent, ROBOT, Roadmap, walk_down};

/// The most nodes in a route.
const LONGEST_ROUTE: usize = 200;
/// At first, a change that loses the price of this many metres is kept one time in e.
const INITIAL_TEMPERATURE: f32 = 1.5;
/// The number of links between landmarks that the search tries.
const MOST_LINKS: usize = 12;

/// A changed route is predicted from the last of the marks, this many nodes apart, before its first change.
const MARK_SPACING: usize = 6;

/// A change is followed by another with this chance, since some pay only together.
const FURTHER_CHANGE_CHANCE: f64 = 0.2;
/// Each try costs the effort of this many views, so that the search ends even if no try changes the route.
const WORK_PER_CHANGE: isize = 10;
/// A route is extended from its end with this chance, and otherwise loses its tail first.
const EXTEND_FROM_END_CHANCE: f64 = 0.6;
/// A new place is taken in where the route passes nearest with this chance, since the detour is short there.
const INSERT_AT_NEAREST_CHANCE: f64 = 0.7;
/// A reversed part reaches to the route's end with this chance, so that the route can end elsewhere.
const REVERSE_TO_END_CHANCE: f64 = 0.4;
/// The later of two swapped parts reaches to the route's end with this chance, so that the route can end elsewhere.
const SWAP_TO_END_CHANCE: f64 = 0.3;
/// A cut removes up to this many nodes, so that it can drop a whole loop.
const CUT_NODES: usize = 40;
/// A splice replaces fewer than this many nodes on each side of its place, so that the change stays local.
const SPLICE_NODES: usize = 12;
/// A shuttle adds fewer than this many trips to its first, since each teaches less than the last.
const EXTRA_LINK_TRIPS: usize = 9;
/// Fewer than this many promising places are added with a link, which pays only through the views after it.
const TARGETS_AFTER_LINK: usize = 6;

/// The worth of a route that ends after some number of nodes, and that number.
type End = (f32, usize);

/// A search under way.
pub(super) struct Search<'a, 'b, R> {
    roadmap: &'a Roadmap<'a>,
    forecast: &'b Forecast<'a>,
    rng: &'b mut R,
    /// Draws nodes by what they promise.
    promising: Option<WeightedIndex<f32>>,
    /// The two ends of short trips that would tie two landmarks together. They are the same node where both
    /// are in view at once.
    links: Vec<(usize, usize)>,
    /// What is left of the effort, in predicted views.
    work: isize,
    /// The route that is being changed, and at every [`MARK_SPACING`] nodes its state and its best end so far.
    base: Vec<usize>,
    marks: Vec<(Rollout, End)>,
    scratch: Rollout,
}

impl<'a, 'b, R: Rng> Search<'a, 'b, R> {
    /// `lowest` is the least variance with which the robot could get to each node.
    pub fn new(
        roadmap: &'a Roadmap,
        forecast: &'b Forecast<'a>,
        lowest: &Descent,
        effort: usize,
        rng: &'b mut R,
    ) -> Self {
        let promises = forecast.promises(lowest.iter().map(|&(variance, _)| variance));
        let promising = WeightedIndex::new(promises.iter().map(|promise| promise.max(0.0).sqrt())).ok();
        let links = links(roadmap, forecast);
        let (base, marks, scratch) =
            (vec![ROBOT], vec![(forecast.start.clone(), (0.0, 1))], forecast.start.clone());
        Self { roadmap, forecast, rng, promising, links, work: effort as isize, base, marks, scratch }
    }

    /// The best route found from a first guess. It is the robot's node alone if nothing pays.
    pub fn improve(mut self, mut route: Vec<usize>) -> Vec<usize> {
        let mut value = self.trim(&mut route);
        self.adopt(&route);
        let (mut best, effort) = ((value, route.clone()), self.work as f32);
        while self.work > 0 {
            let mut changed = self.change(&route);
            while self.rng.random_bool(FURTHER_CHANGE_CHANCE) {
                changed = self.change(&changed);
            }
            self.work -= WORK_PER_CHANGE;
            if changed == route {
                continue;
            }
            let new = self.trim(&mut changed);
            let temperature =
                INITIAL_TEMPERATURE * self.forecast.price_per_m * self.work.max(0) as f32 / effort;
            if new >= value + temperature * self.rng.random::<f32>().max(1e-9).ln() {
                (route, value) = (changed, new);
                self.adopt(&route);
                if value > best.0 {
                    best = (value, route.clone());
                }
            }
        }
        best.1
    }

    /// Cuts a route off where it stops paying, and returns its worth.
    fn trim(&mut self, route: &mut Vec<usize>) -> f32 {
        route.truncate(LONGEST_ROUTE);
        let (value, length) = self.predict(route, false);
        route.truncate(length);
        value
    }

    /// Makes a route the one that others are changes of.
    fn adopt(&mut self, route: &[usize]) {
        self.predict(route, true);
        self.base = route.to_vec();
    }

    /// The best place to end a route.
    fn predict(&mut self, route: &[usize], leaves_marks: bool) -> End {
        let shared = route.iter().zip(&self.base).take_while(|(a, b)| a == b).count();
        let mark = shared.saturating_sub(1) / MARK_SPACING;
        let mut best = self.marks[mark].1;
        self.scratch.reset_to(&self.marks[mark].0);
        if leaves_marks {
            self.marks.truncate(mark + 1);
        }
        for at in mark * MARK_SPACING + 1..route.len() {
            self.forecast.step(&mut self.scratch, route[at - 1], route[at]);
            self.work -= 1;
            if self.scratch.value > best.0 {
                best = (self.scratch.value, at + 1);
            }
            if leaves_marks && at % MARK_SPACING == 0 {
                self.marks.push((self.scratch.clone(), best));
            }
        }
        best
    }

    /// A random variation of a route. The width of each range below is the chance of that kind, in twentieths.
    fn change(&mut self, route: &[usize]) -> Vec<usize> {
        let last = route.len() - 1;
        let (a, b) = (self.rng.random_range(0..=last), self.rng.random_range(0..=last));
        let (early, late) = (a.min(b), a.max(b));
        match self.rng.random_range(0..20) {
            // Go on to somewhere promising, from the end or from further back.
            0..3 => {
                let (target, from) =
                    (self.target(), if self.rng.random_bool(EXTEND_FROM_END_CHANCE) { last } else { late });
                self.join(&[&route[..=from], &[target]])
            }
            // Take in such a place where the route passes nearest, or anywhere.
            3..7 => {
                let target = self.target();
                let at = if self.rng.random_bool(INSERT_AT_NEAREST_CHANCE) {
                    self.nearest(route, target)
                } else {
                    early
                };
                self.splice(route, at, &[target])
            }
            // Bend the route a little.
            7..11 => {
                let mut target = route[if self.rng.random_bool(0.5) { early } else { a }];
                let at = route.iter().position(|&node| node == target).unwrap_or(a);
                for _ in 0..self.rng.random_range(1..4) {
                    let edges = &self.roadmap.edges[target];
                    target = edges
                        .get(self.rng.random_range(0..edges.len().max(1)))
                        .map_or(target, |edge| edge.to);
                }
                self.splice(route, at, &[target])
            }
            // Cut a corner or a loop.
            11..14 => {
                let end = (a + self.span(CUT_NODES) + 2).min(last);
                self.join(&[&route[..=a], &route[end..]])
            }
            // Drive a part, or all the rest, the other way round.
            14..16 => {
                let late = if self.rng.random_bool(REVERSE_TO_END_CHANCE) { last } else { late };
                let reversed: Vec<usize> = route[early + 1..=late].iter().rev().copied().collect();
                self.join(&[&route[..=early], &reversed, &route[late + 1..]])
            }
            // Swap two neighbouring parts.
            16..18 => {
                let end = if self.rng.random_bool(SWAP_TO_END_CHANCE) {
                    last
                } else {
                    self.rng.random_range(late..=last)
                };
                self.join(&[
                    &route[..=early],
                    &route[late + 1..=end],
                    &route[early + 1..=late],
                    &route[end + 1..],
                ])
            }
            _ => self.add_link(route, early),
        }
    }

    /// Shuttles along a link, then takes up the route or goes somewhere promising.
    fn add_link(&mut self, route: &[usize], anywhere: usize) -> Vec<usize> {
        let link = self.span(self.links.len());
        let Some(&(a, b)) = self.links.get(link) else { return route.to_vec() };
        let ends = if self.rng.random_bool(0.5) { [a, b] } else { [b, a] };
        let trips: Vec<usize> = ends.into_iter().cycle().take(2 + self.span(EXTRA_LINK_TRIPS)).collect();
        let at = match self.rng.random_range(0..3) {
            0 => self.nearest(route, ends[0]),
            1 => anywhere,
            _ => 0,
        };
        let mut changed = self.splice(route, at, &trips);
        for _ in 0..self.span(TARGETS_AFTER_LINK) {
            let target = self.target();
            changed = self.join(&[&changed, &[target]]);
        }
        changed
    }

    /// A number below `limit`, with small ones more likely.
    fn span(&mut self, limit: usize) -> usize {
        (self.rng.random::<f32>().powi(2) * limit as f32) as usize
    }

    fn target(&mut self) -> usize {
        self.promising.as_ref().map_or(ROBOT, |promising| self.rng.sample(promising))
    }

    /// The place in a route that is nearest to a node.
    fn nearest(&mut self, route: &[usize], node: usize) -> usize {
        let points = &self.roadmap.points;
        let nearest = |distance: &dyn Fn(usize) -> f32| {
            let distances = route.iter().map(|&node| distance(node)).enumerate();
            distances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(at, _)| at)
        };
        let straight = nearest(&|other| (points[other] - points[node]).norm_squared() as f32);
        if self.roadmap.direct_way(route[straight], node).is_some() {
            return straight;
        }
        let descent = self.towards(node);
        nearest(&|other| descent[other].0)
    }

    /// Replaces a random stretch around `at` by a way through some nodes.
    fn splice(&mut self, route: &[usize], at: usize, through: &[usize]) -> Vec<usize> {
        let (start, end) = (at.saturating_sub(self.span(SPLICE_NODES)), at + self.span(SPLICE_NODES));
        let mut parts = vec![&route[..=start]];
        parts.extend(through.chunks(1));
        parts.extend(route.get(end..));
        self.join(&parts)
    }

    fn towards(&mut self, node: usize) -> &'a Descent {
        if !self.roadmap.knows_way_to(node) {
            self.work -= self.roadmap.points.len() as isize / 2;
        }
        self.roadmap.towards(node)
    }

    /// Chains walks together by shortest ways.
    fn join(&mut self, parts: &[&[usize]]) -> Vec<usize> {
        let mut route = parts[0].to_vec();
        for part in parts[1..].iter().filter(|part| !part.is_empty()) {
            let (from, to) = (route[route.len() - 1], part[0]);
            if self.roadmap.knows_way_to(from) {
                let start = route.len() - 1;
                route.pop();
                route.extend(walk_down(self.towards(from), to));
                route[start..].reverse();
            } else if !self.roadmap.knows_way_to(to)
                && let Some(way) = self.roadmap.direct_way(from, to)
            {
                route.extend(way);
            } else {
                route.extend(walk_down(self.towards(to), from).skip(1));
            }
            route.extend(&part[1..]);
        }
        route
    }
}

/// The shortest trips between the views of two key landmarks, those that would teach most per metre first.
fn links(roadmap: &Roadmap, forecast: &Forecast) -> Vec<(usize, usize)> {
    let in_view = |key: usize| {
        (0..roadmap.points.len()).filter(move |&node| forecast.places[node].keys.contains(&(key as u8)))
    };
    let views: Vec<Vec<usize>> =
        (0..forecast.covariance().landmarks()).map(|key| in_view(key).collect()).collect();
    let mut links = vec![];
    for (a, view) in views.iter().enumerate().filter(|(_, view)| !view.is_empty()) {
        let descent = roadmap.descend(view.iter().map(|&node| (node, 0.0)), 1.0);
        for (b, view) in views.iter().enumerate().take(a) {
            let Some(&far) = view.iter().min_by(|&&a, &&b| descent[a].0.total_cmp(&descent[b].0)) else {
                continue;
            };
            let worth = forecast.covariance().between(a, b) / (descent[far].0 + 1.0).powi(2);
            links.push((worth, walk_down(&descent, far).last().unwrap_or(far), far));
        }
    }
    links.sort_by(|a, b| b.0.total_cmp(&a.0));
    links.into_iter().take(MOST_LINKS).map(|(_, near, far)| (near, far)).collect()
}
