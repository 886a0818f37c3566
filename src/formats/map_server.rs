//! Reads a map_server map, a YAML file and its image, by the rules of Nav2's Jazzy release.
//!
//! It departs from them in one way: the grey of places that were never mapped is never free.

use std::io::Cursor;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use image::{DynamicImage, ImageDecoder, ImageReader, Limits, Rgba};
use serde_json::Value;

use super::config_file::plain;
use super::error::excerpt;
use super::sdf::MAX_METRES;
use super::{InputError, text, yaml};
use crate::geometry::{Bounds, Cell, Point, Pose, Raster};
use crate::grids::Occupancy;
use crate::sim::{Floor, World};

/// The most pixels of a map's image.
pub const MAX_PIXELS: u64 = 50_000_000;
/// The largest image file.
pub const MAX_IMAGE_BYTES: u64 = 256 << 20;

/// The shade that map_saver gives to unknown cells.
const UNKNOWN_GREY: u8 = 205;
/// JPEG and resampling spread that shade over this range. Lighter ones are nearer to the 254 of free cells.
const NEAR_UNKNOWN_GREY: RangeInclusive<usize> = 181..=229;

/// A map as a grid of occupancy.
#[derive(Clone, Debug, PartialEq)]
pub struct ServedMap {
    /// The occupancy of each cell, from 0 for free to 100 for occupied, or -1 for unknown.
    pub percent: Raster<i8>,
    /// The side of a cell, in metres.
    pub resolution: f64,
    /// The pose of the lower left corner.
    pub origin: Pose,
    /// One-line warnings for the user.
    pub notices: Vec<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Mode {
    Trinary,
    Scale,
    Raw,
}

/// How shades become occupancy.
struct Rule {
    mode: Mode,
    negate: bool,
    free_thresh: f32,
    occupied_thresh: f32,
}

impl Rule {
    fn percent(&self, grey: u8) -> i8 {
        let brightness = f32::from(grey) / 255.0;
        let (occupancy, free) = (if self.negate { brightness } else { 1.0 - brightness }, self.free_thresh);
        match self.mode {
            Mode::Raw if grey <= 100 => grey as i8,
            Mode::Raw => -1,
            _ if occupancy <= free => 0,
            _ if occupancy >= self.occupied_thresh => 100,
            Mode::Trinary => -1,
            Mode::Scale => (100.0 * (occupancy - free) / (self.occupied_thresh - free)).round() as i8,
        }
    }

    /// Whether it would free the grey that a SLAM never mapped, in an image with these counts of each shade.
    fn frees_unmapped_grey(&self, counts: &[usize; 256]) -> bool {
        let (greys, lighter) = (&counts[NEAR_UNKNOWN_GREY], &counts[NEAR_UNKNOWN_GREY.end() + 1..]);
        let unmapped = counts[usize::from(UNKNOWN_GREY)];
        let is_slams = unmapped > 0
            && greys.iter().all(|&count| count <= unmapped)
            && lighter.iter().any(|&count| count > 0);
        is_slams && !self.negate && Occupancy::from_percent(self.percent(UNKNOWN_GREY)).is_free()
    }
}

/// The keys of a map's YAML file. Like Nav2, it takes quoted numbers and ignores other keys.
pub(super) struct Keys<'a> {
    pub tree: Value,
    pub path: &'a Path,
}

fn number(value: &Value) -> Option<f64> {
    plain(value).parse().ok().filter(|number: &f64| number.is_finite())
}

impl Keys<'_> {
    fn get<T>(&self, key: &str, expected: &str, read: impl Fn(&Value) -> Option<T>) -> Result<T, InputError> {
        let missing = || InputError::new(self.path, format!("a map_server map needs the key `{key}`"));
        let value = self.tree.get(key).filter(|value| !value.is_null()).ok_or_else(missing)?;
        let refusal = || format!("`{key}` cannot be `{}`: expected {expected}", excerpt(&plain(value)));
        read(value).ok_or_else(|| InputError::new(self.path, refusal()))
    }

    fn rule(&self) -> Result<Rule, InputError> {
        let threshold = |key| self.get(key, "a number", number).map(|number| number as f32);
        let mode = |value: &Value| match plain(value).to_lowercase().as_str() {
            "trinary" => Some(Mode::Trinary),
            "scale" => Some(Mode::Scale),
            "raw" => Some(Mode::Raw),
            _ => None,
        };
        let flag = |value: &Value| match plain(value).to_lowercase().as_str() {
            "true" | "yes" | "on" | "y" => Some(true),
            "false" | "no" | "off" | "n" => Some(false),
            _ => number(value).filter(|number| number.fract() == 0.0).map(|number| number != 0.0),
        };
        let has_mode = self.tree.get("mode").is_some();
        Ok(Rule {
            mode: if has_mode { self.get("mode", "trinary, scale or raw", mode)? } else { Mode::Trinary },
            negate: self.get("negate", "0 or 1", flag)?,
            free_thresh: threshold("free_thresh")?,
            occupied_thresh: threshold("occupied_thresh")?,
        })
    }

    pub fn origin(&self) -> Result<Pose, InputError> {
        self.get("origin", "three numbers, [x, y, yaw]", |value| match value.as_array()?.as_slice() {
            [x, y, yaw] => Some(Pose::new(number(x)?, number(y)?, number(yaw)?)),
            _ => None,
        })
    }

    /// The image's file. A path from another machine gives way to a file of that name beside the YAML file.
    fn image(&self, notices: &mut Vec<String>) -> Result<PathBuf, InputError> {
        let name =
            self.get("image", "a file's name", |value| Some(plain(value)).filter(|name| !name.is_empty()))?;
        let folder = self.path.parent().unwrap_or(Path::new(""));
        let (stated, beside) =
            (folder.join(&name), folder.join(name.rsplit(['/', '\\']).next().unwrap_or_default()));
        if stated.exists() || !beside.is_file() {
            return Ok(stated);
        }
        let (map, found) = (self.path.display(), beside.display());
        notices.push(format!("{map}: there is no image `{}`, so {found} is used", excerpt(&name)));
        Ok(beside)
    }
}

/// The map of a YAML text. Its image is found from `path`, which also names it in errors.
pub fn parse(text: &str, path: &Path) -> Result<ServedMap, InputError> {
    if text.len() as u64 > yaml::MAX_YAML_BYTES {
        return Err(InputError::new(path, "it is larger than the limit of 1 MiB for a map's YAML file"));
    }
    let keys = Keys { tree: yaml::parse(text).map_err(|error| InputError::new(path, error))?, path };
    let mut notices = vec![];
    let (image_path, rule, origin) = (keys.image(&mut notices)?, keys.rule()?, keys.origin()?);
    let resolution =
        keys.get("resolution", "metres per pixel, within the limits of 0.005 and 10", |value| {
            number(value).filter(|metres| (0.005..=10.0).contains(metres))
        })?;
    let image = read_image(&image_path, MAX_PIXELS)
        .map_err(|error| InputError::new(path, format!("its image {error}")))?;
    let (width, height) = (image.width() as i32, image.height() as i32);
    let corner = |x: i32, y: i32| origin * (Point::new(x.into(), y.into()) * resolution);
    if [corner(0, 0), corner(width, 0), corner(0, height), corner(width, height)]
        .iter()
        .any(|at| at.amax() > MAX_METRES)
    {
        let cause = format!("the map reaches beyond the limit of {MAX_METRES} m from the origin");
        return Err(InputError::new(path, cause));
    }

    let mut counts = [0; 256];
    for [grey, alpha] in (0..image.height()).flat_map(|y| shades(&image, y)) {
        counts[usize::from(grey)] += usize::from(alpha == u8::MAX);
    }
    let mut table: [i8; 256] = std::array::from_fn(|grey| rule.percent(grey as u8));
    if rule.frees_unmapped_grey(&counts) {
        table[NEAR_UNKNOWN_GREY].fill(-1);
        notices.push(format!(
            "{}: grey 205 is taken as never mapped, though Nav2 reads it as free; \
             with free_thresh 0.196 and mode trinary both agree",
            path.display()
        ));
    }
    let mut percent = Raster::filled(Bounds::new(Cell::default(), width, height), -1);
    let rows = percent.values_mut().chunks_mut(width as usize).rev();
    for (y, row) in rows.enumerate() {
        for (cell, &[grey, alpha]) in row.iter_mut().zip(&shades(&image, y as u32)) {
            *cell = if alpha == u8::MAX || rule.mode == Mode::Raw { table[usize::from(grey)] } else { -1 };
        }
    }
    Ok(ServedMap { percent, resolution, origin, notices })
}

pub(super) fn read_image(path: &Path, max_pixels: u64) -> Result<DynamicImage, InputError> {
    let broken = |error: &dyn std::fmt::Display| {
        InputError::new(
            path,
            format!("cannot be read as PGM, PNG, BMP or JPEG: {}", excerpt(&error.to_string())),
        )
    };
    let bytes = Cursor::new(text::read_bytes(path, MAX_IMAGE_BYTES)?);
    let mut reader = ImageReader::new(bytes).with_guessed_format().map_err(|error| broken(&error))?;
    reader.limits(Limits::default());
    let decoder = reader.into_decoder().map_err(|error| broken(&error))?;
    let (width, height) = decoder.dimensions();
    if !(1..=max_pixels).contains(&(u64::from(width) * u64::from(height))) {
        let cause = format!("it has {width} x {height} pixels; the limit is from 1 to {max_pixels} in all");
        return Err(InputError::new(path, cause));
    }
    DynamicImage::from_decoder(decoder).map_err(|error| broken(&error))
}

/// The grey and alpha of each pixel in a row. Colours are weighted as GraphicsMagick does, by Rec. 601.
fn shades(image: &DynamicImage, y: u32) -> Vec<[u8; 2]> {
    let shade = |pixel: &Rgba<u8>| {
        let [red, green, blue, alpha] = pixel.0.map(u32::from);
        [((306 * red + 601 * green + 117 * blue) / 1024) as u8, alpha as u8]
    };
    let width = image.width() as usize;
    match image.as_luma8() {
        Some(greys) => {
            greys.as_raw()[y as usize * width..][..width].iter().map(|&grey| [grey, u8::MAX]).collect()
        }
        None => image.crop_imm(0, y, image.width(), 1).into_rgba8().pixels().map(shade).collect(),
    }
}

impl ServedMap {
    /// The world in which every cell is solid that is not free. `path` names the map in errors.
    pub fn into_world(self, path: &Path) -> Result<World, InputError> {
        let solid = self.percent.map(|percent| !Occupancy::from_percent(percent).is_free());
        let floor = Floor { solid, cell_size: self.resolution, world_from_floor: self.origin };
        World::from_floor(floor, self.notices).map_err(|error| InputError::new(path, error))
    }
}
