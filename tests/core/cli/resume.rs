//! Checkpoints, and `siren explore --resume`.

use std::time::Duration;

use rand::{Rng, SeedableRng};
use siren_slam::internals::formats::{checkpoint, run_folder};

use super::desk::{Desk, ENDLESS, ROOM};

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
fn sigkill_at_50_random_moments_of_saving_leaves_a_checkpoint_that_loads() {
    let (desk, mut random) = (Desk::new(), rand_pcg::Pcg64Mcg::seed_from_u64(0));
    desk.siren(&format!("{ENDLESS} --set mission.max_duration_s=0.2 --out run")).succeeded();
    let (mut kills, mut in_mid_write) = (0, 0);
    // Each run goes on from what the one before it left.
    while kills < 50 || in_mid_write == 0 {
        let mut running = desk.start("explore --resume run --set mission.max_duration_s=0");
        running.wait_until(|| desk.path(PARTIAL).exists());
        std::thread::sleep(Duration::from_micros(random.random_range(0..1000)));
        drop(running);
        kills += 1;
        in_mid_write += usize::from(std::fs::remove_file(desk.path(PARTIAL)).is_ok());
        let saved = checkpoint::load(&desk.path("run")).unwrap();
        assert!(saved.slam.is_some() && saved.maps.is_some() && saved.planner.is_some());
        assert!(kills < 1000, "no kill fell within a write");
    }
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
