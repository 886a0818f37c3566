//! The CPU time from the bytes of a PointCloud2 of 100,000 points to a cleaned scan.

mod support;

use std::f64::consts::TAU;

use anyhow::{Result, ensure};
use nalgebra::Vector3;
use siren_slam::internals::config::{Config, Profile};
use siren_slam::internals::sensing::{
    Cloud, CloudLayout, Flattener, Measurement, PointField, ScanMerger, Transform,
};
use support::timed;

const WIDTH: u32 = 400;
const HEIGHT: u32 = 250;
const TRIALS: usize = 300;
/// The sensor is this high above the floor, in a square room that reaches this far from it.
const ROOM_M: (f64, f64) = (0.4, 3.0);

/// A view of some width and height in radians, with coordinates of some size in points of some size, in bytes.
fn message((across, up): (f64, f64), size: u32, point_step: u32) -> (CloudLayout, Vec<u8>) {
    let field = |(name, index): (&str, u32)| PointField {
        name: name.into(),
        offset: index * size,
        datatype: if size == 4 { 7 } else { 8 },
    };
    let fields = ["x", "y", "z"].into_iter().zip(0..).map(field).collect();
    let mut data = vec![];
    for (row, column) in (0..HEIGHT).flat_map(|row| (0..WIDTH).map(move |column| (row, column))) {
        let bearing = across * (f64::from(column) / f64::from(WIDTH) - 0.5);
        let slope = (up * (f64::from(row) / f64::from(HEIGHT) - 0.5)).tan();
        let ray = Vector3::new(bearing.cos(), bearing.sin(), slope);
        let point = ray / (ray.xy().amax() / ROOM_M.1).max(-slope / ROOM_M.0);
        let end = data.len() + point_step as usize;
        for value in &point {
            match size {
                4 => data.extend((*value as f32).to_le_bytes()),
                _ => data.extend(value.to_le_bytes()),
            }
        }
        data.resize(end, 0);
    }
    let row_step = WIDTH * point_step;
    (CloudLayout { height: HEIGHT, width: WIDTH, fields, is_bigendian: false, point_step, row_step }, data)
}

fn main() -> Result<()> {
    let (params, mounting) =
        (Config::resolve(Profile::Robot, &[])?.scan, Transform::translation(0.1, 0.0, ROOM_M.0));
    println!("| cloud | median | 99th percentile |\n| --- | --- | --- |");
    for (name, (layout, data)) in [
        ("a depth camera, in float32", message((1.52, 1.01), 4, 16)),
        ("a 3D LiDAR, in float32 with 48 bytes a point", message((TAU, 0.79), 4, 48)),
        ("every point in the band, in float64", message((TAU, 0.1), 8, 24)),
    ] {
        let (mut flattener, mut merger) = (Flattener::new(&params, 0), ScanMerger::new(&params));
        let mut costs = vec![];
        for trial in 0..TRIALS {
            let (scan, seconds) = timed(|| -> Result<_> {
                let cloud = Cloud::decode(trial as f64, &layout, &data)?;
                Ok(merger.merge(flattener.mount(Measurement::Cloud(cloud), &mounting)?, |_, _| None)?)
            });
            ensure!(scan?.hits(Default::default()).count() > 300, "the walls were not found");
            costs.push(1e3 * seconds);
        }
        costs.sort_by(f64::total_cmp);
        println!("| {name} | {:.2} ms | {:.2} ms |", costs[TRIALS / 2], costs[TRIALS * 99 / 100]);
    }
    Ok(())
}
