//! Nonlinear least squares over planar poses, with the marginal covariance of each.

mod cholesky;
mod constraint;
mod gauss_newton;

pub use constraint::Constraint;
pub use gauss_newton::{Solution, solve};
