//! Pictures and self-contained pages.

mod animation;
mod axis;
mod bands;
mod canvas;
mod chart;
mod html;
mod map_figure;
mod marks;
mod palette;
mod picture;
mod run_page;
mod save;
mod scene;

pub use axis::round_step;
pub use bands::Bands;
pub use canvas::Canvas;
pub use chart::{Chart, SERIES_COLOURS};
pub use html::{Html, Page, Table, figure, number, or_dash};
pub use map_figure::{colour_bar, map_figure, map_legend};
pub use palette::{Colour, INK, Palette, UNSEEN, WHITE};
pub use picture::picture;
pub use run_page::run_page;
pub use save::save_run;
pub use scene::Scene;
