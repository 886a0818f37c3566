//! `siren explore` and its run folder.

use siren_slam::internals::formats::{map_server, run_folder};
use siren_slam::internals::geometry::{Cell, Point};
use siren_slam::internals::uncertainty::Score;

use super::desk::{Desk, ENDLESS, ROOM};
use crate::support::assert_close;

#[test]
fn a_run_names_its_report_and_writes_the_whole_folder() {
    let desk = Desk::new();
    let ended = desk.siren(&format!("{ROOM} --start -4,-0.5,-1")).succeeded();
    let folder = "runs/room-pps1-1";
    assert!(ended.stdout.ends_with(&format!("report: {folder}/report.html\n")), "{ended:?}");

    let summary = desk.summary(folder);
    assert_eq!((&summary["format_version"], &summary["stop_reason"]), (&1.into(), &"explored".into()));
    for (field, range) in [
        ("sigma_max", 1.0..=1.0),
        ("cell_size", 0.1..=0.1),
        ("siren", 30.0..=150.0),
        ("siren_at_1m", 30.0..=150.0),
        ("explored_m2", 29.0..=36.0),
        ("path_m", 3.0..=30.0),
        ("duration_s", 10.0..=300.0),
        ("landmarks", 2.0..=2.0),
        ("coverage", 0.95..=1.0),
        ("path_to_90_percent_m", 2.0..=6.0),
        ("collisions", 0.0..=0.0),
        ("pose_rmse_m", 1e-4..=0.2),
    ] {
        assert!(range.contains(&desk.figure(folder, field)), "{field} in {summary:#}");
    }

    let trajectory = desk.text(&format!("{folder}/trajectory.csv"));
    assert!(
        trajectory.starts_with("t,x,y,yaw,est_x,est_y,sigma,siren,")
            && trajectory.contains("\n0,-4,-0.5,-1,")
    );
    let outcome = run_folder::read(&desk.path(folder)).unwrap();
    assert!(
        outcome.trajectory.windows(2).all(|pair| (pair[1].position() - pair[0].position()).norm() <= 0.1)
    );
    assert_close(Score::of(&outcome.maps.dispersion, 1.0).siren, outcome.summary.siren, 1e-5);

    let page = desk.text(&format!("{folder}/report.html"));
    for part in ["Uncertainty map", "Occupancy map", "SiREn", "coverage (%)", "pose sigma (m)", "<canvas"] {
        assert!(page.contains(part), "{part}");
    }
    assert!(!page.contains("http") && !page.contains(" src="), "the page needs another file");
    assert!(image::open(desk.path(&format!("{folder}/uncertainty.png"))).unwrap().width() > 600);
}

#[test]
fn the_saved_map_keeps_its_unknown_cells_and_lies_like_the_dispersion() {
    let desk = Desk::new();
    desk.siren(&format!(
        "{ROOM} --start -4,-0.8 --set sim.range_m=2 --set mission.max_distance_m=0.1 --out run"
    ))
    .succeeded();
    let map = map_server::parse(&desk.text("run/map.yaml"), &desk.path("run/map.yaml")).unwrap();
    assert!(map.notices.is_empty());
    let (npy, bounds) = (desk.bytes("run/dispersion.npy"), map.percent.bounds());
    assert!(String::from_utf8_lossy(&npy[..128]).contains(&format!(
        "({}, {})",
        bounds.height(),
        bounds.width()
    )));
    let at = |x, y| {
        let cell = Cell::containing(Point::new(x, y) - map.origin.position, map.resolution);
        let index = (bounds.height() - 1 - cell.y as usize) * bounds.width() + cell.x as usize;
        (map.percent[cell], f32::from_le_bytes(npy[128..].as_chunks().0[index]).is_nan())
    };
    // The lower right corner is in range, and the upper right one is not.
    assert_eq!([at(-2.35, -1.25), at(-2.35, 0.95)], [(0, false), (-1, true)]);
    assert!(at(-4.05, -1.45).0 == 100 || at(-4.05, -1.55).0 == 100);
}

#[test]
fn the_same_seed_gives_the_same_bytes_and_config_yaml_repeats_the_run() {
    let desk = Desk::new();
    let flags = "--planner gain --start 3,0.5,2 --sigma-max 0.7 --set mapping.kappa=0.4";
    for (seed, folder) in [(7, "first"), (7, "again"), (8, "other")] {
        desk.siren(&format!("explore room.sdf {flags} --seed {seed} --out {folder}")).succeeded();
    }
    desk.siren("explore --config first/config.yaml --out repeated").succeeded();
    assert!(desk.text("first/config.yaml").contains("profile: robot"));
    assert!(desk.files("first") == desk.files("again") && desk.files("first") == desk.files("repeated"));
    assert_ne!(desk.text("first/trajectory.csv"), desk.text("other/trajectory.csv"));
}

#[test]
fn flags_beat_the_config_file_and_a_default_that_it_holds_back_is_named() {
    let desk = Desk::new();
    desk.siren(&format!("{ROOM} --out first")).succeeded();
    let ended =
        desk.siren("explore --config first/config.yaml --planner pps3 --seed 3 --out second").succeeded();
    assert!(ended.stderr.contains("first/config.yaml sets: sigma_max\n"), "{ended:?}");
    assert_eq!(desk.summary("second")["title"], "room · pps3 · seed 3");
}

#[test]
fn the_nodes_parameter_file_serves_the_command_line() {
    let desk = Desk::new();
    let own = "planner:\n  ros__parameters:\n    sigma_max: 2\namcl:\n  ros__parameters:\n    sigma_max: 3\n";
    desk.write("nodes.yaml", format!("{}{own}", include_str!("../../../config/explore.yaml")));
    let ended = desk.siren(&format!("{ROOM} --config nodes.yaml --out run")).succeeded();
    assert!(
        ended.stderr.contains("left to the nodes") && ended.stderr.contains("robot_base_frame"),
        "{ended:?}"
    );
    assert_eq!(desk.figure("run", "sigma_max"), 2.0);
}

#[test]
fn a_signal_still_writes_the_folder() {
    for signal in ["INT", "TERM"] {
        let desk = Desk::new();
        let mut running = desk.start(&format!("{ENDLESS} --out run"));
        running.wait_until(|| desk.path("run/checkpoint.json.zst").exists());
        let ended = running.signal(signal);
        ended.failed(1, &["interrupted"]);
        assert!(ended.stdout.contains("--resume run"));
        assert_eq!(desk.summary("run")["stop_reason"], "interrupted");
        assert!(run_folder::read(&desk.path("run")).unwrap().summary.explored_m2 > 1.0);
    }
}

#[test]
fn a_folder_that_holds_something_else_is_never_written() {
    let desk = Desk::new();
    desk.siren(&format!("{ROOM} --out run")).succeeded();
    desk.write("study.yaml", "{worlds: room.sdf, planners: pps1, seeds: 1}");
    for name in ["thesis.tex", "summary.json", "map.yaml", "study.json", ".git"] {
        desk.write(&format!("own{name}/{name}"), "{\"format_version\": 1}");
        let before = desk.files(&format!("own{name}"));
        for command in [ROOM, "experiment study.yaml", "compare run"] {
            desk.siren(&format!("{command} --out own{name}")).failed(2, &[name, "left alone"]);
        }
        assert_eq!(desk.files(&format!("own{name}")), before);
    }
    let before = desk.files("run");
    desk.siren("compare run --out run").failed(2, &["left alone"]);
    desk.siren("explore run/map.yaml --out run").failed(2, &["its own world"]);
    desk.siren(&format!("{ROOM} --out room.sdf")).failed(2, &["room.sdf: this is a file"]);
    assert!(desk.files("run") == before);
}

#[test]
fn a_run_replaces_an_earlier_one_but_no_running_one_and_no_other_file() {
    let desk = Desk::new();
    desk.siren(&format!("{ROOM} --out run")).succeeded();
    desk.write("run/notes.txt", "mine");
    desk.siren(&format!("{ROOM} --sigma-max 2 --out run")).succeeded();
    assert_eq!((desk.figure("run", "sigma_max"), desk.text("run/notes.txt")), (2.0, "mine".into()));

    let mut running = desk.start(&format!("{ENDLESS} --out busy"));
    running.wait_until(|| desk.path("busy/checkpoint.json.zst").exists());
    desk.siren(&format!("{ROOM} --out busy")).failed(2, &["another run"]);
}
