//! trajectory.csv and landmarks.csv.

use std::path::Path;

use nalgebra::Matrix2;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::formats::{InputError, text};
use crate::geometry::Point;
use crate::run::Row;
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

fn read<T: DeserializeOwned>(path: &Path) -> Result<Vec<T>, InputError> {
    let bytes = text::read_bytes(path, super::MAX_BYTES)?;
    let text = text::decode(&bytes).ok_or_else(|| InputError::new(path, "it is not a text file"))?;
    let mut reader = csv::ReaderBuilder::new().trim(csv::Trim::All).from_reader(text.as_bytes());
    reader.deserialize().collect::<Result<_, _>>().map_err(|error| InputError::new(path, error))
}

pub(super) fn read_trajectory(path: &Path) -> Result<Vec<Row>, InputError> {
    read(path)
}

pub(super) fn read_landmarks(path: &Path) -> Result<Vec<Landmark>, InputError> {
    #[derive(Deserialize)]
    struct Line {
        id: u32,
        x: f64,
        y: f64,
        cov_xx: f64,
        cov_xy: f64,
        cov_yy: f64,
    }
    let landmark = |Line { id, x, y, cov_xx, cov_xy, cov_yy }| Landmark {
        id,
        position: Point::new(x, y),
        covariance: Matrix2::new(cov_xx, cov_xy, cov_xy, cov_yy),
    };
    Ok(read(path)?.into_iter().map(landmark).collect())
}
