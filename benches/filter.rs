//! The cost of a filter step against the number of landmarks, on a robot that keeps driving among them.
#![allow(missing_docs)]

use std::f64::consts::TAU;
use std::time::{Duration, Instant};

use criterion::{Criterion, criterion_group, criterion_main};
use siren_slam::internals::config::{Config, Profile};
use siren_slam::internals::geometry::{Point, Pose, direction};
use siren_slam::internals::map::Editor;
use siren_slam::internals::sensing::{Odometry, Scan};
use siren_slam::internals::slam::{Backend, FrontEnd, KalmanSlam, Notices, Observation, SlamParams};

const BEAMS: usize = 720;
const POST_RADIUS_M: f64 = 0.1;

/// One lap of a ring with a post per metre, so that about nine are in view. There is a scan per step.
fn lap(posts: usize, step_m: f64, intensity: f32) -> Vec<(Scan, Odometry)> {
    let radius = posts as f64 / TAU;
    let post = |index| direction(index as f64 / radius) * (radius + if index % 2 == 0 { 2.0 } else { -2.0 });
    let centres: Vec<Point> = (0..posts).map(post).collect();
    let steps = (posts as f64 / step_m / 1.01) as usize;
    let reading = |step| {
        let angle = TAU * step as f64 / steps as f64;
        let pose = Pose { position: direction(angle) * radius, yaw: angle + TAU / 4.0 };
        let near = centres.iter().map(|&centre| pose.inverse() * centre).filter(|centre| centre.norm() < 4.8);
        (scan_of(&near.collect::<Vec<_>>(), intensity), Odometry::new(pose, Some(angle)))
    };
    (0..steps).map(reading).collect()
}

fn scan_of(posts: &[Point], intensity: f32) -> Scan {
    let angle_increment = TAU / BEAMS as f64;
    let range = |beam| {
        let along = direction(beam as f64 * angle_increment);
        let ranges = posts
            .iter()
            .map(|post| post.dot(&along) - (POST_RADIUS_M.powi(2) - along.perp(post).powi(2)).sqrt());
        ranges.filter(|range| *range > 0.0).fold(f64::INFINITY, f64::min) as f32
    };
    let (ranges, intensities) = ((0..BEAMS).map(range).collect(), vec![intensity; BEAMS]);
    Scan { angle_increment, range_max: 5.0, ranges, intensities, ..Scan::default() }
}

/// Returns whether the scan was used.
fn track(slam: &mut KalmanSlam, scan: &Scan, odometry: Odometry) -> bool {
    let observation = Observation { time: scan.time, scan, odometry, external: None };
    slam.track(&mut Editor::default(), &observation, &mut Notices::default()).is_ok()
}

fn filter_step(criterion: &mut Criterion) {
    for (name, profile, intensity) in [("paper", Profile::Paper, 1000.0), ("robot", Profile::Robot, 0.0)] {
        for posts in [100, 1000, 2000] {
            let params = SlamParams {
                max_landmarks: 3000,
                ..Config::preset_with(profile, Default::default(), Backend::Kalman).slam
            };
            let mut prepared = None;
            criterion.bench_function(&format!("filter step/{name}/{posts}"), |bencher| {
                let (slam, readings) = prepared.get_or_insert_with(|| prepare(&params, posts, intensity));
                bencher.iter(|| readings.next().map(|(scan, odometry)| track(slam, &scan, odometry)));
            });
        }
    }
}

/// A filter that has been round once, and the readings that follow. Prints the slowest step of that lap.
fn prepare(
    params: &SlamParams,
    posts: usize,
    intensity: f32,
) -> (KalmanSlam, impl Iterator<Item = (Scan, Odometry)> + use<>) {
    let readings = lap(posts, params.step_m, intensity);
    let mut slam = KalmanSlam::new(params, readings[0].1.odom_from_base);
    let mut slowest = Duration::ZERO;
    for (scan, odometry) in &readings {
        let start = Instant::now();
        assert!(track(&mut slam, scan, *odometry));
        slowest = slowest.max(start.elapsed());
    }
    let landmarks = slam.landmarks().unwrap_or_default().landmarks.len();
    println!("{landmarks} landmarks; the slowest step took {slowest:.1?}");
    (slam, readings.into_iter().cycle())
}

criterion_group!(benches, filter_step);
criterion_main!(benches);
