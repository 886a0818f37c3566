//! Smooth lines, discs and text on pixels, and PNG encoding.

use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

use super::palette::Colour;
use crate::geometry::Point;

/// The width of a letter, in pixels.
pub const LETTER_WIDTH: usize = get_raster_width(FontWeight::Regular, RasterHeight::Size16);

/// An RGB picture.
#[derive(Clone, Debug)]
pub struct Canvas {
    /// The width, in pixels.
    pub width: usize,
    /// The height, in pixels.
    pub height: usize,
    /// The pixels, in rows from the top.
    pub pixels: Vec<Colour>,
}

impl Canvas {
    pub(super) fn new(width: usize, height: usize, colour: Colour) -> Self {
        Self { width, height, pixels: vec![colour; width * height] }
    }

    fn blend(&mut self, x: usize, y: usize, colour: Colour, opacity: f64) {
        if x < self.width && y < self.height && opacity > 0.0 {
            for (old, new) in self.pixels[y * self.width + x].iter_mut().zip(colour) {
                *old = (f64::from(*old) + opacity.min(1.0) * (f64::from(new) - f64::from(*old))) as u8;
            }
        }
    }

    /// Draws an anti-aliased line with round ends.
    pub(super) fn line(&mut self, from: Point, to: Point, radius: f64, colour: Colour) {
        let (low, high) = (from.inf(&to).add_scalar(-radius - 1.0), from.sup(&to).add_scalar(radius + 2.0));
        let (along, squared_length) = (to - from, (to - from).norm_squared().max(1e-9));
        for y in low.y as usize..(high.y as usize).min(self.height) {
            for x in low.x as usize..(high.x as usize).min(self.width) {
                let offset = Point::new(x as f64 + 0.5, y as f64 + 0.5) - from;
                let foot = along * (offset.dot(&along) / squared_length).clamp(0.0, 1.0);
                self.blend(x, y, colour, radius + 0.5 - (offset - foot).norm());
            }
        }
    }

    pub(super) fn disc(&mut self, centre: Point, radius: f64, colour: Colour) {
        self.line(centre, centre, radius, colour);
    }

    /// Writes from `x` rightwards, centred on `y`. The font has Latin-1 only.
    pub(super) fn text(&mut self, x: f64, y: f64, text: &str, colour: Colour) {
        let raster = |letter| get_raster(letter, FontWeight::Regular, RasterHeight::Size16);
        for (index, glyph) in text.chars().filter_map(|letter| raster(letter).or(raster('?'))).enumerate() {
            for (row, opacities) in glyph.rows().enumerate() {
                for (column, &opacity) in opacities.iter().enumerate() {
                    let (x, y) = (x as usize + index * LETTER_WIDTH + column, (y - 8.0) as usize + row);
                    self.blend(x, y, colour, f64::from(opacity) / 200.0);
                }
            }
        }
    }

    /// Encodes the picture as a PNG file.
    pub fn png(&self) -> Vec<u8> {
        encode_png(self.width, self.height, self.pixels.as_flattened(), None)
    }
}

/// A PNG file of RGB pixels, or of indices into a palette. A picture with no pixels gives no bytes.
pub(super) fn encode_png(width: usize, height: usize, data: &[u8], palette: Option<&[Colour]>) -> Vec<u8> {
    let mut file = vec![];
    let mut encoder = png::Encoder::new(&mut file, width as u32, height as u32);
    encoder.set_color(palette.map_or(png::ColorType::Rgb, |_| png::ColorType::Indexed));
    if let Some(palette) = palette {
        encoder.set_palette(palette.as_flattened());
    }
    encoder.set_compression(png::Compression::Fast);
    encoder.set_filter(png::Filter::Up);
    let written = encoder.write_header().and_then(|mut writer| writer.write_image_data(data));
    written.map_or(vec![], |()| file)
}
