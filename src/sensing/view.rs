//! A cleaned scan together with its surfels.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::Scan;
use super::surfels::{Surfel, surfels};

/// What the robot saw from one pose. The surfels are worked out when they are first asked for.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(transparent)]
pub struct View {
    /// The scan, with its companions.
    pub scan: Scan,
    #[serde(skip)]
    surfels: OnceLock<Surfels>,
}

#[derive(Clone, Debug)]
struct Surfels {
    all: Vec<Surfel>,
    /// How many of them each sensor has given, in the order of the scan and its companions.
    counts: Vec<usize>,
}

impl PartialEq for View {
    fn eq(&self, other: &Self) -> bool {
        self.scan == other.scan
    }
}

impl View {
    /// The view of a cleaned scan.
    pub fn new(scan: &Scan) -> Self {
        Self { scan: scan.without_intensities(), surfels: OnceLock::new() }
    }

    fn cached(&self) -> &Surfels {
        self.surfels.get_or_init(|| {
            let of_each = Vec::from_iter(self.scan.with_companions().map(surfels));
            Surfels { counts: of_each.iter().map(Vec::len).collect(), all: of_each.concat() }
        })
    }

    /// The surfels of all sensors, in the robot's frame.
    pub fn surfels(&self) -> &[Surfel] {
        &self.cached().all
    }

    /// For each surfel, the scan that it comes from.
    pub fn sources(&self) -> impl Iterator<Item = &Scan> {
        let scans = self.scan.with_companions().zip(&self.cached().counts);
        scans.flat_map(|(scan, &count)| std::iter::repeat_n(scan, count))
    }
}
