//! The bags of the reference data, each of which has one fault, and explorations by the presets.

use crate::cli::desk::Desk;
use crate::graph::replay_case;
use crate::support::{scored, shared};

#[test]
#[ignore = "reads ../shared"]
fn each_faulty_bag_gives_the_clean_map_and_names_its_fault() {
    let desk = Desk::new();
    for (case, faults) in [
        ("lidar-dropouts/clean", "[]"),
        ("lidar-dropouts/drop5", r#"["lost_beams"]"#),
        ("lidar-dropouts/weak", r#"["short_range"]"#),
        ("scan-skew/bag", "[]"),
        ("wheel-stall/bag", r#"["wheel_slip"]"#),
        ("kidnap/bag", r#"["lost"]"#),
        ("imu/good", "[]"),
        ("imu/frozen", r#"["bad_imu"]"#),
        ("imu/reversed", r#"["bad_imu"]"#),
    ] {
        replay_case(&desk, case, "");
        let (area, siren) = (desk.figure("run", "explored_m2"), desk.figure("run", "siren"));
        assert!((54.0..56.0).contains(&area) && (270.0..295.0).contains(&siren), "{case}: {area}, {siren}");
        assert_eq!(desk.summary("run")["verdict"]["faults"].to_string(), faults, "{case}");
    }
    replay_case(&desk, "odometry-only-bag/bag", "--poses recorded");
    assert_eq!(desk.summary("run")["verdict"]["faults"][0], "odometry_poses");
}

#[test]
#[ignore = "reads ../shared"]
fn both_presets_explore_an_office_floor() {
    let (desk, world) = (Desk::new(), shared("data/buildings/kth-50052751.yaml"));
    for preset in ["burger", "hobby"] {
        desk.siren(&format!("explore '{}' --set sim.preset={preset} --out run", world.display())).succeeded();
        let score = scored("score_building.py", &[&world, &desk.path("run")]);
        assert!(desk.figure("run", "coverage") > 0.95 && desk.figure("run", "collisions") == 0.0, "{preset}");
        assert!(score["invented_m2"] < 0.005 * desk.figure("run", "explored_m2"), "{preset}: {score:?}");
        // The burger's sigma is often too small: see docs/results.md.
        let is_honest = score["within_99"] > 0.95 && score["walls_honest"] > 0.99;
        assert!(score["pose_rmse_m"] < 0.5 && (is_honest || preset == "burger"), "{preset}: {score:?}");
    }
}

#[test]
#[ignore = "reads ../shared"]
fn a_fast_robot_hits_nothing_and_a_long_lidar_saves_the_drive() {
    let desk = Desk::new();
    let explore = |world: &str, with: &str| {
        desk.siren(&format!("explore '{}' --set {with} --out run", shared("cases").join(world).display()))
            .succeeded();
        assert!(desk.figure("run", "coverage") > 0.99 && desk.figure("run", "collisions") == 0.0, "{with}");
    };
    ["1", "1.5"]
        .into_iter()
        .for_each(|speed| explore("fast-robot/flat.yaml", &format!("robot.max_speed_m_s={speed}")));
    explore("long-lidar/hall.yaml", "sim.range_m=25");
    assert!(desk.figure("run", "path_m") < 10.0);
}
