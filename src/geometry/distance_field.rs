//! Euclidean distance to the nearest obstacle, exact up to a limit.

use super::Raster;

/// For each cell, the distance in cells between its centre and the nearest obstacle's, capped at `limit`.
///
/// A pass along the columns, then one along the rows per offset: plain loops that the compiler vectorises.
pub fn distance_field<T: Copy>(map: &Raster<T>, is_obstacle: impl Fn(T) -> bool, limit: u8) -> Raster<f32> {
    let limit = i16::from(limit.min(127));
    let mut vertical = map.map(|value| if is_obstacle(value) { 0 } else { limit });
    let (width, height) = (map.bounds().width(), map.bounds().height());
    let mut propagate = |to: usize, from: usize| {
        let rows = [to * width..(to + 1) * width, from * width..(from + 1) * width];
        if let Ok([to, from]) = vertical.values_mut().get_disjoint_mut(rows) {
            to.iter_mut().zip(from).for_each(|(to, from)| *to = (*to).min(*from + 1));
        }
    };
    (1..height).for_each(|row| propagate(row, row - 1));
    (1..height).rev().for_each(|row| propagate(row - 1, row));

    let vertical = vertical.map(|distance| distance * distance);
    let mut squared = vertical.clone();
    let rows = squared.values_mut().chunks_mut(width.max(1)).zip(vertical.values().chunks(width.max(1)));
    for (nearest, row) in rows {
        for shift in 1..(limit as usize).min(width) {
            let cost = (shift * shift) as i16;
            nearest[shift..].iter_mut().zip(row).for_each(|(to, from)| *to = (*to).min(from + cost));
            nearest.iter_mut().zip(&row[shift..]).for_each(|(to, from)| *to = (*to).min(from + cost));
        }
    }
    squared.map(|squared| f32::from(squared).sqrt())
}
