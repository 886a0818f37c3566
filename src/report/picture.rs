//! uncertainty.png: the map in colour, with its title, key and colour bar.

use super::canvas::LETTER;
use super::palette::{CLASSICAL, Colour, INK, LANDMARK, UNCERTAINTY, WHITE};
use super::{Canvas, Palette, Scene};
use crate::formats::run_folder::Row;
use crate::geometry::{Bounds, Cell, Point};

/// The room around the map, in pixels.
const LEFT: usize = 16;
const TOP: usize = 40;
const RIGHT: usize = 124;
const BOTTOM: usize = 44;
/// The least width and height that the key and the colour bar need.
const SMALLEST: (usize, usize) = (600, 200);

/// Draws a scene under a line of text. The map's longer side takes about `size` pixels.
pub fn picture(scene: &Scene, title: &str, size: usize) -> Canvas {
    let stride = (scene.extent() * 2 / 3).div_ceil(size).max(1);
    let zoom = ((size * stride + scene.extent() / 2) / scene.extent()).max(1);
    let margin =
        |cells: usize, least: usize| (least * stride).div_ceil(zoom).saturating_sub(cells).div_ceil(2) as i32;
    let (x, y) = (margin(scene.bounds.width(), SMALLEST.0), margin(scene.bounds.height(), SMALLEST.1));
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
    for (colour, places, size) in scene.frontier_marks() {
        let radius = size * pixels_per_cell.clamp(2.0, 4.0);
        places.into_iter().for_each(|place| canvas.disc(pixel(place), radius, colour));
    }
    for stroke in scene.strokes(Row::estimate) {
        stroke.windows(2).for_each(|leg| canvas.line(pixel(leg[0]), pixel(leg[1]), 0.7, WHITE));
    }
    let mut mark = |point: Point, radius: f64, rim: Colour, fill: Colour| {
        canvas.disc(pixel(scene.place(point)), radius + 1.2, rim);
        canvas.disc(pixel(scene.place(point)), radius, fill);
    };
    let radius = if scene.landmarks.len() > 40 { 2.0 } else { 4.0 };
    scene.landmarks.iter().for_each(|landmark| mark(landmark.position, radius, WHITE, LANDMARK));
    if let (Some(first), Some(last)) = (scene.trajectory.first(), scene.trajectory.last()) {
        mark(first.estimate(), 4.0, INK, WHITE);
        mark(last.estimate(), 4.5, WHITE, INK);
    }
}

fn draw_key(canvas: &mut Canvas, scene: &Scene, pixels_per_cell: f64) {
    let (mut x, y) = (LEFT as f64, (canvas.height - BOTTOM / 2) as f64);
    let mut entries = vec![("start", INK, WHITE), ("robot", INK, INK)];
    entries.extend(scene.landmarks.first().map(|_| ("landmark", LANDMARK, LANDMARK)));
    if !scene.frontiers.is_empty() {
        entries.extend([
            ("classical", CLASSICAL, CLASSICAL),
            ("uncertainty frontier", UNCERTAINTY, UNCERTAINTY),
        ]);
    }
    for (label, rim, fill) in entries {
        canvas.disc(Point::new(x + 5.0, y), 5.0, rim);
        canvas.disc(Point::new(x + 5.0, y), 3.8, fill);
        canvas.text(x + 15.0, y, label, INK);
        x += (label.len() * LETTER + 30) as f64;
    }
    let (metres, end) = (scene.scale_bar(), canvas.width as f64 - 60.0);
    let length = metres / scene.cell_size() * pixels_per_cell;
    canvas.line(Point::new(end - length, y), Point::new(end, y), 1.0, INK);
    canvas.text(end + 8.0, y, &format!("{metres} m"), INK);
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
    let limit = level(palette.limit());
    let ticks = palette.ticks().into_iter().map(|(value, share)| (value.to_string(), level(share), WIDTH));
    for (label, y, inset) in
        ticks.filter(|tick| (tick.1 - limit).abs() > 14.0).chain([("sigma_max".into(), limit, 0.0)])
    {
        canvas.line(Point::new(x + inset, y), Point::new(x + WIDTH + 4.0, y), 0.5, INK);
        canvas.text(x + WIDTH + 8.0, y, &label, INK);
    }
}
