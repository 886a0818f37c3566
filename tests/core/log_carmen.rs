//! CARMEN logs, as loggers and editors leave them.

use siren_slam::internals::geometry::Pose;
use siren_slam::internals::run::Poses;
use siren_slam::internals::sensing::{Odometry, Reading, Scan};

use crate::log_drive::{
    assert_same_drive, blank, drive, flaser_log, pose_words, read_bytes, replay, robot_config, words,
};

/// ROBOTLASER1 lines, from a sensor that sits ahead of the centre and states a maximum of 50 m.
pub fn robot_laser_log(readings: &[Reading]) -> String {
    let line = |Reading { scan, recorded, .. }: &Reading| {
        let (first, step, count) = (scan.angle_min, scan.angle_increment, scan.ranges.len());
        let poses = pose_words([*recorded * scan.base_from_sensor, *recorded]);
        let ranges = words(&scan.ranges);
        format!(
            "ROBOTLASER1 0 {first} 4 {step} 50 0.1 0 {count} {ranges} 0 {poses} 0 0 0 0 0 {} x 1\n",
            scan.time
        )
    };
    readings.iter().map(line).collect()
}

pub fn offset_drive() -> Vec<Reading> {
    let readings = drive(|_| Scan { base_from_sensor: Pose::new(0.2, 0.0, 0.0), ..blank(-2.0, 0.02, 200) });
    readings
        .into_iter()
        .map(|reading| Reading { odometry: Odometry::new(reading.recorded, None), ..reading })
        .collect()
}

#[test]
fn both_kinds_of_line_give_the_drive_and_other_lines_are_passed_over() {
    let others = "# comment\nPARAM robot_width 0.5 nohost 0\nODOM 0 0 0 0 0 0 1 robot 1\nVERTEX2 0 1 2 3\n";
    for (readings, text) in [flaser_log(), (offset_drive(), robot_laser_log(&offset_drive()))] {
        let (found, notices) = read_bytes(format!("{others}{text}{others}")).unwrap();
        assert_same_drive(&found, &readings);
        assert!(notices.is_empty());
    }
}

#[test]
fn a_flaser_line_of_400_or_401_beams_spans_100_degrees_unless_the_log_says_otherwise() {
    for (beams, parameter, step) in
        [(400, "", 0.25), (401, "", 0.25), (401, "PARAM laser_front_laser_resolution 0.5", 0.5)]
    {
        let text = format!("{parameter}\nFLASER {beams} {} 0 0 0 0 0 0 1 robot 1\n", words(&vec![2; beams]));
        let scan = read_bytes(text).unwrap().0.remove(0).scan;
        assert!((scan.angle(0).to_degrees() + 200.0 * step).abs() < 1e-9 && scan.angle(200).abs() < 1e-9);
    }
}

#[test]
fn a_log_as_an_editor_saves_it_gives_the_clean_files_result() {
    let (readings, text) = flaser_log();
    let utf_16 =
        |order: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(order).collect();
    let variants: [Vec<u8>; 7] = [
        format!("\u{feff}{text}").into(),
        text.replace('\n', "\r\n").into(),
        text.replace('\n', " \r\r  ").replace(' ', "\t").into(),
        text.trim_end().into(),
        [b"# Gr\xfc\xdfe\n", text.as_bytes()].concat(),
        utf_16(u16::to_le_bytes),
        utf_16(u16::to_be_bytes),
    ];
    variants.iter().for_each(|bytes| assert_same_drive(&read_bytes(bytes).unwrap().0, &readings));
}

#[test]
fn time_may_step_back_and_no_returns_may_exceed_the_stated_maximum() {
    let mut readings = offset_drive();
    readings[5].scan.time -= 0.8;
    readings[20..].iter_mut().for_each(|reading| reading.scan.time -= 60.0);
    readings.iter_mut().for_each(|reading| reading.scan.ranges[..2].copy_from_slice(&[81.8, 50.0]));
    let (found, mut config) = (read_bytes(robot_laser_log(&readings)).unwrap().0, robot_config());
    assert_same_drive(&found, &readings);

    (config.scan.max_range_m, config.scan.clear_without_return) = (10.0, false);
    let (run, notices) = replay(&found, &config, Poses::Slam);
    let (rows, summary) = (&run.outcome.trajectory, &run.outcome.summary);
    assert!(rows.len() == readings.len() && rows.is_sorted_by_key(|row| row.t) && summary.duration_s == 18.5);
    assert!(summary.explored_m2 < 17.0 && summary.pose_rmse_m < Some(0.03), "{summary:?}");
    assert_eq!(notices.iter().filter(|notice| notice.contains("scan 21: the clock jumps back")).count(), 1);
}

#[test]
fn a_log_that_is_cut_off_is_used_up_to_the_cut() {
    let (readings, text) = flaser_log();
    for (cut, padding) in [(8, 0), (60, 0), (900, 0), (900, 4096)] {
        let (found, notices) =
            read_bytes(text[..text.len() - cut].to_string() + &"\0".repeat(padding)).unwrap();
        assert_same_drive(&found, &readings[..readings.len() - 1]);
        assert!(matches!(&notices[..], [notice] if notice.contains("line 39") && notice.contains("cut off")));
    }
}

#[test]
fn a_faulty_log_is_refused_with_its_line_and_cause() {
    let good = "FLASER 2 1.5 1.5 0 0 0 0 0 0 1 robot 1\n";
    let faults = [
        ("FLASER 2 1,5 1,5 0 0 0 0 0 0 1 robot 1", "expected a range, found `1,5`"),
        ("FLASER 1 1.5 1.5 0 0 0 0 0 0 1 robot 1", "is the number of ranges right?"),
        ("FLASER 3 1.5 1.5 0 0 0 0 0 0 1 robot 1", "is the number of ranges right?"),
        ("FLASER 2 1.5 1.5 nan 0 0 0 0 0 1 robot 1", "expected a pose's x, found `nan`"),
        ("FLASER 2 1.5", "the line ends where a range should be"),
    ];
    for (line, cause) in faults {
        let error = read_bytes(format!("{good}{line}\n{good}")).unwrap_err();
        assert!(error.line == Some(2) && error.cause.contains(cause), "{error}");
    }
    for (bytes, cause) in [(&b""[..], "neither"), (b"PK\x03\x04", "unpack it")] {
        assert!(read_bytes(bytes).unwrap_err().cause.contains(cause));
    }
}
