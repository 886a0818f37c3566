//! `siren replay` as a command: its run folder, its limits, and Ctrl-C.

use std::io::{BufRead, BufReader, Write};
use std::process::{Command, Stdio};

use siren_slam::internals::formats::run_folder;
use siren_slam::internals::geometry::{Point, Pose};
use siren_slam::internals::planning::StopReason;
use siren_slam::internals::run::Poses;

use crate::cli::desk::Desk;
use crate::log_bag_writer::{Message, chunks, mcap_bytes, messages, packed, scan, sqlite_bytes, tf};
use crate::log_bags::bag_drive;
use crate::log_drive::{blank, flaser_log, replay, robot_config, robot_filter_config};

#[test]
fn a_run_folder_has_a_row_per_scan_and_its_config_repeats_it() {
    let (desk, (readings, text)) = (Desk::new(), flaser_log());
    desk.write("a drive.log", text);
    desk.siren("replay 'a drive.log' --sigma-max 0.5").succeeded();
    let recorded = run_folder::read(&desk.path("runs/a-drive-replay-1")).unwrap();
    assert!(recorded.summary.stop_reason == StopReason::EndOfLog && recorded.summary.sigma_max == 0.5);
    assert_eq!(recorded.trajectory.len(), readings.len());

    desk.siren("replay 'a drive.log' --poses slam --config runs/*/config.yaml --out slam").succeeded();
    let slam = run_folder::read(&desk.path("slam")).unwrap();
    for ((at_recorded, at_slam), reading) in recorded.trajectory.iter().zip(&slam.trajectory).zip(&readings) {
        assert!((at_recorded.estimate() - reading.recorded.position).norm() < 1e-3);
        assert!(at_slam.position() == at_recorded.position() && at_slam.sigma == at_recorded.sigma);
    }
    assert!(
        slam.summary.sigma_max == 0.5 && (1e-6..0.03).contains(&slam.summary.pose_rmse_m.unwrap()),
        "{:?}",
        slam.summary
    );
}

#[test]
fn slam_takes_no_position_from_the_recorded_poses_but_the_first() {
    let (readings, mut moved) = (bag_drive(), bag_drive());
    moved[1..].iter_mut().for_each(|reading| reading.recorded.position += Point::new(3.0, -2.0));
    let [plain, moved] =
        [readings, moved].map(|drive| replay(&drive, &robot_config(), Poses::Slam).0.outcome);
    assert!(
        plain.trajectory.iter().zip(&moved.trajectory).all(|(one, other)| one.estimate() == other.estimate())
    );
}

#[test]
fn a_jump_of_odometry_is_named_and_left_out() {
    let mut readings = bag_drive();
    readings[12..].iter_mut().for_each(|reading| reading.odometry.odom_from_base.position.x += 500.0);
    let (run, notices) = replay(&readings, &robot_config(), Poses::Slam);
    assert!(matches!(&notices[..], [notice] if notice.contains("scan 13: odometry jumped")), "{notices:?}");
    assert!(run.outcome.summary.pose_rmse_m < Some(0.05));
}

#[test]
fn many_warnings_of_one_kind_do_not_hide_another() {
    let mut readings = bag_drive();
    (1..20).for_each(|index| readings[index].odometry.odom_from_base.position.x += 500.0 * index as f64);
    readings[30..].iter_mut().for_each(|reading| reading.scan.time -= 50.0);
    let notices = replay(&readings, &robot_config(), Poses::Slam).1;
    assert!(
        notices.len() == 6 && notices[4].contains("left out") && notices[5].contains("clock"),
        "{notices:?}"
    );
}

#[test]
fn equal_stamps_change_no_pose() {
    let sparse: Vec<_> = bag_drive().into_iter().take(11).step_by(9).collect();
    let mut equal = sparse.clone();
    equal[1].scan.time = equal[0].scan.time;
    for drive in [sparse, equal] {
        let (run, notices) = replay(&drive, &robot_config(), Poses::Slam);
        assert!(run.outcome.summary.pose_rmse_m < Some(0.03) && notices.is_empty(), "{notices:?}");
    }
}

#[test]
fn poses_that_differ_from_odometry_by_rounding_are_neither_corrections_nor_an_imu() {
    let mut plain = bag_drive();
    for (index, reading) in plain.iter_mut().enumerate() {
        reading.odometry.odom_from_base.yaw += 0.002 * index as f64;
        reading.recorded = reading.odometry.odom_from_base;
    }
    let mut rounded = plain.clone();
    rounded[1..]
        .iter_mut()
        .for_each(|reading| reading.recorded.yaw = (reading.recorded.yaw * 1e4).round() / 1e4);
    for config in [robot_config(), robot_filter_config()] {
        let [plain, rounded] = [&plain, &rounded].map(|drive| replay(drive, &config, Poses::Recorded).0);
        let mut rows = plain.outcome.trajectory.iter().zip(&rounded.outcome.trajectory);
        assert!(
            rounded.is_against_odometry && rows.all(|(one, other)| (one.sigma - other.sigma).abs() < 1e-5)
        );
    }
}

#[test]
fn past_a_limit_the_refusal_names_it() {
    let bag = |message: Message| [vec![message], messages(&bag_drive()[..2])].concat();
    let zeros = |length| Message { data: vec![0; length], ..scan("/scan", "laser", &blank(0.0, 0.1, 1)) };
    let flaser = |x: f64| format!("FLASER 2 1 1 {x} {x} 0 0 0 0 1 robot 1\n");
    let names: Vec<String> = (0..200).map(|index| index.to_string()).chain(["base_link".into()]).collect();
    let chain: Vec<_> =
        names.windows(2).map(|pair| (pair[0].as_str(), pair[1].as_str(), Pose::default())).collect();
    let huge_record = [mcap::MAGIC, &[5], &(1_u64 << 31).to_le_bytes(), &[0; 64]].concat();
    let cases: [(Vec<u8>, &str); 12] = [
        (b"FLASER 4000000000 1 1\n".into(), "the limit is 100000"),
        (vec![b'1'; 5 << 20], "the limit of 4 MiB"),
        ((flaser(0.0) + &flaser(1e9)).into(), "limit of 32768 cells"),
        ((flaser(0.0) + &flaser(3000.0)).into(), "limit of 64000000 cells"),
        (sqlite_bytes(&bag(scan("/scan", "laser", &blank(0.0, 1e-5, 100_001)))), "the limit is 100000"),
        (sqlite_bytes(&bag(scan("/scan", &"x".repeat(2000), &blank(0.0, 0.1, 9)))), "the limit is 1024"),
        (sqlite_bytes(&bag(tf("/tf", 100.0, &chain))), "the limit of 100 links"),
        (sqlite_bytes(&bag(zeros(5 << 20))), "the limit of 4 MiB"),
        (
            mcap_bytes(
                &bag(Message { data: packed(&vec![0; 1 << 20]).repeat(4000), ..zeros(0) }),
                chunks(None),
            ),
            "the limit of 4 MiB",
        ),
        (huge_record, "the limit of 256 MiB"),
        (packed(&vec![0; 1 << 20]).repeat(100_000), "the limit of 1000 times"),
        (packed(&packed(&sqlite_bytes(&bag(zeros(1))))), "the limit is once"),
    ];
    let desk = Desk::new();
    for (bytes, limit) in cases {
        desk.write("log", bytes);
        desk.siren_within("-t 1 -v 2000000", "replay log").failed(2, &[limit]);
    }
    assert!(!desk.path("runs").exists());
}

#[test]
fn a_log_is_streamed_and_ctrl_c_keeps_what_was_read() {
    let (folder, (_, text)) = (tempfile::tempdir().unwrap(), flaser_log());
    let mut command = Command::new(env!("CARGO_BIN_EXE_siren"));
    command.args(["replay", "/dev/stdin", "--out"]).arg(folder.path());
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap();
    let (mut input, said) = (child.stdin.take().unwrap(), BufReader::new(child.stderr.take().unwrap()));
    let endless = std::thread::spawn(move || while input.write_all(text.as_bytes()).is_ok() {});
    assert!(said.lines().any(|line| line.unwrap().contains("m driven")));
    assert!(
        Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    assert_eq!(child.wait().unwrap().code(), Some(1));
    endless.join().unwrap();
    let outcome = run_folder::read(folder.path()).unwrap();
    assert!(outcome.summary.stop_reason == StopReason::Interrupted && outcome.summary.explored_m2 > 5.0);
}
