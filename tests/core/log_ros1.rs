//! ROS 1 bags: compression, order, old conventions of TF, and what may be missing.

use std::collections::BTreeMap;

use siren_slam::internals::sensing::Reading;

use crate::cli::desk::Desk;
use crate::log_bag_writer::chunks;
use crate::log_bags::bag_drive;
use crate::log_drive::{assert_same_drive, read, read_bytes};
use crate::log_ros1_writer::{
    COMPRESSIONS, Logged, bag_start, chunk, connection, count, open_chunk, record, ros1_bytes, ros1_messages,
};

fn all() -> Vec<Logged> {
    ros1_messages(&bag_drive(), true)
}

#[test]
fn every_compression_gives_the_drive_even_if_one_topic_follows_another() {
    let mut by_topic = all();
    by_topic.sort_by_key(|(_, message)| message.topic.clone());
    for compression in COMPRESSIONS {
        for messages in [&all(), &by_topic] {
            let (found, notices) = read_bytes(ros1_bytes(messages, compression, true)).unwrap();
            assert_same_drive(&found, &bag_drive());
            assert!(notices.is_empty(), "{notices:?}");
        }
    }
}

#[test]
fn a_mounting_that_is_repeated_on_tf_is_not_taken_for_the_robots_motion() {
    let on_odometry = |reading: Reading| Reading { recorded: reading.odometry.odom_from_base, ..reading };
    let mut messages = ros1_messages(&bag_drive(), false);
    let (found, notices) = read_bytes(ros1_bytes(&messages, "none", true)).unwrap();
    assert_same_drive(&found, &Vec::from_iter(bag_drive().into_iter().map(on_odometry)));
    assert!(notices.is_empty(), "{notices:?}");

    messages.retain(|(_, message)| message.topic != "/odom");
    let found = read_bytes(ros1_bytes(&messages, "none", true)).unwrap().0;
    assert!(found.len() == bag_drive().len() && found.iter().all(|reading| reading.odometry.is_absent));
}

#[test]
fn a_recorder_that_was_killed_loses_nothing_that_it_wrote() {
    for compression in COMPRESSIONS {
        let (found, notices) = read_bytes(ros1_bytes(&all(), compression, false)).unwrap();
        assert_same_drive(&found, &bag_drive());
        assert!(matches!(&notices[..], [notice] if notice.contains("no whole index")), "{notices:?}");
    }
}

#[test]
fn a_bag_that_is_cut_off_is_used_up_to_the_cut() {
    for compression in COMPRESSIONS {
        let bytes = ros1_bytes(&all(), compression, true);
        for (length, expected) in [(bytes.len() / 2, 15..23), (bytes.len() - 5, 39..40)] {
            let (found, notices) = read_bytes(&bytes[..length]).unwrap();
            assert!(expected.contains(&found.len()), "{compression}: {}", found.len());
            assert_same_drive(&found, &bag_drive()[..found.len()]);
            assert!(notices[0].contains("is cut off"), "{notices:?}");
        }
    }
}

#[test]
fn nothing_is_taken_from_a_chunk_that_fails_its_checksum() {
    for compression in ["bz2", "lz4"] {
        let mut bytes = ros1_bytes(&all(), compression, true);
        let starts = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"compression="));
        // Each chunk holds three scans. This byte lies near the end of the fifth chunk.
        let at = Vec::from_iter(starts)[5] - 40;
        bytes[at] ^= 0x10;
        let (found, notices) = read_bytes(bytes).unwrap();
        assert_same_drive(&found, &bag_drive()[..12]);
        assert!(notices[0].contains("damaged"), "{notices:?}");
    }
}

#[test]
fn a_folder_holds_the_parts_of_a_split_recording() {
    let desk = Desk::new();
    for (index, part) in all().chunks(10).enumerate() {
        desk.write(&format!("bags/drive_{index}.bag"), ros1_bytes(part, "lz4", true));
    }
    let (found, notices) = read(&desk.path("bags")).unwrap();
    assert_same_drive(&found, &bag_drive());
    assert!(matches!(&notices[..], [notice] if notice.contains("16 ROS 1 bags")), "{notices:?}");
}

#[test]
fn an_mcap_file_may_hold_ros_1_messages() {
    let mut writer = chunks(None).create(std::io::Cursor::new(vec![])).unwrap();
    for (_, message) in all() {
        let schema = writer.add_schema(message.kind, "ros1msg", b"").unwrap();
        let channel_id = writer.add_channel(schema, &message.topic, "ros1", &BTreeMap::new()).unwrap();
        let header = mcap::records::MessageHeader { channel_id, sequence: 0, log_time: 0, publish_time: 0 };
        writer.write_to_known_channel(&header, &message.data).unwrap();
    }
    writer.finish().unwrap();
    assert_same_drive(&read_bytes(writer.into_inner().into_inner()).unwrap().0, &bag_drive());
}

#[test]
fn what_cannot_be_read_is_named() {
    let no_scans = Vec::from_iter(all().into_iter().filter(|(_, message)| message.topic != "scan"));
    let encrypted = record(3, &[("encryptor", b"rosbag/AesCbcEncryptor")], &[]);
    for (bytes, cause) in [
        (ros1_bytes(&no_scans, "none", true), "its topics are: /odom, /rosout, /tf"),
        (ros1_bytes(&all(), "xz", true), "compression is `xz`"),
        (b"#ROSRECORD V1.2\n".into(), "not of format 2.0"),
        ([b"#ROSBAG V2.0\n", &encrypted[..]].concat(), "encrypted"),
        (b"#ROSBAG V2.0\n".into(), "cut off"),
    ] {
        let error = read_bytes(bytes).unwrap_err();
        assert!(error.cause.contains(cause), "{error}");
    }
}

#[test]
fn past_a_limit_the_refusal_is_quick_and_names_it() {
    let scan_of = |length: usize| {
        let mut empty = record(2, &[("conn", &count(0)), ("time", &[0; 8])], &[]);
        empty.splice(empty.len() - 4.., count(length));
        [connection(0, "/scan", "sensor_msgs/LaserScan"), empty].concat()
    };
    let connections = Vec::from_iter((0..70_000).flat_map(|id| connection(id, "/a", "b")));
    let desk = Desk::new();
    for (body, limit) in [
        (chunk("lz4", &[scan_of(5 << 20), vec![0; 5 << 20]].concat()), "the limit of 4 MiB"),
        (open_chunk("bz2", &scan_of(1 << 30)), "the limit of 1000 times"),
        ([open_chunk("lz4", &scan_of(1 << 30)), vec![0; 2 << 20]].concat(), "the limit of 256 MiB"),
        (chunk("none", &connections), "the limit of 65536"),
    ] {
        desk.write("big.bag", [bag_start(0, 0, 0), body].concat());
        desk.siren_within("-t 1 -v 2000000", "replay big.bag").failed(2, &[limit]);
    }
}
