//! Groups frontier cells into frontiers of a size that one visit can deal with.

use nalgebra::Matrix2;

use super::detect::FrontierCell;
use super::{FrontierKind, FrontierParams};
use crate::geometry::{Cell, DisjointSets, Point, direction};

/// A connected stretch of frontier cells.
#[derive(Clone, Debug, PartialEq)]
pub struct Frontier {
    /// Why it is worth a visit.
    pub kind: FrontierKind,
    /// The centres of its cells; never empty.
    pub points: Vec<Point>,
    /// The mean jump in U across it, in metres per cell; 0 for a classical frontier.
    pub mean_jump: f64,
}

impl Frontier {
    /// Its own point nearest to its centroid. The centroid of a ring or an arc is not on it.
    pub fn centre(&self) -> Point {
        let centroid = self.points.iter().sum::<Point>() / self.points.len() as f64;
        let distance = |point: &&Point| (*point - centroid).norm_squared();
        self.points.iter().min_by(|a, b| distance(a).total_cmp(&distance(b))).copied().unwrap_or(centroid)
    }
}

/// Joins cells that touch, splits long groups, and drops small ones.
pub(super) fn cluster(
    kind: FrontierKind,
    cells: Vec<FrontierCell>,
    params: &FrontierParams,
    cell_size: f64,
) -> Vec<Frontier> {
    let mut groups = connected_groups(cells);
    groups.retain(|group| group.len() as f64 * cell_size >= params.min_size_m - 1e-9);
    let mut frontiers = vec![];
    while let Some(group) = groups.pop() {
        match halves(&group, params.max_radius_m / cell_size) {
            Some(halves) => groups.extend(halves.into_iter().flat_map(connected_groups)),
            None => frontiers.push(Frontier {
                kind,
                points: group.iter().map(|member| member.cell.centre(cell_size)).collect(),
                mean_jump: group.iter().map(|member| f64::from(member.jump)).sum::<f64>()
                    / group.len() as f64,
            }),
        }
    }
    frontiers
}

/// The 8-connected components, by union-find over the sorted cells.
fn connected_groups(mut cells: Vec<FrontierCell>) -> Vec<Vec<FrontierCell>> {
    let order = |cell: Cell| (cell.y, cell.x);
    cells.sort_by_key(|member| order(member.cell));
    let mut sets = DisjointSets::new(cells.len());
    let mut below = 0;
    for (index, member) in cells.iter().enumerate() {
        while order(cells[below].cell) < order(member.cell.offset(-1, -1)) {
            below += 1;
        }
        let lower =
            (below..index).take_while(|&at| order(cells[at].cell) <= order(member.cell.offset(1, -1)));
        let left = index.checked_sub(1).filter(|&at| cells[at].cell == member.cell.offset(-1, 0));
        for other in lower.chain(left) {
            sets.join(index, other);
        }
    }
    let mut groups = vec![vec![]; cells.len()];
    for (index, member) in cells.into_iter().enumerate() {
        groups[sets.root(index)].push(member);
    }
    groups.retain(|group| !group.is_empty());
    groups
}

/// Cuts a group across its long axis, if its RMS radius exceeds `max_radius` cells.
fn halves(group: &[FrontierCell], max_radius: f64) -> Option<[Vec<FrontierCell>; 2]> {
    let place = |member: &FrontierCell| member.cell.centre(1.0);
    let centroid = group.iter().map(place).sum::<Point>() / group.len() as f64;
    let offsets = group.iter().map(|member| place(member) - centroid);
    let scatter =
        offsets.map(|offset| offset * offset.transpose()).sum::<Matrix2<f64>>() / group.len() as f64;
    if scatter.trace() <= max_radius * max_radius {
        return None;
    }
    let axis = direction(0.5 * (2.0 * scatter.m12).atan2(scatter.m11 - scatter.m22));
    let (first, second) = group.iter().partition(|member| (place(member) - centroid).dot(&axis) < 0.0);
    Some([first, second])
}
