//! Bags of clouds and of several sensors.

use std::process::Command;

use siren_slam::internals::formats::log::Topics;
use siren_slam::internals::formats::run_folder;
use siren_slam::internals::grids::OccupancyMap;

use crate::cli::desk::Desk;
use crate::log_bag_writer::{Message, cloud, every_form, messages, scan, sqlite_bytes};
use crate::log_bags::bag_drive;
use crate::log_drive::{read_bytes, read_with, robot_config};

/// The share of the cells that either map knows on which both agree.
fn agreement(one: &OccupancyMap, other: &OccupancyMap) -> f64 {
    let pairs = one
        .bounds()
        .union(other.bounds())
        .cells()
        .map(|cell| [one, other].map(|map| map.get(cell).percent()));
    let known = Vec::from_iter(pairs.filter(|pair| *pair != [-1, -1]));
    assert!(known.len() > 3000);
    known.iter().filter(|[one, other]| one == other).count() as f64 / known.len() as f64
}

#[test]
fn one_drive_gives_one_map_whatever_the_sensors_and_the_bag() {
    let (desk, script) =
        (Desk::new(), concat!(env!("CARGO_MANIFEST_DIR"), "/tests/core/write_drive_bags.py"));
    let python = std::env::var("SIREN_PYTHON").expect("SIREN_PYTHON must name a Python that has rosbags");
    assert!(Command::new(python).arg(script).arg(desk.path("")).status().unwrap().success());
    let map = |arguments: &str| {
        desk.siren(&format!("replay {arguments} --out run")).succeeded();
        assert_eq!(desk.summary("run")["verdict"]["faults"], serde_json::json!([]), "{arguments}");
        run_folder::read(&desk.path("run")).unwrap().maps.occupancy
    };
    let usual = map("scan");
    for arguments in ["cloud", "halves --scan-topic front,rear", "scan.bag", "cloud.bag"] {
        let share = agreement(&usual, &map(arguments));
        println!("{arguments}: {:.1}%", 100.0 * share);
        assert!(share >= 0.97, "{arguments}: {share}");
    }
    desk.siren("replay halves --out run").failed(2, &["--scan-topic: /front, /rear", "commas"]);
    desk.siren("replay halves --scan-topic front,/front --out run").failed(2, &["names /front twice"]);
    let too_high = "replay cloud --set scan.min_height_m=-3 --set scan.max_height_m=-2 --out run";
    desk.siren(too_high).failed(2, &["150 clouds were left out", "scan.min_height_m (-3)"]);
}

/// The first readings of the drive, with each scan as a cloud on `/points`, and then as itself if that is wanted.
pub fn with_clouds(keeps_scans: bool, width: impl Fn(u32) -> u32) -> Vec<Message> {
    let readings = &bag_drive()[..3];
    let others = messages(readings).into_iter().filter(|message| keeps_scans || message.topic != "/scan");
    let clouds = readings.iter().map(|reading| {
        let hits = reading.scan.hits(reading.scan.base_from_sensor.inverse());
        let points = Vec::from_iter(hits.map(|(_, hit)| [hit.x as f32, hit.y as f32, 0.5]));
        cloud("/points", "laser", reading.scan.time, width(points.len() as u32), &points)
    });
    others.chain(clouds).collect()
}

fn read_topics(all: &[Message], scan: &str) -> Result<usize, String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, sqlite_bytes(all)).unwrap();
    let topics = Topics { scan: Some(scan.into()), odometry: None, params: robot_config().scan };
    read_with(file.path(), &topics).map(|(readings, _)| readings.len()).map_err(|error| error.cause)
}

#[test]
fn a_lone_cloud_is_read_from_every_form_of_bag_and_keeps_the_scan_s_returns() {
    for bytes in every_form(&with_clouds(false, |width| width)) {
        let (readings, expected) = (read_bytes(bytes).unwrap().0, &bag_drive()[2]);
        let hits = Vec::from_iter(readings[2].scan.hits(readings[2].recorded));
        let is_kept = |(_, hit): &(usize, _)| hits.iter().any(|(_, own)| own.metric_distance(hit) < 0.01);
        assert!(
            readings[2].scan.sensor.is_cloud
                && expected.scan.hits(expected.recorded).filter(is_kept).count() > 340
        );
    }
}

#[test]
fn a_cloud_beyond_the_limits_is_refused_only_if_it_is_used() {
    let all = with_clouds(true, |_| 5_000_000);
    assert_eq!(read_bytes(sqlite_bytes(&all)).unwrap().0.len(), 3);
    let error = read_topics(&all, "scan,points").unwrap_err();
    assert!(error.contains("/points: the cloud has 5000000 points; the limit is 4000000"), "{error}");
    assert_eq!(read_topics(&with_clouds(true, |width| width), "scan,points"), Ok(6));
}

#[test]
fn several_sensors_need_their_mountings() {
    let mut all = with_clouds(true, |width| width);
    all.push(scan("/rear", "rear_laser", &bag_drive()[0].scan));
    assert!(read_topics(&all, "scan,rear").unwrap_err().contains("no TF from `base_link` to `rear_laser`"));
    assert!(read_topics(&all, &["scan"; 9].join(",")).unwrap_err().contains("the limit is 8"));
}

#[test]
fn a_cloud_whose_frame_does_not_place_its_sensor_is_refused() {
    for (frame, cause) in [("odom", "the sensor's own frame"), ("camera_optical", "no TF from the robot")] {
        let mut all = messages(&bag_drive());
        all.push(cloud("/points", frame, bag_drive()[0].scan.time, 1, &[[1.0, 0.0, 0.3]]));
        let error = read_topics(&all, "points").unwrap_err();
        assert!(error.contains(cause), "{error}");
    }
}
