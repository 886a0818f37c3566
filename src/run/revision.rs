//! Brings the rows of a trajectory in line with the pose graph as it is in the end.

use crate::formats::run_folder::Row;
use crate::geometry::wrap_angle;
use crate::map::PoseGraph;

/// The row that lies a share of the way between two others.
pub(super) fn between(from: &Row, to: &Row, share: f64) -> Row {
    let mix = |from: f64, to: f64| from + share * (to - from);
    let turn = |from: f64, to: f64| wrap_angle(from + share * wrap_angle(to - from));
    let ([from_x, from_y, sigma], [to_x, to_y, _]) = (from.live(), to.live());
    Row {
        t: mix(from.t, to.t),
        x: mix(from.x, to.x),
        y: mix(from.y, to.y),
        yaw: turn(from.yaw, to.yaw),
        est_x: mix(from.est_x, to.est_x),
        est_y: mix(from.est_y, to.est_y),
        est_yaw: from.est_yaw.zip(to.est_yaw).map(|(from, to)| turn(from, to)),
        live: Some([mix(from_x, to_x), mix(from_y, to_y), sigma]),
        path_m: mix(from.path_m, to.path_m),
        anchor: None,
        ..*from
    }
}

/// Gives each row its final estimate. One with no anchor gets it from the rows before and after that have one.
///
/// Without `has_truth` the true pose is the estimate, and so follows too.
pub(super) fn revise(rows: &mut [Row], graph: &PoseGraph, has_truth: bool) {
    let mut last: Option<usize> = None;
    for index in 0..rows.len() {
        let Some(location) = rows[index].anchor.and_then(|anchor| graph.resolve(&anchor)) else {
            continue;
        };
        rows[index].set_estimate(location);
        let first = last.replace(index).unwrap_or(index);
        let (from, to) = (rows[first], rows[index]);
        for row in rows[first..index].iter_mut().skip(1) {
            let Row { est_x, est_y, est_yaw, sigma, covariance, .. } =
                between(&from, &to, (row.t - from.t) / (to.t - from.t).max(1e-9));
            *row = Row { est_x, est_y, est_yaw, sigma, covariance, ..*row };
        }
        for row in rows[first..=index].iter_mut().filter(|_| !has_truth) {
            (row.x, row.y, row.yaw) = (row.est_x, row.est_y, row.est_yaw.unwrap_or(row.yaw));
        }
    }
}
