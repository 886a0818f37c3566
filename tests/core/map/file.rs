//! The checkpoint file of format 3: records that are appended, whatever then happens to its bytes.

use std::fs::{self, File};
use std::os::unix::fs::FileExt;

use serde_json::json;
use siren_slam::internals::formats::checkpoint::{Checkpoint, Part, Writer, frames};
use siren_slam::internals::geometry::{Cell, TILE};
use siren_slam::internals::grids::{Grids, MappingParams};
use siren_slam::internals::run::Simulation;

use super::{Folder, assert_same_state, differences, fixture};
use crate::exploration::{begin_in_room, step_until};

fn drive_on(simulation: &mut Simulation, distance_m: f64) {
    let end = simulation.pipeline().executive.status().distance_m + distance_m;
    step_until(simulation, |simulation| simulation.pipeline().executive.status().distance_m >= end);
}

/// A run whose every part is small.
fn tiny_run() -> Simulation {
    let with = "planner=pps1 sim.beams=16 sim.range_m=2 sim.period_s=0.5 robot.max_speed_m_s=0.3 \
                mapping.cell_size_m=0.25 mapping.box_side_m=0.25 mapping.refresh_period_s=10";
    let mut simulation = begin_in_room([-0.7, -0.9, 7.0, 0.9], &[], with);
    simulation.step();
    simulation
}

/// A small file of three saves, with each save's state and the file's length after it.
fn three_saves() -> (Folder, Vec<(Checkpoint, usize)>) {
    let (folder, mut simulation, mut saves) = (Folder::new(), tiny_run(), vec![]);
    let mut writer = folder.writer();
    for collisions in 0..3 {
        let config = Some(json!({"seed": collisions / 2}));
        let state = Checkpoint { config, collisions, ..simulation.checkpoint() };
        writer.save(&state).unwrap();
        saves.push((state, folder.bytes().len()));
        drive_on(&mut simulation, 0.1);
    }
    assert_eq!(folder.records().len(), 3);
    (folder, saves)
}

#[test]
fn cut_at_any_byte_it_gives_the_last_whole_save() {
    let (folder, saves) = three_saves();
    let file = File::options().write(true).open(folder.file()).unwrap();
    println!("{} cuts", saves[2].1 + 1);
    for length in (0..=saves[2].1).rev() {
        file.set_len(length as u64).unwrap();
        match saves.iter().rfind(|(_, end)| *end <= length) {
            Some((state, _)) => {
                assert_eq!(differences(&folder.load().unwrap(), state), [""; 0], "{length} bytes")
            }
            None => assert!(folder.refusal().contains("damaged"), "{length} bytes: {}", folder.refusal()),
        }
    }
}

#[test]
fn zeros_that_a_power_cut_leaves_in_place_of_a_save_give_the_save_before() {
    let (folder, saves) = three_saves();
    let (whole, (before, end)) = (folder.bytes(), &saves[1]);
    for written in [0, 5, 16, 30, whole.len() - end - 4] {
        let mut torn = whole[..end + written].to_vec();
        torn.resize(whole.len() + 100, 0);
        fs::write(folder.file(), torn).unwrap();
        assert_same_state(&folder.load().unwrap(), before);
    }
}

#[test]
fn with_any_byte_changed_it_is_refused_or_gives_the_same_state() {
    let (folder, saves) = three_saves();
    let (file, mut harmless) = (File::options().write(true).open(folder.file()).unwrap(), 0);
    for (at, byte) in (0..).zip(folder.bytes()) {
        // Each bit takes its turn, and then all eight at once.
        let flipped = if at % 9 == 8 { !byte } else { byte ^ (1 << (at % 9)) };
        file.write_all_at(&[flipped], at).unwrap();
        match folder.load() {
            Ok(state) => {
                assert_eq!(differences(&state, &saves[2].0), [""; 0], "byte {at}");
                harmless += 1;
            }
            Err(error) => assert!(error.cause.contains("damaged"), "byte {at}: {error}"),
        }
        file.write_all_at(&[byte], at).unwrap();
    }
    println!("{harmless} of {} changes were harmless", saves[2].1);
}

#[test]
fn a_record_of_a_newer_format_is_refused_as_that() {
    let (folder, _) = three_saves();
    let whole = folder.records();
    for index in [0, 2] {
        let mut records = whole.clone();
        records[index] = json!({"format_version": 4, "slam": "of a shape that this release does not know"});
        folder.write_records(&records);
        let refusal = folder.refusal();
        assert!(refusal.ends_with("`format_version` is 4, but this release reads up to 3"), "{refusal}");
        assert!(!refusal.contains("damaged"));
    }
}

#[test]
fn a_save_with_nothing_changed_appends_nothing() {
    for backend in ["graph", "kalman"] {
        let with = format!("planner=pps1 sim.beams=120 slam.backend={backend}");
        let (folder, mut simulation) = (Folder::new(), begin_in_room([-1.0, -1.0, 12.0, 2.0], &[], &with));
        let mut writer = folder.writer();
        for saves in 1..=3 {
            writer.save(&simulation.checkpoint()).unwrap();
            let before = folder.bytes();
            writer.save(&simulation.checkpoint()).unwrap();
            assert!(
                folder.bytes() == before,
                "{backend}: {} records after {saves} states",
                folder.records().len()
            );
            assert_eq!(folder.records().len(), saves);
            drive_on(&mut simulation, 1.0);
        }
    }
}

#[test]
fn a_save_costs_what_has_changed_however_large_the_map_is() {
    const SAVES: usize = 4;
    let pilasters = Vec::from_iter((0..60).map(|index| {
        let x = 2.0 * f64::from(index) + f64::from(index).sin() / 2.0;
        [x, 1.2, x + 0.3, 1.5]
    }));
    let with =
        "planner=pps1 rrt.samples=200 sim.beams=360 sim.range_m=5 sim.period_s=0.25 robot.max_speed_m_s=0.6";
    let mut simulation = begin_in_room([-1.0, -1.5, 120.0, 1.5], &pilasters, with);
    // After some travel, the bytes of the whole state, and the mean of those that each further 2 m append.
    let mut measure = |travel_m: f64| {
        drive_on(&mut simulation, travel_m);
        let folder = Folder::new();
        let mut writer = folder.writer();
        writer.save(&simulation.checkpoint()).unwrap();
        let first = folder.bytes();
        for _ in 0..SAVES {
            drive_on(&mut simulation, 2.0);
            writer.save(&simulation.checkpoint()).unwrap();
        }
        assert!(folder.bytes().starts_with(&first));
        assert_same_state(&folder.load().unwrap(), &simulation.checkpoint());
        (first.len(), (folder.bytes().len() - first.len()) / SAVES)
    };
    let ((small, early), (large, late)) = (measure(6.0), measure(86.0));
    println!("2 m append {early} bytes to a file of {small}, and {late} bytes to one of {large}");
    assert!(large > 8 * small && 10 * late < large && 2 * late < 3 * early);
}

#[test]
fn a_file_that_keeps_growing_is_written_anew() {
    let (folder, mut grids) = (Folder::new(), Grids::new(&MappingParams::default(), 1.0));
    let (mut writer, mut counts) = (folder.writer(), vec![]);
    for save in 0..40 {
        for tile in 0..20 {
            grids.dispersion.log_odds.set(Cell::new(tile * TILE, 0), save as f32);
        }
        let state = Checkpoint { grids: Some(grids.clone()), ..Checkpoint::default() };
        writer.save(&state).unwrap();
        assert_same_state(&folder.load().unwrap(), &state);
        counts.push(frames::split(&folder.bytes()).unwrap().len());
    }
    let rewrites = counts.iter().filter(|&&count| count == 1).count();
    assert!((2..10).contains(&rewrites) && counts.iter().all(|&count| count < 20), "{counts:?}");
}

#[test]
fn a_file_that_was_removed_or_cut_meanwhile_is_written_anew() {
    let (folder, mut simulation) = (Folder::new(), tiny_run());
    let mut writer = folder.writer();
    writer.save(&simulation.checkpoint()).unwrap();
    for is_removed in [true, false] {
        if is_removed {
            fs::remove_file(folder.file()).unwrap();
        } else {
            fs::write(folder.file(), &folder.bytes()[..100]).unwrap();
        }
        drive_on(&mut simulation, 0.1);
        writer.save(&simulation.checkpoint()).unwrap();
        assert_same_state(&folder.load().unwrap(), &simulation.checkpoint());
    }
}

/// Saves a state as the SLAM node and the planner node do.
fn save_in_parts(folder: &Folder, state: &Checkpoint) {
    let slam = Checkpoint { slam: state.slam.clone(), ..Checkpoint::default() };
    Writer::new(folder.path(), Part::Slam).save(&slam).unwrap();
    Writer::new(folder.path(), Part::Planner).save(&Checkpoint { slam: None, ..state.clone() }).unwrap();
}

#[test]
fn the_parts_of_two_nodes_load_as_one_state() {
    let (folder, state) = (Folder::new(), tiny_run().checkpoint());
    save_in_parts(&folder, &state);
    assert_same_state(&folder.load().unwrap(), &state);
}

#[test]
fn stale_parts_beside_a_whole_checkpoint_are_ignored() {
    let (parts, mut simulation) = (Folder::new(), tiny_run());
    save_in_parts(&parts, &simulation.checkpoint());
    parts.write_document(".maps", &json!({"format_version": 2, "maps": fixture("format-2/run")["maps"]}));
    fs::write(parts.path().join("checkpoint.config.json.zst"), "no checkpoint at all").unwrap();

    // This is what a kill leaves between the writing of the whole and the removal of the parts.
    drive_on(&mut simulation, 0.5);
    fs::copy(Folder::with(&simulation.checkpoint()).file(), parts.file()).unwrap();
    assert_same_state(&parts.load().unwrap(), &simulation.checkpoint());

    parts.writer().save(&simulation.checkpoint()).unwrap();
    assert_eq!(parts.path().read_dir().unwrap().count(), 1);
}
