//! uncertainty.png: the map in colour, with its title, key and colour bar.

use super::canvas::LETTER_WIDTH;
use super::marks::{Marker, Stroke, legend};
use super::palette::{INK, Tick, WHITE};
use super::{Canvas, Palette, Scene};
use crate::geometry::{Bounds, Cell, Point};

/// The room around the map, in pixels.
const LEFT: usize = 16;
const TOP: usize = 40;
const RIGHT: usize = 124;
const BOTTOM: usize = 44;
/// The least width and height that the key and the colour bar need.
const MIN_WIDTH: usize = 600;
const MIN_HEIGHT: usize = 200;

/// Draws a scene under a line of text. The map's longer side takes about `size` pixels.
pub fn picture(scene: &Scene, title: &str, size: usize) -> Canvas {
    // Each block of `stride` cells a side becomes a square of `zoom` pixels a side.
    let stride = (scene.extent() * 2 / 3).div_ceil(size).max(1);
    let zoom = ((size * stride + scene.extent() / 2) / scene.extent()).max(1);
    let margin =
        |cells: usize, least: usize| (least * stride).div_ceil(zoom).saturating_sub(cells).div_ceil(2) as i32;
    let (x, y) = (margin(scene.bounds.width(), MIN_WIDTH), margin(scene.bounds.height(), MIN_HEIGHT));
    let bounds = Bounds { min: scene.bounds.min.offset(-x, -y), max: scene.bounds.max.offset(x, y) };
    let scene = &Scene { bounds, ..*scene };
    let shades = scene.shades(stride);
    let (width, height) = (shades.bounds().width() * zoom, shades.bounds().height() * zoom);
    let mut canvas = Canvas::new(LEFT + width + RIGHT, TOP + height + BOTTOM, WHITE);
    let colours = scene.palette.colours();
    for y in 0..height {
        let pixels = canvas.pixels[(TOP + y) * canvas.width + LEFT..][..width].chunks_mut(zoom);
        for (block, shade) in pixels.zip(shades.run(Cell::new(0, (y / zoom) as i32), width / zoom)) {
            block.fill(colours[usize::from(shade.0)]);
        }
    }
    let pixels_per_cell = zoom as f64 / stride as f64;
    draw_marks(&mut canvas, scene, pixels_per_cell);
    draw_key(&mut canvas, scene, pixels_per_cell);
    draw_colour_bar(&mut canvas, &scene.palette, (LEFT + width + 16) as f64, height);
    canvas.text(LEFT as f64, TOP as f64 / 2.0, title, INK);
    canvas
}

fn draw_marks(canvas: &mut Canvas, scene: &Scene, pixels_per_cell: f64) {
    let pixel = |place: Point| place * pixels_per_cell + Point::new(LEFT as f64, TOP as f64);
    // A frontier's dots are about two cells wide, so that they join into a line.
    for Stroke { lines, colour, width } in scene.marks(2.0 * pixels_per_cell.clamp(2.0, 4.0)) {
        for segment in lines.iter().flat_map(|line| line.windows(2)) {
            canvas.line(pixel(segment[0]), pixel(segment[1]), width / 2.0, colour);
        }
    }
}

fn draw_key(canvas: &mut Canvas, scene: &Scene, pixels_per_cell: f64) {
    let (mut x, y) = (LEFT as f64, (canvas.height - BOTTOM / 2) as f64);
    for Marker { label, fill, .. } in legend(!scene.frontiers.is_empty(), !scene.landmarks.is_empty()) {
        canvas.disc(Point::new(x + 5.0, y), 5.0, if fill == WHITE { INK } else { fill });
        canvas.disc(Point::new(x + 5.0, y), 3.8, fill);
        canvas.text(x + 15.0, y, label, INK);
        x += (label.len() * LETTER_WIDTH + 30) as f64;
    }
    let ((label, cells), end) = (scene.scale_bar(), canvas.width as f64 - 60.0);
    canvas.line(Point::new(end - cells * pixels_per_cell, y), Point::new(end, y), 1.0, INK);
    canvas.text(end + 8.0, y, &label, INK);
}

fn draw_colour_bar(canvas: &mut Canvas, palette: &Palette, x: f64, frame_height: usize) {
    const WIDTH: f64 = 16.0;
    let (top, height) = (TOP + 26, frame_height - 26);
    for row in 0..height {
        let colour = Palette::along(1.0 - row as f64 / height as f64);
        canvas.pixels[(top + row) * canvas.width + x as usize..][..WIDTH as usize].fill(colour);
    }
    canvas.text(x, TOP as f64 + 6.0, "U (m)", INK);
    let level = |share: f64| (top as f64 + (1.0 - share) * height as f64).floor() + 0.5;
    let limit = palette.limit();
    let limit_y = level(limit.share);
    // The line of sigma_max crosses the bar, and a value whose label would touch it is left out.
    let ticks = palette.ticks().into_iter().filter(|tick| (level(tick.share) - limit_y).abs() > 14.0);
    for (Tick { label, share }, inset) in ticks.map(|tick| (tick, WIDTH)).chain([(limit, 0.0)]) {
        let y = level(share);
        canvas.line(Point::new(x + inset, y), Point::new(x + WIDTH + 4.0, y), 0.5, INK);
        canvas.text(x + WIDTH + 8.0, y, &label, INK);
    }
}
