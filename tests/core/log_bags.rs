//! ROS 2 bags: storage, topics, frames, and what may be missing.

use std::fs;

use siren_slam::internals::formats::log::Topics;
use siren_slam::internals::geometry::Pose;
use siren_slam::internals::sensing::{Reading, Scan};

use crate::log_bag_writer::{
    Message, chunks, every_form, mcap_bytes, messages, sqlite_bytes, tf, write_sqlite,
};
use crate::log_drive::{assert_same_drive, blank, drive, read, read_bytes, read_with};

pub fn bag_drive() -> Vec<Reading> {
    drive(|_| Scan { base_from_sensor: Pose::new(-0.1, 0.05, 3.0), ..blank(0.0, 0.0175, 360) })
}

fn without(topics: &[&str]) -> Vec<Message> {
    messages(&bag_drive()).into_iter().filter(|message| !topics.contains(&message.topic.as_str())).collect()
}

#[track_caller]
fn assert_one_notice(notices: &[String], words: &str) {
    assert!(matches!(notices, [notice] if notice.contains(words)), "{notices:?}");
}

#[test]
fn every_storage_and_compression_gives_the_drive() {
    for bytes in every_form(&without(&[])) {
        let (found, notices) = read_bytes(bytes).unwrap();
        assert_same_drive(&found, &bag_drive());
        assert!(notices.is_empty());
    }
}

#[test]
fn a_split_bag_is_read_in_order_with_its_metadata_or_without() {
    let (folder, all) = (tempfile::tempdir().unwrap(), without(&[]));
    let (metadata, mut text) = (folder.path().join("metadata.yaml"), String::new());
    for (index, part) in all.chunks(10).enumerate() {
        write_sqlite(&folder.path().join(format!("bag_{index}.db3")), part);
        text += &format!("    - bag_{index}.db3\r\n");
    }
    let (found, notices) = read(folder.path()).unwrap();
    assert_same_drive(&found, &bag_drive());
    assert_one_notice(&notices, "metadata.yaml");

    fs::write(&metadata, format!("\u{feff}rosbag2_bagfile_information:\r\n  relative_file_paths:\r\n{text}"))
        .unwrap();
    assert_eq!(read(folder.path()).unwrap(), (found.clone(), vec![]));
    assert_eq!(read(&metadata).unwrap(), (found, vec![]));
    fs::remove_file(folder.path().join("bag_5.db3")).unwrap();
    assert!(read(folder.path()).unwrap().1[0].contains("bag_5.db3 is missing"));
}

#[test]
fn without_tf_the_odometry_topic_serves_and_the_mounting_is_named_as_missing() {
    let on_odometry = |reading: Reading| Reading { recorded: reading.odometry.odom_from_base, ..reading };
    let mut expected: Vec<_> = bag_drive().into_iter().map(on_odometry).collect();
    let (found, notices) = read_bytes(sqlite_bytes(&without(&["/tf"]))).unwrap();
    assert_same_drive(&found, &expected);
    assert!(notices.is_empty());

    let (found, notices) = read_bytes(sqlite_bytes(&without(&["/tf", "/tf_static"]))).unwrap();
    expected.iter_mut().for_each(|reading| reading.scan.base_from_sensor = Pose::default());
    assert_same_drive(&found, &expected);
    assert_one_notice(&notices, "no TF from `base_link` to `laser`");

    let (found, notices) = read_bytes(sqlite_bytes(&without(&["/odom", "/tf_static"]))).unwrap();
    assert!(found.iter().all(|reading| !reading.odometry.is_absent));
    assert_one_notice(&notices, "no TF from `base_link` to `laser`");
}

#[test]
fn a_bag_with_no_scans_is_refused_with_its_topics() {
    let error = read_bytes(sqlite_bytes(&without(&["/scan"]))).unwrap_err();
    assert!(
        error.cause.contains("no LaserScan or PointCloud2 messages; its topics are: /odom, /tf"),
        "{error}"
    );
}

#[test]
fn a_bag_that_is_cut_off_is_used_up_to_the_cut() {
    let long: Vec<_> = (0..4)
        .flat_map(|_| bag_drive())
        .zip(0..)
        .map(|(mut reading, index)| {
            reading.scan.time = f64::from(index);
            reading
        })
        .collect();
    for bytes in every_form(&messages(&long)) {
        let (found, notices) = read_bytes(&bytes[..bytes.len() * 9 / 10]).unwrap();
        assert!((30..long.len()).contains(&found.len()), "{}", found.len());
        assert_same_drive(&found, &long[..found.len()]);
        assert!(notices[0].contains("is cut off"), "{notices:?}");
    }
}

#[test]
fn a_bad_length_in_an_mcap_file_costs_only_what_follows() {
    let (all, whole) = (without(&[]), mcap_bytes(&without(&[]), chunks(None)));
    let late_scan = &all[all.len() - 3].data;
    // A record's length is 8 bytes, and 22 more lie before a message's data.
    let at = whole.windows(late_scan.len()).position(|bytes| bytes == late_scan).unwrap() - 30;
    for length in [u64::MAX - 100, 22 + late_scan.len() as u64 + 600] {
        let (found, notices) =
            read_bytes([&whole[..at], &length.to_le_bytes(), &whole[at + 8..]].concat()).unwrap();
        assert_same_drive(&found, &bag_drive()[..38]);
        assert!(notices[0].contains("cut off or damaged"), "{notices:?}");
    }
}

#[test]
fn an_unclear_choice_of_topic_lists_them_and_a_flag_settles_it() {
    let rear = without(&["/tf", "/tf_static", "/odom"])
        .into_iter()
        .map(|one| Message { topic: "/rear".into(), ..one });
    let file = tempfile::NamedTempFile::new().unwrap();
    write_sqlite(file.path(), &without(&[]).into_iter().chain(rear).collect::<Vec<_>>());
    assert!(read(file.path()).unwrap_err().cause.contains("choose one with --scan-topic: /rear, /scan"));
    let chosen =
        |scan: &str| Topics { scan: Some(scan.into()), odometry: Some("/odom".into()), ..Topics::default() };
    assert_same_drive(&read_with(file.path(), &chosen("scan")).unwrap().0, &bag_drive());
    assert!(read_with(file.path(), &chosen("/scna")).unwrap_err().cause.contains("/rear, /scan"));
}

#[test]
fn a_namespace_has_its_own_tf() {
    let mut all = without(&[]);
    all.iter_mut().for_each(|message| message.topic.insert_str(0, "/robot1"));
    all.insert(0, tf("/robot2/tf_static", 0.0, &[("base_link", "laser", Pose::new(9.0, 9.0, 0.0))]));
    assert_same_drive(&read_bytes(sqlite_bytes(&all)).unwrap().0, &bag_drive());
}

#[test]
fn damaged_messages_and_scans_without_a_pose_are_counted() {
    let mut all = without(&["/odom"]);
    all[11].data.truncate(100);
    all.remove(2);
    let (found, notices) = read_bytes(mcap_bytes(&all, chunks(None))).unwrap();
    assert_eq!(found.len(), bag_drive().len() - 2);
    assert!(
        notices[0].contains("1 damaged") && notices[1].contains("1 of 38 scans have no pose"),
        "{notices:?}"
    );
}

#[test]
fn a_late_transform_costs_no_scan_its_pose() {
    // The bag holds a scan and then its TF. Here TF leads by one scan, and comes again 2 s late.
    let all = without(&["/odom"]);
    let (scans, links): (Vec<_>, Vec<_>) = all[1..].iter().cloned().partition(|one| one.topic == "/scan");
    let mut bag = vec![all[0].clone(), links[0].clone()];
    for (index, scan) in scans.into_iter().enumerate() {
        bag.extend(links.get(index + 1).cloned());
        if (3..links.len() - 1).contains(&index) {
            bag.push(links[index - 3].clone());
        }
        bag.push(scan);
    }
    let (found, notices) = read_bytes(sqlite_bytes(&bag)).unwrap();
    assert_same_drive(&found, &bag_drive());
    assert!(notices.is_empty(), "{notices:?}");
}
