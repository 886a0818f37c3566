//! Reads a pose graph from a g2o file. The benchmark of the solver uses it too.

use nalgebra::Matrix3;
use siren_slam::internals::geometry::Pose;
use siren_slam::internals::slam::solver::Constraint;

/// The numbers of each line that starts with a word.
pub fn numbers<'a>(text: &'a str, word: &'a str) -> impl Iterator<Item = Vec<f64>> + 'a {
    let lines =
        text.lines().filter(|line| !line.starts_with('#')).filter_map(move |line| line.strip_prefix(word));
    lines.map(|line| line.split_whitespace().filter_map(|number| number.parse().ok()).collect())
}

/// The symmetric matrix of an upper triangle.
pub fn symmetric(upper: &[f64]) -> Matrix3<f64> {
    Matrix3::new(upper[0], upper[1], upper[2], upper[1], upper[3], upper[4], upper[2], upper[4], upper[5])
}

pub fn read(text: &str) -> (Vec<Pose>, Vec<Constraint>) {
    let poses = numbers(text, "VERTEX_SE2").map(|vertex| Pose::new(vertex[1], vertex[2], vertex[3]));
    let constraints = numbers(text, "EDGE_SE2").map(|edge| Constraint {
        from: edge[0] as usize,
        to: edge[1] as usize,
        measurement: Pose::new(edge[2], edge[3], edge[4]),
        information: symmetric(&edge[5..]),
    });
    let (mut poses, constraints): (Vec<Pose>, Vec<Constraint>) = (poses.collect(), constraints.collect());
    // A file with no vertices starts from its odometry, as in GTSAM.
    if poses.is_empty() {
        poses.push(Pose::default());
        for step in constraints.iter().filter(|edge| edge.to == edge.from + 1) {
            poses.extend((step.to == poses.len()).then(|| poses[step.from] * step.measurement));
        }
    }
    (poses, constraints)
}
