//! Bags whose messages are not stored in the order of their times.

use mcap::Compression;
use rand::SeedableRng;
use rand::seq::SliceRandom;
use rand_pcg::Pcg64Mcg;
use siren_slam::internals::sensing::Reading;

use crate::cli::desk::Desk;
use crate::log_bag_writer::{
    Message, chunks, logged_mcap_bytes, messages, packed, scan, write_logged_sqlite,
};
use crate::log_bags::bag_drive;
use crate::log_drive::{assert_same_drive, blank, read_bytes};
use crate::log_ros1_writer::{Logged, ros1_bytes, ros1_messages};

/// Each scan's three messages are logged at its stamp, and the mounting with the first.
fn logged(readings: &[Reading]) -> Vec<Logged> {
    let times = readings.iter().flat_map(|reading| [reading.scan.time; 3]);
    [readings[0].scan.time].into_iter().chain(times).zip(messages(readings)).collect()
}

fn mcap(all: &[Logged], options: mcap::WriteOptions) -> Vec<u8> {
    logged_mcap_bytes(all.iter().map(|(time, message)| ((time * 1e9) as u64, message)), options)
}

fn by_topic(mut all: Vec<Logged>) -> Vec<Logged> {
    all.sort_by_key(|(_, message)| std::cmp::Reverse(message.topic.clone()));
    all
}

/// By topic, backwards, in two overlapping halves, with neighbours mixed, and wholly mixed.
fn orders(all: &[Logged]) -> [Vec<Logged>; 5] {
    let mut random = Pcg64Mcg::seed_from_u64(0);
    let (mut near, mut mixed) = (all.to_vec(), all.to_vec());
    near.chunks_mut(9).for_each(|part| part.shuffle(&mut random));
    mixed.shuffle(&mut random);
    let halves = all.iter().step_by(2).chain(all.iter().skip(1).step_by(2));
    [by_topic(all.to_vec()), all.iter().rev().cloned().collect(), halves.cloned().collect(), near, mixed]
}

#[test]
fn an_mcap_file_gives_the_drive_in_any_order_with_or_without_chunks_and_index() {
    for all in orders(&logged(&bag_drive())) {
        let unindexed = chunks(None).emit_chunk_indexes(false).emit_message_indexes(false);
        for bytes in [
            mcap(&all, chunks(Some(Compression::Zstd))),
            mcap(&all, chunks(None).use_chunks(false)),
            mcap(&all, unindexed),
            packed(&mcap(&all, chunks(None))),
        ] {
            let (found, notices) = read_bytes(bytes).unwrap();
            assert_same_drive(&found, &bag_drive());
            assert!(notices.is_empty(), "{notices:?}");
        }
    }
}

#[test]
fn a_ros_1_bag_gives_the_drive_in_any_order_with_or_without_its_index() {
    for all in orders(&ros1_messages(&bag_drive(), true)) {
        for is_closed in [true, false] {
            assert_same_drive(&read_bytes(ros1_bytes(&all, "lz4", is_closed)).unwrap().0, &bag_drive());
        }
    }
}

#[test]
fn a_file_that_is_sorted_by_topic_and_cut_off_is_used_up_to_the_cut() {
    let mut all = by_topic(logged(&bag_drive()));
    all.retain(|(_, message)| message.topic != "/odom");
    let desk = Desk::new();
    write_logged_sqlite(&desk.path("bag"), all.iter().map(|(time, message)| ((time * 1e9) as i64, message)));
    for bytes in [mcap(&all, chunks(None)), desk.bytes("bag")] {
        // The cut falls between two of SQLite's pages.
        let (found, notices) = read_bytes(&bytes[..(bytes.len() * 3 / 4).next_multiple_of(4096)]).unwrap();
        assert!((20..35).contains(&found.len()), "{}", found.len());
        assert_same_drive(&found, &bag_drive()[..found.len()]);
        assert!(matches!(&notices[..], [notice] if notice.contains("is cut off")), "{notices:?}");
    }
}

#[test]
fn the_runs_before_and_after_a_restart_of_the_recorders_clock_are_not_mixed() {
    let twice = [logged(&bag_drive()), logged(&bag_drive())].concat();
    let found = read_bytes(mcap(&twice, chunks(None))).unwrap().0;
    assert_same_drive(&found, &[bag_drive(), bag_drive()].concat());
}

#[test]
fn sorting_takes_less_memory_than_the_messages() {
    let filler = Message { data: vec![0; 3 << 20], ..scan("/rear", "laser", &blank(0.0, 0.1, 1)) };
    let drive = by_topic(logged(&bag_drive()));
    let all = std::iter::repeat_n((u64::MAX, &filler), 100)
        .chain(drive.iter().map(|(time, message)| ((time * 1e9) as u64, message)));
    let desk = Desk::new();
    desk.write("bag", logged_mcap_bytes(all, chunks(Some(Compression::Lz4))));
    desk.siren_within("-d 200000", "replay bag --scan-topic scan --out run").succeeded();
    assert_eq!(desk.table("run/trajectory.csv").len(), bag_drive().len());
}
