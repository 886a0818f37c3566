//! The layouts of PointCloud2 that are read, and those that are refused.

use proptest::prelude::*;
use siren_slam::internals::sensing::{
    Cloud, CloudError, CloudLayout, Flattener, MAX_FIELDS, Measurement, PointField, ScanMerger, transform,
};

use crate::log_drive::robot_config;
use crate::support::seeded;

const POINTS: [[f32; 3]; 6] = [
    [1.0, 2.0, 0.5],
    [f32::NAN; 3],
    [-0.25, 4.0, -1.5],
    [0.0; 3],
    [3.0, f32::INFINITY, 1.0],
    [0.0, 0.0, 2.0],
];

fn field(name: &str, offset: u32, datatype: u8) -> PointField {
    PointField { name: name.into(), offset, datatype }
}

/// The points in rows of a width, behind an odd byte and with z first. Padding is filled with ones.
fn encode(width: u32, is_double: bool, is_bigendian: bool, padding: u32) -> (CloudLayout, Vec<u8>) {
    let (size, datatype) = if is_double { (8, 8) } else { (4, 7) };
    let coordinates =
        ["z", "x", "y"].into_iter().zip(0..).map(|(name, at)| field(name, 1 + at * size, datatype));
    let fields = [field("ring", 0, 2)].into_iter().chain(coordinates).collect();
    let (point_step, mut data) = (3 * size + 3, vec![]);
    for row in POINTS.chunks(width as usize) {
        for [x, y, z] in row {
            data.push(9);
            for value in [z, x, y] {
                let mut bytes: Vec<u8> = if is_double {
                    f64::from(*value).to_le_bytes().into()
                } else {
                    value.to_le_bytes().into()
                };
                if is_bigendian {
                    bytes.reverse();
                }
                data.extend(bytes);
            }
            data.extend([0xff; 2]);
        }
        data.extend(vec![0xff; padding as usize]);
    }
    let row_step = width * point_step + padding;
    (CloudLayout { height: 6 / width, width, fields, is_bigendian, point_step, row_step }, data)
}

#[test]
fn every_layout_gives_the_points_that_are_present() {
    for (case, width) in (0..8).flat_map(|case| [1, 3, 6].map(|width| (case, width))) {
        let (layout, data) = encode(width, case & 1 > 0, case & 2 > 0, 5 * (case >> 2));
        let points = Cloud::decode(7.0, &layout, &data).unwrap().points;
        assert_eq!(points, [POINTS[0], POINTS[2], POINTS[5]], "{layout:?}");
    }
    let (one_row, data) = encode(6, false, false, 0);
    assert_eq!(Cloud::decode(0.0, &CloudLayout { row_step: 0, ..one_row }, &data).unwrap().points.len(), 3);
    assert_eq!(Cloud::decode(0.0, &CloudLayout::default(), &[]), Ok(Cloud::default()));
}

#[test]
fn a_layout_that_cannot_be_true_is_refused_by_its_cause() {
    let (good, data) = encode(3, false, false, 0);
    let refusal = |change: fn(&mut CloudLayout)| {
        let mut layout = good.clone();
        change(&mut layout);
        Cloud::decode(0.0, &layout, &data).unwrap_err()
    };
    let most = u64::from(u32::MAX).pow(2);
    assert_eq!(refusal(|to| (to.width, to.height) = (u32::MAX, u32::MAX)), CloudError::TooManyPoints(most));
    assert_eq!(refusal(|to| to.fields.resize(MAX_FIELDS + 1, field("t", 0, 2))), CloudError::TooManyFields);
    assert_eq!(refusal(|to| to.fields[1].name = "depth".into()), CloudError::NoField("z"));
    assert_eq!(refusal(|to| to.fields[2].datatype = 3), CloudError::NotFloat("x", 3));
    assert_eq!(refusal(|to| to.fields[3].offset = u32::MAX), CloudError::FieldOutsidePoint("y", 15));
    assert_eq!(refusal(|to| to.point_step = 0), CloudError::FieldOutsidePoint("x", 0));
    assert_eq!(refusal(|to| to.row_step = 44), CloudError::ShortRow(44, 45));
    assert_eq!(refusal(|to| to.height = 1_000_000), CloudError::ShortData(90, 45_000_000));
}

/// Mostly the good value, and else a small or any number.
fn around(good: u32) -> impl Strategy<Value = u32> {
    prop_oneof![12 => Just(good), 2 => 0..40_u32, 1 => any::<u32>()]
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn any_bytes_are_refused_or_make_a_sound_scan(
        [height, width, point_step, row_step] in [around(4), around(16), around(16), around(256)],
        offsets in [around(0), around(4), around(8)],
        datatype in prop_oneof![6 => Just(7_u8), 2 => Just(8), 1 => any::<u8>()],
        is_bigendian in prop::bool::weighted(0.2),
        numbers in prop::collection::vec(prop_oneof![8 => -6.0..6.0_f32, 1 => any::<u32>().prop_map(f32::from_bits)], 250..270),
        rotation in prop::array::uniform4(-1.0..1.0_f64),
    ) {
        let fields = ["x", "y", "z"].into_iter().zip(offsets).map(|(name, at)| field(name, at, datatype)).collect();
        let layout = CloudLayout { height, width, fields, is_bigendian, point_step, row_step };
        let data = Vec::from_iter(numbers.iter().flat_map(|number| number.to_le_bytes()));
        let (Ok(cloud), Some(mounting)) = (Cloud::decode(1.0, &layout, &data), transform([0.1, 0.0, 0.4], rotation))
        else {
            return Ok(());
        };
        prop_assert!(cloud.points.len() <= data.len() / 4 && cloud.points.as_flattened().iter().all(|v| v.is_finite()));
        let params = robot_config().scan;
        if let Ok(raw) = Flattener::new(&params, 0).mount(Measurement::Cloud(cloud), &mounting) {
            let scan = ScanMerger::new(&params).merge(raw, |_, _| None).unwrap();
            prop_assert!(scan.has_sound_header() && scan.ranges.len() <= 1440);
            prop_assert!(scan.ranges.iter().all(|range| !range.is_finite() || (0.0..=scan.range_max).contains(range)));
        }
    }
}
