//! Damaged logs end in a run or an error, and never in a panic.

use rand::Rng;
use rand::seq::IndexedRandom;
use rand_pcg::Pcg64Mcg;
use siren_slam::internals::config::{Config, Profile};
use siren_slam::internals::planning::{PlannerKind, StopReason};
use siren_slam::internals::run::{Poses, Replay};

use crate::cli::mutation::{fuzz, fuzz_with};
use crate::log_bag_writer::{chunks, every_form, mcap_bytes, messages};
use crate::log_bags::bag_drive;
use crate::log_carmen::{offset_drive, robot_laser_log};
use crate::log_drive::{flaser_log, read_bytes};
use crate::log_ros1_writer::{COMPRESSIONS, ros1_bytes, ros1_messages};
use crate::log_sensors::with_clouds;
use crate::log_xcdr2::{with_mounting, xcdr2_mountings};

/// Whether a file gives a run at both kinds of pose.
fn replays(bytes: &[u8]) -> bool {
    let Ok((readings, _)) = read_bytes(bytes) else { return false };
    [Poses::Slam, Poses::Recorded].into_iter().all(|poses| {
        let mut replay = Replay::new(&Config::preset(Profile::Robot, PlannerKind::Pps1), poses);
        let steps = readings.iter().try_for_each(|reading| replay.step(reading.clone()));
        let Ok(run) = steps.and_then(|()| replay.finish("fuzz", StopReason::EndOfLog)) else { return false };
        let summary = run.outcome.summary;
        assert!((summary.siren + summary.path_m + summary.duration_s).is_finite());
        true
    })
}

/// Mutations for binary files.
fn damage(bytes: &mut Vec<u8>, random: &mut Pcg64Mcg) {
    let floats = [f32::NAN, f32::INFINITY, f32::MAX, -1.0, 1e-30].map(|value| value.to_le_bytes().to_vec());
    let doubles = [f64::NAN, f64::MAX, -1e300, 1e-300, 700.0].map(|value| value.to_le_bytes().to_vec());
    let extremes = [&floats[..], &doubles, &[vec![0; 8], vec![255; 8], vec![255, 255, 255, 127]]].concat();
    // Headers are at the start, so small offsets are drawn far more often.
    let at = ((bytes.len() as f64).powf(random.random_range(0.3..1.0)) as usize).min(bytes.len());
    let at = if random.random() { at } else { random.random_range(0..=bytes.len()) };
    let end = |from: usize, length: usize| (from + length).min(bytes.len());
    let (span, patch) = match (random.random_range(0..10), extremes.choose(random).unwrap()) {
        (0, _) => (at..bytes.len(), vec![]),
        (1, _) => (at..at, bytes[at / 2..end(at / 2, 40)].to_vec()),
        (2..5, _) => (at..end(at, 1), vec![random.random()]),
        (_, extreme) => (at & !3..end(at & !3, extreme.len()), extreme.clone()),
    };
    bytes.splice(span, patch);
}

#[test]
fn carmen_logs() {
    let start = |text: String| text.split_inclusive('\n').take(4).collect::<String>();
    // With so few ranges, most mutations fall on the settings, the poses and the stamps.
    let tiny = "PARAM robot_frontlaser_offset 0.1\nPARAM laser_front_laser_resolution 1\n\
                FLASER 3 1 1 1 0 0 0 0 0 0 1 a 1\nFLASER 3 1 1 1 0.5 0 0.1 0.5 0 0 2 a 2\nFLASER 2 1 1 1 0 0 1 0 0 3 a 3\n";
    let mut few = offset_drive();
    few.iter_mut().for_each(|reading| reading.scan.ranges.truncate(3));
    let logs = [tiny.into(), start(robot_laser_log(&few)), start(flaser_log().1)];
    fuzz("carmen", 300, &logs.map(Vec::from), |_, bytes| replays(bytes));
}

#[test]
fn cdr_messages() {
    let clean = messages(&bag_drive()[..3]);
    let samples: Vec<_> = clean.iter().map(|message| message.data.clone()).collect();
    fuzz_with(damage, "cdr", 300, &samples, |index, bytes| {
        let mut all = clean.clone();
        all[index].data = bytes.into();
        // Odometry's topic is read only where there is no TF.
        all.retain(|message| clean[index].topic != "/odom" || message.topic != "/tf");
        replays(&mcap_bytes(&all, chunks(None)))
    });
}

#[test]
fn cloud_messages() {
    let clean = with_clouds(false, |width| width);
    let last = clean.len() - 1;
    fuzz_with(damage, "cloud", 300, &[clean[last].data.clone()], |_, bytes| {
        let mut all = clean.clone();
        all[last].data = bytes.into();
        replays(&mcap_bytes(&all, chunks(None)))
    });
}

#[test]
fn bag_files() {
    fuzz_with(damage, "bag", 300, &every_form(&messages(&bag_drive()[..3])), |_, bytes| replays(bytes));
}

#[test]
fn xcdr2_messages() {
    let readings = &bag_drive()[..3];
    fuzz_with(damage, "xcdr2", 200, &xcdr2_mountings(), |_, bytes| {
        replays(&mcap_bytes(&with_mounting(readings, bytes), chunks(None)))
    });
}

#[test]
fn ros1_bags() {
    // With so few beams, most mutations fall on the records and on the other messages.
    let mut readings = bag_drive()[..4].to_vec();
    readings.iter_mut().for_each(|reading| reading.scan.ranges.truncate(40));
    let all = ros1_messages(&readings, true);
    let forms = COMPRESSIONS
        .map(|compression| [true, false].map(|is_closed| ros1_bytes(&all, compression, is_closed)));
    fuzz_with(damage, "ros1", 400, forms.as_flattened(), |_, bytes| replays(bytes));
}
