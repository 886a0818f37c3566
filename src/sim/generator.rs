//! Buildings made from a seed, for testing planners on worlds that nobody tuned them to.

use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64Mcg;

use super::{REFLECTOR_INTENSITY, Solid, World};
use crate::geometry::{Point, Pose};

const WALL_M: f64 = 0.2;
const POST_RADIUS_M: f64 = 0.13;
const MIN_ROOM_M: f64 = 3.5;
/// Random choices that do not fit are drawn again, this many times at most.
const ATTEMPTS: usize = 1000;

/// A rectangle along the axes.
#[derive(Clone, Copy, Debug)]
struct Area {
    low: Point,
    high: Point,
}

impl Area {
    fn size(self) -> Point {
        self.high - self.low
    }

    fn grown(self, margin: f64) -> Self {
        Self { low: self.low.add_scalar(-margin), high: self.high.add_scalar(margin) }
    }

    /// The part between two values along one axis.
    fn slice(mut self, axis: usize, from: f64, to: f64) -> Self {
        (self.low[axis], self.high[axis]) = (from, to);
        self
    }

    fn overlaps(self, other: Self) -> bool {
        self.low < other.high && other.low < self.high
    }
}

struct Builder {
    random: Pcg64Mcg,
    walls: Vec<Area>,
    doors: Vec<Area>,
}

impl World {
    /// A building of 300 to 700 square metres: rooms, corridors and halls, with reflective posts along the
    /// walls except in one or two gaps. Every room can be reached from its start.
    pub fn generate(seed: u64) -> Self {
        let mut builder = Builder { random: Pcg64Mcg::seed_from_u64(seed), walls: vec![], doors: vec![] };
        let (area, aspect) = (builder.between(350.0, 700.0), builder.between(1.0, 2.2));
        let half = Point::new((area * aspect).sqrt(), (area / aspect).sqrt()) / 2.0;
        let interior = Area { low: -half, high: half };
        for axis in 0..2 {
            builder.walls.push(interior.grown(WALL_M).slice(axis, -half[axis] - WALL_M, -half[axis]));
            builder.walls.push(interior.grown(WALL_M).slice(axis, half[axis], half[axis] + WALL_M));
        }
        builder.divide(interior, 0);

        let wall = |area: &Area| Solid::wall([area.low.x, area.low.y, area.high.x, area.high.y]);
        let mut solids: Vec<_> = builder.walls.iter().map(wall).collect();
        let bare = World::new(solids.clone(), None);
        let posts = builder.posts(interior, &bare);
        let start = builder.start(interior, &bare, &posts);
        solids.extend(posts.into_iter().map(|post| Solid::post(post, POST_RADIUS_M, REFLECTOR_INTENSITY)));
        World::new(solids, start)
    }
}

impl Builder {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        low + self.random.random::<f64>() * (high - low)
    }

    fn point_in(&mut self, area: Area) -> Point {
        Point::new(self.between(area.low.x, area.high.x), self.between(area.low.y, area.high.y))
    }

    fn is_by_a_door(&self, area: Area, margin: f64) -> bool {
        self.doors.iter().any(|door| door.grown(margin).overlaps(area))
    }

    /// Splits an area with a wall or a corridor, and then each part, or leaves it as a room or a hall.
    fn divide(&mut self, area: Area, depth: usize) {
        let is_final = depth >= 2 && area.size().product() < self.between(25.0, 130.0)
            || depth == 1 && area.size().product() < 260.0 && self.random.random_bool(0.25);
        let axis = area.size().imax();
        let has_corridor = depth < 2 && area.size()[axis] > 13.0 && self.random.random_bool(0.6);
        let width = if has_corridor { self.between(2.6, 3.4) } else { WALL_M };
        let (first, last) = (area.low[axis] + MIN_ROOM_M, area.high[axis] - MIN_ROOM_M - width);
        for _ in (0..ATTEMPTS).filter(|_| !is_final && first < last) {
            let at = self.between(first, last);
            let walls = [at, at + width - WALL_M].map(|from| area.slice(axis, from, from + WALL_M));
            if !walls.iter().any(|&wall| self.is_by_a_door(wall, 0.4)) {
                walls[..1 + usize::from(has_corridor)].iter().for_each(|&wall| self.pierce(wall, 1 - axis));
                self.divide(area.slice(axis, area.low[axis], at), depth + 1);
                return self.divide(area.slice(axis, at + width, area.high[axis]), depth + 1);
            }
        }
        self.furnish(area);
    }

    /// Builds a wall that runs along an axis, with doors in it. A long one has several, which makes loops.
    fn pierce(&mut self, wall: Area, axis: usize) {
        let length = wall.size()[axis];
        let count = (length / self.between(7.0, 14.0)).ceil();
        let mut from = wall.low[axis];
        for index in 0..count as usize {
            let (stretch, width) = (wall.low[axis] + index as f64 * length / count, self.between(1.3, 2.2));
            let at = stretch + self.between(0.4, length / count - width - 0.4);
            self.walls.push(wall.slice(axis, from, at));
            self.doors.push(wall.slice(axis, at, at + width));
            from = at + width;
        }
        self.walls.push(wall.slice(axis, from, wall.high[axis]));
    }

    /// Stands a few blocks in a hall, with room to pass all round them.
    fn furnish(&mut self, room: Area) {
        let (inner, first) = (room.grown(-1.8), self.walls.len());
        for _ in 0..(room.size().product() / 45.0) as usize {
            let low = self.point_in(inner);
            let block = Area { low, high: low + Point::new(self.between(0.5, 3.0), self.between(0.5, 3.0)) };
            let is_clear = !self.walls[first..].iter().any(|other| other.grown(1.6).overlaps(block));
            if is_clear && inner.low < block.low && block.high < inner.high {
                self.walls.push(block);
            }
        }
    }

    fn posts(&mut self, interior: Area, bare: &World) -> Vec<Point> {
        let gaps: Vec<_> =
            (0..self.random.random_range(1..=2_u32)).map(|_| self.point_in(interior)).collect();
        let mut posts: Vec<(Point, f64)> = vec![];
        for _ in 0..ATTEMPTS {
            let (at, spacing) = (self.point_in(interior), self.between(4.0, 8.0));
            let is_by_a_wall = (0.3..0.5).contains(&bare.clearance(at)) && !bare.is_solid(at);
            let is_apart = posts.iter().all(|(post, spacing)| (post - at).norm() > *spacing)
                && gaps.iter().all(|gap| (gap - at).norm() > 5.0);
            if is_by_a_wall && is_apart && !self.is_by_a_door(Area { low: at, high: at }, 1.2) {
                posts.push((at, spacing));
            }
        }
        posts.into_iter().map(|(post, _)| post).collect()
    }

    /// A roomy spot with a post in view, as the paper's starts are.
    fn start(&mut self, interior: Area, bare: &World, posts: &[Point]) -> Option<Pose> {
        let fits = |&at: &Point| {
            let nearest =
                posts.iter().min_by(|one, other| (*one - at).norm().total_cmp(&(*other - at).norm()));
            let is_in_view = |post: &Point| {
                (0..32).all(|step| bare.clearance(at.lerp(post, f64::from(step) / 32.0)) > 0.2)
            };
            bare.clearance(at) > 0.9
                && nearest.is_some_and(|post| (1.0..3.0).contains(&(post - at).norm()) && is_in_view(post))
        };
        let position =
            (0..ATTEMPTS).map(|_| self.point_in(interior).map(|at| (at * 10.0).round() / 10.0)).find(fits)?;
        Some(Pose { position, yaw: 0.0 })
    }
}
