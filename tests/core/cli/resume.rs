//! Checkpoints, and `siren explore --resume`.

use std::os::unix::fs::MetadataExt;
use std::time::Duration;

use rand::{Rng, SeedableRng};
use siren_slam::internals::formats::{checkpoint, run_folder};

use super::desk::{Desk, ENDLESS, ROOM};
use crate::log_drive::flaser_log;
use crate::map::{contents, file_of};

const CHECKPOINT: &str = "run/checkpoint.json.zst";
const PARTIAL: &str = "run/.checkpoint.json.zst.partial";

#[test]
fn a_killed_run_goes_on_to_the_end_with_its_map_and_its_path() {
    let desk = Desk::new();
    let saved =
        || checkpoint::load(&desk.path("run")).ok().and_then(|saved| saved.trajectory).unwrap_or_default();
    let mut running = desk.start(&format!("{ENDLESS} --set sim.period_s=0.1 --out run"));
    running.wait_until(|| saved().len() > 5);
    drop(running);
    let before = saved();

    let faster = "--set robot.max_speed_m_s=0.3 --set sim.range_m=5 --set checkpoint.period_s=10";
    desk.siren(&format!("explore --resume run {faster}")).succeeded();
    let after = run_folder::read(&desk.path("run")).unwrap();
    assert_eq!((after.summary.stop_reason.name(), after.summary.landmarks), ("explored", 2));
    assert!(after.summary.coverage.unwrap() > 0.95 && after.summary.pose_rmse_m.unwrap() < 0.2);
    assert!(
        before
            .iter()
            .zip(&after.trajectory)
            .all(|(old, new)| (old.position() - new.position()).norm() < 1e-4)
    );
    assert!(after.trajectory.len() > before.len() && after.trajectory.is_sorted_by(|a, b| a.t <= b.t));
}

#[test]
fn a_second_outing_may_start_elsewhere_and_leave_the_first_folder_alone() {
    let desk = Desk::new();
    desk.siren(&format!("{ROOM} --set mission.max_distance_m=0.3 --out first")).succeeded();
    let before = desk.files("first");
    desk.siren("explore --resume first --start 4,0,3 --out second").succeeded();
    assert!(desk.files("first") == before);
    // Neither outing sees the whole room, and the way between them is no travel.
    assert!(desk.figure("first", "coverage") < 0.7 && desk.figure("second", "coverage") > 0.95);
    assert!(desk.figure("second", "path_m") < 2.0);

    desk.siren("explore --resume first --set mapping.cell_size_m=0.2")
        .failed(2, &["mapping.cell_size_m=0.1"]);
    desk.write("first/checkpoint.json.zst", &before["checkpoint.json.zst"][..500]);
    desk.siren("explore --resume first").failed(2, &["checkpoint.json.zst", "damaged"]);
}

#[test]
fn sigkill_at_100_random_moments_of_saving_leaves_a_checkpoint_that_loads() {
    let (desk, mut random) = (Desk::new(), rand_pcg::Pcg64Mcg::seed_from_u64(0));
    desk.siren(&format!("{ENDLESS} --set mission.max_duration_s=0.2 --out run")).succeeded();
    let file = || std::fs::metadata(desk.path(CHECKPOINT)).unwrap();
    let (mut kills, mut in_mid_write, mut among_appends, mut saved_until) = (0, 0, 0, 0.0);
    // Each run goes on from what the one before it left. Its first save replaces the file, and the others append.
    while kills < 100 || in_mid_write == 0 {
        let old = file().ino();
        let mut running = desk.start("explore --resume run --set mission.max_duration_s=0");
        if kills % 2 == 0 {
            running.wait_until(|| desk.path(PARTIAL).exists() || file().ino() != old);
        } else {
            running.wait_until(|| file().ino() != old);
            let length = file().len();
            running.wait_until(|| file().len() != length);
        }
        std::thread::sleep(Duration::from_micros(random.random_range(0..1000)));
        drop(running);
        kills += 1;
        in_mid_write += usize::from(std::fs::remove_file(desk.path(PARTIAL)).is_ok());
        among_appends += usize::from(contents(&desk.bytes(CHECKPOINT)).len() > 1);
        let saved = checkpoint::load(&desk.path("run")).unwrap();
        assert!(saved.slam.is_some() && saved.grids.is_some() && saved.planner.is_some());
        let time = saved.trajectory.unwrap().last().unwrap().t;
        assert!(time >= saved_until, "the run has gone back from {saved_until} s to {time} s");
        saved_until = time;
        assert!(kills < 1000, "no kill fell within a write");
    }
    println!("of {kills} kills, {in_mid_write} fell within a replacement and {among_appends} among appends");
    assert!(among_appends >= 40);
}

/// A limit on the size of files stands for the full disk: a write stops part of the way, and then fails.
#[test]
fn a_full_disk_gives_an_error_and_keeps_the_last_checkpoint_and_folder() {
    let desk = Desk::new();
    desk.siren(&format!("{ROOM} --set mission.max_distance_m=1 --out run")).succeeded();
    let before = desk.files("run");
    for period_s in [0.001, 1000.0] {
        let arguments =
            format!("explore --resume run --set sim.period_s=0.005 --set checkpoint.period_s={period_s}");
        desk.siren_within("-f 1", &arguments).failed(1, &[CHECKPOINT, "any earlier one is kept"]);
        assert!(desk.files("run") == before);
    }
}

#[test]
fn a_disk_that_fills_during_an_append_keeps_every_save_before_it() {
    let desk = Desk::new();
    desk.siren_within("-f 24", &format!("{ENDLESS} --out run"))
        .failed(1, &[CHECKPOINT, "any earlier one is kept"]);
    let bytes = desk.bytes(CHECKPOINT);
    let records = contents(&bytes);
    assert!(
        records.len() > 2 && bytes.len() > 16 << 10,
        "{} records in {} bytes",
        records.len(),
        bytes.len()
    );
    assert!(file_of(&records) == bytes, "a piece of the failed record is left");

    let last: serde_json::Value = serde_json::from_slice(&records[records.len() - 1]).unwrap();
    let saved = checkpoint::load(&desk.path("run")).unwrap();
    assert_eq!(serde_json::json!(saved.slam.unwrap().pose), last["slam"]["pose"]);
    desk.siren("explore --resume run --set mission.max_duration_s=0.2").succeeded();
    let time = saved.trajectory.unwrap().last().unwrap().t;
    assert!(time > 0.0 && desk.figure("run", "duration_s") > time + 0.15);
}

#[test]
fn a_robot_explores_on_from_a_replay() {
    let desk = Desk::new();
    // The room of the log, in pixels of 5 cm from (-2, -2).
    let is_floor = |x: i32, y: i32| x.min(y) >= 11 && ((x < 101 && y < 53) || (x < 65 && y < 91));
    let pixels = (0..110 * 110).map(|index| if is_floor(index % 110, 109 - index / 110) { 254 } else { 0 });
    desk.write("room.pgm", Vec::from_iter(b"P5 110 110 255 ".iter().copied().chain(pixels)));
    let yaml = "image: room.pgm\nresolution: 0.05\norigin: [-2, -2, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196\n";
    desk.write("room.yaml", yaml);
    // In its first scans the robot has seen only one arm of the room.
    desk.write("drive.log", Vec::from_iter(flaser_log().1.lines().take(10)).join("\n") + "\n");
    for poses in ["recorded", "slam"] {
        desk.siren(&format!("replay drive.log --poses {poses} --out run")).succeeded();
        desk.siren("explore --resume run --out on").failed(2, &["names no world"]);
        desk.siren("explore room.yaml --resume run --planner pps1 --out on").succeeded();
        let [before, after] = ["run", "on"].map(|folder| run_folder::read(&desk.path(folder)).unwrap());
        let summary = &after.summary;
        assert!(
            summary.explored_m2 > before.summary.explored_m2 + 2.0 && summary.coverage > Some(0.95),
            "{summary:?}"
        );
        assert!(summary.pose_rmse_m < Some(0.05) && summary.wall_error_m < Some(0.1), "{poses}: {summary:?}");
        assert!(
            after.trajectory.len() > before.trajectory.len()
                && after.trajectory.is_sorted_by(|a, b| a.t <= b.t)
        );
        assert!(
            before
                .trajectory
                .iter()
                .zip(&after.trajectory)
                .all(|(old, new)| (old.estimate() - new.position()).norm() < 1e-4)
        );

        let [old, new] =
            ["run", "on"].map(|folder| checkpoint::load(&desk.path(folder)).unwrap().slam.unwrap().map);
        assert!(old.graph().nodes().iter().all(|node| new.graph().contains(node.id)));
        assert!(summary.verdict.as_ref().unwrap().faults.is_empty(), "{poses}: {summary:?}");
        assert!(new.graph().nodes().iter().all(|node| !node.location.is_lost()), "{poses}");
    }
}
