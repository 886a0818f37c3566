//! TF in version 2 of CDR, in the three layouts that DDS implementations write.

use siren_slam::internals::geometry::Pose;
use siren_slam::internals::sensing::Reading;

use crate::log_bag_writer::{Message, messages, sqlite_bytes};
use crate::log_bags::bag_drive;
use crate::log_drive::{assert_same_drive, read_bytes};

/// One transform from `base_link` to `laser`, of (1, 2, 0) with no turn, as Cyclone DDS's pycdr2 1.0.0 writes it.
const FROM_CYCLONE: [&str; 4] = [
    // Final types, little-endian and big-endian.
    "00070000 60000000 01000000 07000000 0065cd1d 0a000000 62617365 5f6c696e 6b000000 06000000 6c617365 \
     72000000 00000000 0000f03f 00000000 00000040 00000000 00000000 00000000 00000000 00000000 00000000 \
     00000000 00000000 00000000 0000f03f",
    "00060000 00000060 00000001 00000007 1dcd6500 0000000a 62617365 5f6c696e 6b000000 00000006 6c617365 \
     72000000 3ff00000 00000000 40000000 00000000 00000000 00000000 00000000 00000000 00000000 00000000 \
     00000000 00000000 3ff00000 00000000",
    // Appendable types, in the same two orders.
    "00090000 7c000000 78000000 01000000 70000000 1a000000 08000000 07000000 0065cd1d 0a000000 62617365 \
     5f6c696e 6b000000 06000000 6c617365 72000000 40000000 18000000 00000000 0000f03f 00000000 00000040 \
     00000000 00000000 20000000 00000000 00000000 00000000 00000000 00000000 00000000 00000000 0000f03f",
    "00080000 0000007c 00000078 00000001 00000070 0000001a 00000008 00000007 1dcd6500 0000000a 62617365 \
     5f6c696e 6b000000 00000006 6c617365 72000000 00000040 00000018 3ff00000 00000000 40000000 00000000 \
     00000000 00000000 00000020 00000000 00000000 00000000 00000000 00000000 00000000 3ff00000 00000000",
];

/// Those four, and the first without the size of its sequence, which is how Connext writes by default.
pub fn xcdr2_mountings() -> Vec<Vec<u8>> {
    let words =
        |text: &'static str| text.split_whitespace().map(|word| u32::from_str_radix(word, 16).unwrap());
    let mut all: Vec<Vec<u8>> =
        FROM_CYCLONE.map(|text| words(text).flat_map(u32::to_be_bytes).collect()).into();
    all.push([&all[0][..4], &all[0][8..]].concat());
    all
}

/// A drive whose `/tf_static` holds these bytes.
pub fn with_mounting(readings: &[Reading], data: &[u8]) -> Vec<Message> {
    let mut all = messages(readings);
    all[0].data = data.into();
    all
}

#[test]
fn each_layout_gives_the_mounting() {
    let mut expected = bag_drive();
    expected.iter_mut().for_each(|reading| reading.scan.base_from_sensor = Pose::new(1.0, 2.0, 0.0));
    for data in xcdr2_mountings() {
        let (found, notices) = read_bytes(sqlite_bytes(&with_mounting(&bag_drive(), &data))).unwrap();
        assert_same_drive(&found, &expected);
        assert!(notices.is_empty(), "{notices:?}");
    }
}

#[test]
fn a_message_that_is_cut_short_is_counted_as_damaged() {
    for data in xcdr2_mountings() {
        let all = with_mounting(&bag_drive(), &data[..data.len() - 8]);
        let notices = read_bytes(sqlite_bytes(&all)).unwrap().1;
        assert!(notices.iter().any(|notice| notice.contains("1 damaged")), "{notices:?}");
    }
}
