//! Damaged logs end in a run or an error, and never in a panic.
//!
//! `SIREN_FUZZ_SECONDS=600 cargo test --test core log_fuzz` goes on with further seeds for that long.

use std::sync::LazyLock;
use std::time::Instant;

use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_pcg::Pcg64;
use siren_slam::internals::planning::StopReason;
use siren_slam::internals::run::{Poses, Replay};

use crate::log_bag_writer::{chunks, every_form, mcap_bytes, messages};
use crate::log_bags::bag_drive;
use crate::log_carmen::{offset_drive, robot_laser_log};
use crate::log_drive::{flaser_log, read_bytes, robot_config};

const CASES: u64 = 200;

/// Replays the files that `make` draws. Some must get through, or the damage is too crude to test much.
fn fuzz(make: impl Fn(&mut Pcg64) -> Vec<u8>) {
    static CONFIG: LazyLock<siren_slam::internals::config::Config> = LazyLock::new(robot_config);
    let seconds = std::env::var("SIREN_FUZZ_SECONDS").map_or(0, |text| text.parse().unwrap());
    let (start, mut runs, mut cases) = (Instant::now(), 0, 0);
    while cases < CASES || start.elapsed().as_secs() < seconds {
        let poses = if cases % 2 == 0 { Poses::Slam } else { Poses::Recorded };
        let bytes = make(&mut Pcg64::seed_from_u64(cases));
        let outcome = std::panic::catch_unwind(|| {
            let mut replay = Replay::new(&CONFIG, poses);
            read_bytes(bytes).ok()?.0.into_iter().try_for_each(|reading| replay.step(reading)).ok()?;
            let summary = replay.finish("fuzz", StopReason::EndOfLog).ok()?.outcome.summary;
            assert!((summary.siren + summary.path_m + summary.duration_s).is_finite());
            Some(())
        });
        runs += u64::from(outcome.unwrap_or_else(|_| panic!("seed {cases}")).is_some());
        cases += 1;
    }
    println!("{runs} of {cases} cases gave a run");
    assert!(runs > cases / 10);
}

fn damage(bytes: &mut Vec<u8>, random: &mut Pcg64) {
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
    let params = "PARAM robot_frontlaser_offset 0.1\nPARAM laser_front_laser_resolution 1\n".to_string();
    let logs = [params + &start(flaser_log().1), start(robot_laser_log(&offset_drive()))];
    let extremes =
        ["0", "-1", "1e308", "-1e308", "1e-308", "3e38", "nan", "inf", "", "é", "\n", "99999", "700"];
    fuzz(|random| {
        let lines = logs.choose(random).unwrap().lines();
        let mut lines: Vec<Vec<&str>> = lines.map(|line| line.split(' ').collect()).collect();
        for _ in 0..random.random_range(1..4) {
            let line = &mut lines[random.random_range(0..4)];
            // The settings at the start and the poses at the end are drawn as often as the ranges.
            let reach = if random.random() { 14 } else { line.len() };
            let word = (14 * line.len() + random.random_range(0..2 * reach) - reach) % line.len();
            line[word] = extremes.choose(random).unwrap();
        }
        let mut bytes = Vec::from_iter(lines.iter().map(|line| line.join(" "))).join("\n").into_bytes();
        if random.random_bool(0.3) {
            damage(&mut bytes, random);
        }
        bytes
    });
}

#[test]
fn cdr_messages() {
    let clean = messages(&bag_drive()[..4]);
    fuzz(|random| {
        let mut all = clean.clone();
        let left_out = *["", "", "/tf", "/tf_static"].choose(random).unwrap();
        all.retain(|message| message.topic != left_out);
        for _ in 0..random.random_range(1..6) {
            let index = random.random_range(0..all.len());
            damage(&mut all[index].data, random);
        }
        mcap_bytes(&all, chunks(None))
    });
}

#[test]
fn bag_files() {
    let forms = every_form(&messages(&bag_drive()[..3]));
    fuzz(|random| {
        let mut bytes = forms.choose(random).unwrap().clone();
        (0..random.random_range(1..4)).for_each(|_| damage(&mut bytes, random));
        bytes
    });
}
