//! CARMEN logs that gzip or bzip2 has packed.

use std::io::Write;

use crate::log_drive::{assert_same_drive, flaser_log, read_bytes};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(vec![], flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn bzip2(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = bzip2::write::BzEncoder::new(vec![], bzip2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

type Packer = fn(&[u8]) -> Vec<u8>;
const PACKERS: [Packer; 2] = [gzip, bzip2];

#[test]
fn it_reads_as_the_plain_log_does_in_one_stream_or_several() {
    let text = flaser_log().1.into_bytes();
    let plain = read_bytes(&text).unwrap().0;
    for pack in PACKERS {
        for bytes in [pack(&text), text.chunks(5000).flat_map(pack).collect()] {
            let (readings, notices) = read_bytes(bytes).unwrap();
            assert_same_drive(&readings, &plain);
            assert!(notices.is_empty(), "{notices:?}");
        }
    }
}

#[test]
fn one_that_is_cut_off_gives_its_start_and_says_so() {
    let text = flaser_log().1.into_bytes();
    let plain = read_bytes(&text).unwrap().0;
    for pack in PACKERS {
        let bytes: Vec<u8> = text.chunks(20_000).flat_map(pack).collect();
        let (readings, notices) = read_bytes(&bytes[..bytes.len() * 2 / 3]).unwrap();
        assert!((5..plain.len()).contains(&readings.len()), "{}", readings.len());
        assert_same_drive(&readings, &plain[..readings.len()]);
        assert!(notices.iter().any(|notice| notice.contains("cut off or damaged")), "{notices:?}");
        assert!(read_bytes(&bytes[..12]).unwrap_err().to_string().contains("cut off or damaged"));
    }
}

#[test]
fn a_bomb_and_a_packed_bag_are_named() {
    let refusal = |bytes: Vec<u8>| read_bytes(bytes).unwrap_err().to_string();
    let comments = [vec![b'#'; 1 << 20], vec![b'\n']].concat();
    assert!(refusal(bzip2(&comments).repeat(100)).contains("the limit of 1000 times"));
    assert!(refusal(gzip(b"SQLite format 3\0 and so on")).contains("unpack it first"));
}
