//! Makes the manual's GIF of a first run: `cargo run --release --example animation docs/images/office.gif`

use std::collections::HashMap;

use anyhow::{Context, Result};
use siren_slam::internals::formats::atomic;
use siren_slam::internals::report::{Canvas, Palette, Scene, picture};
use siren_slam::internals::run::{Run, Simulation};
use siren_slam::internals::study::Site;

const FRAMES: u32 = 60;
/// The map's longer side, in pixels.
const SIZE: usize = 640;
/// How long a frame and the last one stay, in hundredths of a second.
const FRAME_DELAY: u16 = 12;
const LAST_FRAME_DELAY: u16 = 250;
/// The index of a pixel that stays as it was.
const UNCHANGED: u8 = 255;

fn main() -> Result<()> {
    let path = std::env::args().nth(1).context("give the name of the GIF to write")?;
    let site = Site::load("small-office")?;
    let setup = site.setup(None, &[])?;
    // The run is driven twice, since its end decides the frame and the colours.
    let whole = Simulation::new(site.world.clone(), setup.clone()).run();
    let Scene { palette, bounds, .. } = Scene::of(&whole.outcome);
    let draw = |run: &Run| {
        let summary = &run.outcome.summary;
        let title = format!("siren explore: SiREn {:.0} after {:.0} m", summary.siren, summary.path_m);
        picture(
            &Scene { palette, bounds, frontiers: &run.frontiers, ..Scene::of(&run.outcome) },
            &title,
            SIZE,
        )
    };
    let (mut simulation, mut frames) = (Simulation::new(site.world, setup), vec![]);
    for frame in 0..FRAMES {
        let due_m = whole.outcome.summary.path_m * f64::from(frame) / f64::from(FRAMES);
        while simulation.step().is_none()
            && simulation.recorder().latest().is_some_and(|row| row.path_m < due_m)
        {}
        frames.push(draw(&simulation.finish()));
    }
    frames.push(draw(&whole));
    Ok(atomic::write(path.as_ref(), encode(&frames)?)?)
}

/// The colour bar's colours, and the most common of the others.
fn colours(frames: &[Canvas]) -> Vec<[u8; 3]> {
    let mut counts = HashMap::new();
    frames.iter().flat_map(|frame| &frame.pixels).for_each(|&pixel| *counts.entry(pixel).or_insert(0) += 1);
    let mut by_count = Vec::from_iter(counts);
    by_count.sort_by_key(|&(colour, count): &(_, i32)| (-count, colour));
    let mut colours = Vec::from_iter((0..=48).map(|step| Palette::along(f64::from(step) / 48.0)));
    for (colour, _) in by_count {
        if colours.len() < UNCHANGED.into() && colours.iter().all(|&known| distance(known, colour) > 150) {
            colours.push(colour);
        }
    }
    colours
}

fn distance(one: [u8; 3], other: [u8; 3]) -> u32 {
    one.into_iter().zip(other).map(|(one, other)| u32::from(one.abs_diff(other)).pow(2)).sum()
}

fn encode(frames: &[Canvas]) -> Result<Vec<u8>> {
    let (mut colours, mut indices) = (colours(frames), HashMap::new());
    for &pixel in frames.iter().flat_map(|frame| &frame.pixels) {
        let nearest =
            || (0..colours.len()).min_by_key(|&index| distance(colours[index], pixel)).unwrap_or(0) as u8;
        indices.entry(pixel).or_insert_with(nearest);
    }
    colours.resize(256, [0; 3]);
    let (width, height) = (u16::try_from(frames[0].width)?, u16::try_from(frames[0].height)?);
    let mut encoder = gif::Encoder::new(vec![], width, height, colours.as_flattened())?;
    encoder.set_repeat(gif::Repeat::Infinite)?;
    let mut shown = vec![UNCHANGED; frames[0].pixels.len()];
    for (number, canvas) in frames.iter().enumerate() {
        let change = |(pixel, shown): (&[u8; 3], &mut u8)| match indices[pixel] {
            index if std::mem::replace(shown, index) == index => UNCHANGED,
            index => index,
        };
        let changes: Vec<u8> = canvas.pixels.iter().zip(&mut shown).map(change).collect();
        let mut frame = gif::Frame::from_indexed_pixels(width, height, changes, Some(UNCHANGED));
        frame.delay = if number + 1 < frames.len() { FRAME_DELAY } else { LAST_FRAME_DELAY };
        encoder.write_frame(&frame)?;
    }
    Ok(encoder.into_inner()?)
}
