//! A run's film in a page: one picture of all its tiles, and a small script that paints them in turn.

use serde_json::json;

use super::canvas::encode_png;
use super::html::png_address;
use super::{Html, Scene};
use crate::geometry::{Cell, Point, TILE};
use crate::run::Film;

/// The number of tiles in a row of the texture atlas.
const COLUMNS: usize = 64;
/// The most moments at which the robot is shown.
const MAX_MOMENTS: usize = 2000;

/// The markup and the script of the player. Its positions are in cells from the scene's upper left corner.
pub(super) fn animation(scene: &Scene, film: &Film) -> Html {
    let round = |value: f64, scale: f64| (value * scale).round() / scale;
    let stride = scene.trajectory.len().div_ceil(MAX_MOMENTS).max(2);
    let last = scene.trajectory.len().saturating_sub(1);
    let rows = scene.trajectory.iter().enumerate().filter(|(index, _)| index % stride == 0 || *index == last);
    let moments = rows.map(|(_, row)| {
        // The frames show the map as it was, so the robot is where it believed that it was.
        let [x, y, sigma] = row.live();
        let place = scene.place(Point::new(x, y)).map(|cells| round(cells, 10.0));
        [place.x, place.y, round(row.path_m, 10.0), round(sigma, 100.0), row.siren.round()]
    });
    let corner = |tile: &Cell| [tile.x - scene.bounds.min.x, scene.bounds.max.y - tile.y - TILE];
    let frames = film.frames.iter().map(|frame| {
        json!({"moment": frame.row.div_ceil(stride), "tiles": Vec::from_iter(frame.tiles.keys().map(corner))})
    });
    let data = json!({
        "size": [scene.bounds.width(), scene.bounds.height()],
        "cellSize": scene.cell_size(),
        "tile": {"cells": TILE, "pixels": film.tile_side, "columns": COLUMNS},
        "frames": Vec::from_iter(frames),
        "moments": Vec::from_iter(moments),
        "atlas": png_address(&atlas(scene, film)),
    });
    Html(format!(
        "<canvas id=\"film\" role=\"img\" aria-label=\"Animation of the run\"></canvas>\n\
         <div class=\"controls\"><button id=\"play\">Play</button>\
         <input id=\"moment\" type=\"range\" min=\"0\" aria-label=\"Moment of the run\">\
         <output id=\"readout\"></output></div>\n<script>\nconst film = {data};\n{}</script>",
        include_str!("animation.js")
    ))
}

fn atlas(scene: &Scene, film: &Film) -> Vec<u8> {
    let tiles: Vec<_> = film.frames.iter().flat_map(|frame| frame.tiles.values()).collect();
    let side = film.tile_side;
    let (width, height) = (COLUMNS * side, tiles.len().div_ceil(COLUMNS).max(1) * side);
    let mut pixels = vec![0; width * height];
    for (index, tile) in tiles.iter().enumerate() {
        for (y, row) in tile.chunks(side).rev().enumerate() {
            let start = (index / COLUMNS * side + y) * width + index % COLUMNS * side;
            pixels[start..].iter_mut().zip(row).for_each(|(pixel, shade)| *pixel = shade.0);
        }
    }
    encode_png(width, height, &pixels, Some(&scene.palette.colours()))
}
