//! Dispersion probability (DP), its log-odds grid, the uncertainty U, and SiREn.

mod dispersion;
mod map;
mod scale;
mod siren;

pub use dispersion::{dispersion_probability, dispersion_probability_2d};
pub use map::{DispersionMap, fuse};
pub use scale::{Scale, logit, probability};
pub use siren::{Score, Scorekeeper, gaussian_siren, median_uncertainty};
