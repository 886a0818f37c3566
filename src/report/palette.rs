//! The colours of maps, and the scale of the colour bar.

use crate::geometry::Raster;
use crate::grids::Grids;
use crate::run::Shade;
use crate::uncertainty::{Scale, logit, probability};

/// Red, green and blue.
pub type Colour = [u8; 3];

/// Floor that no beam has reached.
pub const UNSEEN: Colour = [233, 236, 240];
/// Walls and text.
pub const INK: Colour = [17, 22, 30];
/// Paper.
pub const WHITE: Colour = [255, 255, 255];

/// The colour bar spans at least this many shades, so that an even map does not show noise as contrast.
const MIN_SHADES: u8 = 20;
/// The bar starts this far into viridis, whose darkest colours would hide the walls.
const VIRIDIS_START: f64 = 0.22;
/// Ticks lie at least this share of the bar apart.
const MIN_TICK_SPACING: f64 = 0.08;

/// A labelled place on the colour bar.
pub(super) struct Tick {
    pub label: String,
    /// The share of the bar's length from its best end.
    pub share: f64,
}

/// A colour as CSS writes it.
pub fn css([red, green, blue]: Colour) -> String {
    format!("#{red:02x}{green:02x}{blue:02x}")
}

/// Colours from the best cell of some maps to sigma_max, or to their worst cell within twice that.
#[derive(Clone, Copy, Debug)]
pub struct Palette {
    scale: Scale,
    best: Shade,
    worst: Shade,
}

impl Palette {
    /// One palette for all of the maps, so that they can be compared by eye.
    pub fn fit<'a>(maps: impl IntoIterator<Item = &'a Grids>, sigma_max: f64) -> Self {
        let (mut side, mut highest, mut lowest) = (0.1, f32::NEG_INFINITY, f32::INFINITY);
        for map in maps.into_iter().map(|maps| &maps.dispersion) {
            side = map.box_side;
            for &log_odds in map.log_odds.tiles_since(0).flat_map(Raster::values) {
                (highest, lowest) = (highest.max(log_odds), lowest.min(log_odds));
            }
        }
        let level = |sigma: f64| Shade::level(logit(Scale::planar(sigma, side).beta()) as f32);
        let worst = Shade::level(lowest).clamp(level(sigma_max), level(2.0 * sigma_max));
        let worst = worst.max(Shade(Shade::BEST.0 + MIN_SHADES));
        let best = Shade::level(highest).min(Shade(worst.0 - MIN_SHADES));
        Self { scale: Scale::planar(sigma_max, side), best, worst }
    }

    /// The colour at a share of the bar, from the best end.
    pub fn along(share: f64) -> Colour {
        colorous::VIRIDIS
            .eval_continuous(VIRIDIS_START + (1.0 - VIRIDIS_START) * share.clamp(0.0, 1.0))
            .into_array()
    }

    /// The colour of each shade.
    pub fn colours(&self) -> [Colour; 256] {
        std::array::from_fn(|index| match Shade(index as u8) {
            Shade::UNSEEN => UNSEEN,
            Shade::WALL => INK,
            level => Self::along(self.share(level.log_odds())),
        })
    }

    fn share(&self, log_odds: f64) -> f64 {
        (log_odds - self.best.log_odds()) / (self.worst.log_odds() - self.best.log_odds())
    }

    /// The tick that marks U at sigma_max.
    pub(super) fn limit(&self) -> Tick {
        Tick { label: "sigma_max".into(), share: self.share(logit(self.scale.beta())).clamp(0.0, 1.0) }
    }

    /// Ticks at round values of U, in metres. If none lies on the bar, its best end gets one.
    pub(super) fn ticks(&self) -> Vec<Tick> {
        let round = (-2..2)
            .flat_map(|power| [10.0, 15.0, 20.0, 30.0, 50.0, 70.0].map(|n| n / 10_f64.powi(1 - power)));
        let tick = |u: f64| Tick {
            label: u.to_string(),
            share: self.share(logit((self.scale.uncertainty(1.0) / u).powi(2))),
        };
        let mut ticks = Vec::from_iter(round.map(tick).filter(|tick| (0.0..=1.0).contains(&tick.share)));
        ticks.dedup_by(|later, earlier| later.share - earlier.share < MIN_TICK_SPACING);
        if ticks.is_empty() {
            let best = self.scale.uncertainty(probability(self.best.log_odds()));
            ticks.push(Tick { label: ((best * 1e3).round() / 1e3).to_string(), share: 0.0 });
        }
        ticks
    }
}
