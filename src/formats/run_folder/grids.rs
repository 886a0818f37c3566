//! map.pgm, map.yaml and dispersion.npy. Both grids cover one rectangle, in rows from the top.

use std::path::Path;

use super::{DISPERSION, MAP_IMAGE, MAP_YAML, Summary};
use crate::formats::map_server::{Keys, read_image};
use crate::formats::{InputError, text, yaml};
use crate::geometry::{Bounds, Cell, MAX_CELL_INDEX, Raster};
use crate::grids::{Grids, MappingParams, Occupancy};

/// The most cells in the rectangle around a map: 1.5 km square at 0.1 m.
const MAX_CELLS: usize = 250_000_000;
/// The largest dispersion.npy, which holds four bytes for each.
const MAX_NPY_BYTES: u64 = 1 << 30;
/// The greys of map_server's own maps.
const OCCUPIED: u8 = 0;
const UNKNOWN: u8 = 205;
const FREE: u8 = 254;
const NPY_MAGIC: &[u8] = b"\x93NUMPY\x01\x00";

/// The rectangle that is saved. It has a rim of unknown cells, so that a free cell at the map's edge keeps its frontier.
pub(super) fn bounds(maps: &Grids) -> Result<Bounds, String> {
    let bounds = maps.known_bounds().grown(1);
    match bounds.area() {
        ..=MAX_CELLS => Ok(bounds),
        cells => Err(format!("the map spans {cells} cells, and the limit is {MAX_CELLS}")),
    }
}

fn rows_from_top(bounds: Bounds) -> impl Iterator<Item = Bounds> {
    let row = move |y| Bounds::new(Cell::new(bounds.min.x, y), bounds.width() as i32, 1);
    (bounds.min.y..bounds.max.y).rev().map(row)
}

fn pgm_header(bounds: Bounds) -> Vec<u8> {
    format!("P5\n{} {}\n255\n", bounds.width(), bounds.height()).into_bytes()
}

pub(super) fn pgm(maps: &Grids, bounds: Bounds) -> Vec<u8> {
    let grey = |cell: &Occupancy| match cell.percent() {
        ..0 => UNKNOWN,
        0 => FREE,
        1.. => OCCUPIED,
    };
    let mut file = pgm_header(bounds);
    rows_from_top(bounds).for_each(|row| file.extend(maps.occupancy.window(row).values().iter().map(grey)));
    file
}

/// Grey 205 is 0.19608 occupied, so `free_thresh` must stay below that for unknown cells to survive.
pub(super) fn map_yaml(maps: &Grids, bounds: Bounds) -> String {
    let size = maps.occupancy.cell_size();
    let [x, y] = [bounds.min.x, bounds.min.y].map(|index| (f64::from(index) * size * 1e9).round() / 1e9);
    format!(
        "image: {MAP_IMAGE}\nmode: trinary\nresolution: {size:?}\norigin: [{x:?}, {y:?}, 0.0]\n\
         negate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n"
    )
}

pub(super) fn npy(maps: &Grids, bounds: Bounds) -> Vec<u8> {
    let shape = format!("({}, {})", bounds.height(), bounds.width());
    // With the ten bytes before it, the header fills 128.
    let header =
        format!("{:<117}\n", format!("{{'descr': '<f4', 'fortran_order': False, 'shape': {shape}, }}"));
    let mut file = [NPY_MAGIC, &(header.len() as u16).to_le_bytes(), header.as_bytes()].concat();
    for row in rows_from_top(bounds).map(|row| maps.dispersion.probabilities(row)) {
        file.extend(
            row.values().iter().flat_map(|&dp| if dp.is_nan() { f32::NAN } else { dp }.to_le_bytes()),
        );
    }
    file
}

/// The height, the width and the data of a file as [`npy`] or NumPy writes it.
fn split_npy(file: &[u8]) -> Option<(i32, i32, &[u8])> {
    let (length, rest) = file.strip_prefix(NPY_MAGIC)?.split_first_chunk()?;
    let (header, data) = rest.split_at_checked(u16::from_le_bytes(*length).into())?;
    let header =
        str::from_utf8(header).ok().filter(|text| text.contains("'<f4'") && text.contains("False"))?;
    let (height, width) = header.split_once('(')?.1.split_once(')')?.0.split_once(',')?;
    let side = |text: &str| text.trim().parse().ok().filter(|side| (1..=3 * MAX_CELL_INDEX).contains(side));
    let (height, width) = (side(height)?, side(width)?);
    (data.len() == 4 * height as usize * width as usize).then_some((height, width, data))
}

pub(super) fn read(folder: &Path, summary: &Summary) -> Result<Grids, InputError> {
    let [yaml_path, npy_path, pgm_path] = [MAP_YAML, DISPERSION, MAP_IMAGE].map(|name| folder.join(name));
    let origin = Keys { tree: yaml::read(&yaml_path)?, path: &yaml_path }.origin()?;
    let npy = text::read_bytes(&npy_path, MAX_NPY_BYTES)?;
    let (height, width, data) =
        split_npy(&npy).ok_or_else(|| InputError::new(&npy_path, "not a whole 2D array of float32"))?;
    let corner = Cell::containing(origin.position.add_scalar(summary.cell_size / 2.0), summary.cell_size);
    let bounds = Bounds::new(corner, width, height);
    if bounds.intersection(Bounds::around(Cell::default(), MAX_CELL_INDEX + 1)) != bounds {
        let cause = format!("the map reaches beyond the limit of {MAX_CELL_INDEX} cells from the origin");
        return Err(InputError::new(&yaml_path, cause));
    }
    let greys = read_image(&pgm_path, MAX_CELLS as u64)?.into_luma8();
    if greys.dimensions() != (width as u32, height as u32) {
        return Err(InputError::new(&pgm_path, format!("its size is not that of {DISPERSION}")));
    }

    let (cell_size_m, box_side_m) = (summary.cell_size, summary.box_side);
    let mut maps =
        Grids::new(&MappingParams { cell_size_m, box_side_m, ..Default::default() }, summary.sigma_max);
    let rows = rows_from_top(bounds).zip(greys.chunks(width as usize).zip(data.chunks(4 * width as usize)));
    for (row, (greys, data)) in rows {
        let dps: Vec<f32> = data.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect();
        if let Some(value) = dps.iter().find(|dp| !(dp.is_nan() || (0.0..=1.0).contains(*dp))) {
            return Err(InputError::new(&npy_path, format!("it holds {value:e}, which is no probability")));
        }
        maps.dispersion.set_probabilities(&Raster::from_values(row, dps).unwrap_or_default());
        let greys = Raster::from_values(row, greys.to_vec()).unwrap_or_default();
        maps.occupancy.merge(
            &greys,
            |grey| grey != UNKNOWN,
            |cell, grey| {
                *cell = match grey {
                    ..90 => Occupancy::OCCUPIED,
                    90..=UNKNOWN => Occupancy::UNKNOWN,
                    _ => Occupancy::FREE,
                }
            },
        );
    }
    Ok(maps)
}
