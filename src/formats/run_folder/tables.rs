//! trajectory.csv and landmarks.csv.

use std::path::Path;

use nalgebra::Matrix2;

use super::Row;
use crate::formats::{InputError, number_table};
use crate::geometry::Point;
use crate::slam::Landmark;

/// Rounded, and then as short as it can be written.
fn rounded(value: f64, scale: f64) -> f64 {
    (value * scale).round() / scale + 0.0
}

pub(super) fn trajectory(rows: &[Row]) -> String {
    use std::fmt::Write;
    let mut text = String::from("t,x,y,yaw,est_x,est_y,sigma,siren,path_m,explored_m2,coverage\n");
    for row in rows {
        let Row { t, x, y, yaw, est_x, est_y, sigma, siren, path_m, explored_m2, coverage } = *row;
        for value in [t, x, y, yaw, est_x, est_y, sigma, siren, path_m, explored_m2] {
            let _ = write!(text, "{},", rounded(value, 1e5));
        }
        text.extend(coverage.map(|share| rounded(share, 1e5).to_string()));
        text.push('\n');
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
    let columns =
        ["t", "x", "y", "yaw", "est_x", "est_y", "sigma", "siren", "path_m", "explored_m2", "coverage"];
    let row = |[t, x, y, yaw, est_x, est_y, sigma, siren, path_m, explored_m2, coverage]: [f64; 11]| {
        let coverage = Some(coverage).filter(|share| !share.is_nan());
        Row { t, x, y, yaw, est_x, est_y, sigma, siren, path_m, explored_m2, coverage }
    };
    number_table::read(path, columns, &["coverage"], row)
}

pub(super) fn read_landmarks(path: &Path) -> Result<Vec<Landmark>, InputError> {
    let landmark = |[id, x, y, xx, xy, yy]: [f64; 6]| Landmark {
        id: id as u32,
        position: Point::new(x, y),
        covariance: Matrix2::new(xx, xy, xy, yy),
    };
    number_table::read(path, ["id", "x", "y", "cov_xx", "cov_xy", "cov_yy"], &[], landmark)
}
