//! The choice between a LaserScan and a 3D LiDAR's cloud.

use std::f64::consts::{PI, TAU};

use siren_slam::internals::formats::log::Topics;
use siren_slam::internals::geometry::Pose;
use siren_slam::internals::sensing::{Reading, Scan};

use crate::cli::desk::Desk;
use crate::log_bag_writer::{Message, cloud, every_form, messages, scan, sqlite_bytes, tf};
use crate::log_drive::{assert_same_drive, blank, drive, read_bytes, read_with};

/// The elevations of the LiDAR's rings in degrees, and the heights of the floor and the ceiling above it.
const RINGS: [f64; 9] = [45.0, 30.0, 21.0, 11.0, 1.0, -1.0, -11.0, -21.0, -45.0];
const FLOOR_M: f64 = -0.4;
const CEILING_M: f64 = 1.6;

fn readings() -> Vec<Reading> {
    drive(|_| blank(-PI, TAU / 256.0, 256))[..6].to_vec()
}

/// What one ring measures, where a level scan meets the walls.
fn ring(level: &Scan, degrees: f64) -> Scan {
    let (sin, cos) = degrees.to_radians().sin_cos();
    let slab = if sin < 0.0 { FLOOR_M } else { CEILING_M } / sin;
    let ranges = level.ranges.iter().map(|&wall| slab.min(f64::from(wall) / cos) as f32).collect();
    Scan { ranges, ..level.clone() }
}

/// Every ring, in a frame that is turned by half a turn from the scan's, as Ouster's two frames are.
fn points(level: &Scan) -> Vec<[f32; 3]> {
    let mut points = vec![];
    for degrees in RINGS {
        let (sin, cos) = degrees.to_radians().sin_cos();
        for (_, hit) in ring(level, degrees).hits(Pose::new(0.0, 0.0, PI)) {
            points.push([hit.x * cos, hit.y * cos, hit.norm() * sin].map(|metres| metres as f32));
        }
    }
    points
}

/// The drive with a scan of some kind, and the cloud from the second reading on. A camera's cloud comes first.
fn bag(make_scan: impl Fn(&Scan) -> Scan) -> Vec<Message> {
    let mounts = [("laser", "lidar", Pose::new(0.0, 0.0, PI)), ("laser", "camera", Pose::new(0.2, 0.0, 0.0))];
    let mut all = vec![tf("/tf_static", 0.0, &mounts)];
    all.extend(messages(&readings()).into_iter().filter(|message| message.topic != "/scan"));
    for (index, Reading { scan: level, .. }) in readings().iter().enumerate() {
        all.push(cloud("/camera", "camera", level.time, 1, &[[1.0, 0.0, 0.3]]));
        all.push(scan("/scan", "laser", &make_scan(level)));
        if index > 0 {
            let points = points(level);
            all.push(cloud("/points", "lidar", level.time, points.len() as u32, &points));
        }
    }
    all
}

#[test]
fn a_scan_that_is_a_tilted_ring_gives_way_to_its_cloud() {
    for degrees in [45.0, 21.0, 11.0, -21.0] {
        for bytes in every_form(&bag(|level| ring(level, degrees))) {
            let (found, notices) = read_bytes(bytes).unwrap();
            let reason = format!(
                "/points is used, since /scan is only one of its rings, at an elevation of {degrees} degrees"
            );
            assert_eq!((found.len(), notices), (5, vec![reason]));
            let (last, truth) = (&found[4], &readings()[5]);
            let walls = Vec::from_iter(truth.scan.hits(truth.recorded));
            let is_on_a_wall =
                |(_, hit): &(usize, _)| walls.iter().any(|(_, wall)| wall.metric_distance(hit) < 0.02);
            assert!(last.scan.hits(last.recorded).filter(is_on_a_wall).count() > 230);
        }
    }
}

#[test]
fn a_level_ring_a_flattened_cloud_and_another_sensors_scan_are_kept() {
    // Flattened with no lower bound, the scan shows the floor where the lowest ring meets it.
    let to_floor = |level: &Scan| Scan { ranges: vec![-FLOOR_M as f32; level.ranges.len()], ..level.clone() };
    let at_its_own_times = |level: &Scan| Scan { time: level.time - 0.2, ..ring(level, 21.0) };
    let scans: [&dyn Fn(&Scan) -> Scan; 4] =
        [&|level| ring(level, 1.0), &Scan::clone, &to_floor, &at_its_own_times];
    for make_scan in scans {
        let (found, notices) = read_bytes(sqlite_bytes(&bag(make_scan))).unwrap();
        assert_eq!(found.last().unwrap().scan.ranges, make_scan(&readings()[5].scan).ranges);
        assert!(
            notices[0].starts_with("/scan is used") && notices[0].ends_with("/camera, /points"),
            "{notices:?}"
        );
    }
}

#[test]
fn a_ring_that_the_user_names_is_used() {
    let desk = Desk::new();
    desk.write("bag", sqlite_bytes(&bag(|level| ring(level, 21.0))));
    let topics = Topics { scan: Some("scan".into()), ..Topics::default() };
    let mut expected = readings();
    expected.iter_mut().for_each(|reading| reading.scan = ring(&reading.scan, 21.0));
    assert_same_drive(&read_with(&desk.path("bag"), &topics).unwrap().0, &expected);
}
