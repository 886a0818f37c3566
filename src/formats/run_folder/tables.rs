//! trajectory.csv and landmarks.csv.

use std::path::Path;

use nalgebra::Matrix2;

use super::Row;
use crate::formats::{InputError, number_table};
use crate::geometry::Point;
use crate::slam::Landmark;

/// Rounds to a multiple of `1 / scale`, so that the number prints with few digits.
fn rounded(value: f64, scale: f64) -> f64 {
    (value * scale).round() / scale + 0.0
}

/// The columns of trajectory.csv. Format 1 has those up to `coverage`.
const COLUMNS: [&str; 18] = [
    "t",
    "x",
    "y",
    "yaw",
    "est_x",
    "est_y",
    "sigma",
    "siren",
    "path_m",
    "explored_m2",
    "coverage",
    "est_yaw",
    "cov_xx",
    "cov_xy",
    "cov_yy",
    "live_x",
    "live_y",
    "live_sigma",
];

pub(super) fn trajectory(rows: &[Row]) -> String {
    use std::fmt::Write;
    let mut text = COLUMNS.join(",") + "\n";
    for row in rows {
        let Row { t, x, y, yaw, est_x, est_y, sigma, siren, path_m, explored_m2, coverage, est_yaw, .. } =
            *row;
        for value in [t, x, y, yaw, est_x, est_y, sigma, siren, path_m, explored_m2]
            .map(Some)
            .into_iter()
            .chain([coverage, est_yaw])
        {
            text.extend(value.map(|value| rounded(value, 1e5).to_string()));
            text.push(',');
        }
        let [xx, xy, yy] = row.covariance.unwrap_or([sigma * sigma, 0.0, sigma * sigma]);
        let [live_x, live_y, live_sigma] = row.live().map(|value| rounded(value, 1e5));
        let _ = writeln!(text, "{xx:.8e},{xy:.8e},{yy:.8e},{live_x},{live_y},{live_sigma}");
    }
    text
}

pub(super) fn landmarks(landmarks: &[Landmark], sigma_max: f64) -> String {
    let line = |landmark: &Landmark| {
        let Landmark { id, position, covariance, .. } = *landmark;
        let (x, y, xx, xy, yy) = (position.x, position.y, covariance.m11, covariance.m12, covariance.m22);
        format!("{id},{x},{y},{xx},{xy},{yy},{},{}\n", landmark.sigma(), landmark.siren(sigma_max))
    };
    String::from("id,x,y,cov_xx,cov_xy,cov_yy,sigma,siren\n")
        + &landmarks.iter().map(line).collect::<String>()
}

pub(super) fn read_trajectory(path: &Path) -> Result<Vec<Row>, InputError> {
    let row = |[
        t,
        x,
        y,
        yaw,
        est_x,
        est_y,
        sigma,
        siren,
        path_m,
        explored_m2,
        coverage,
        est_yaw,
        rest @ ..,
    ]: [f64; 18]| {
        let [coverage, est_yaw] =
            [coverage, est_yaw].map(|value| Some(value).filter(|value| !value.is_nan()));
        let [covariance, live] = [[rest[0], rest[1], rest[2]], [rest[3], rest[4], rest[5]]]
            .map(|three| Some(three).filter(|three| three.iter().all(|value| !value.is_nan())));
        Row {
            t,
            x,
            y,
            yaw,
            est_x,
            est_y,
            est_yaw,
            covariance,
            live,
            sigma,
            siren,
            path_m,
            explored_m2,
            coverage,
            anchor: None,
        }
    };
    number_table::read(path, COLUMNS, &COLUMNS[10..], row)
}

pub(super) fn read_landmarks(path: &Path) -> Result<Vec<Landmark>, InputError> {
    let landmark = |[id, x, y, xx, xy, yy]: [f64; 6]| Landmark {
        id: id as u32,
        position: Point::new(x, y),
        covariance: Matrix2::new(xx, xy, xy, yy),
    };
    number_table::read(path, ["id", "x", "y", "cov_xx", "cov_xy", "cov_yy"], &[], landmark)
}
