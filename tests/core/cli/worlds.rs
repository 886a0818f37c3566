//! People's own worlds: where their models are sought, where the robot starts, and what Gazebo is given.

use siren_slam::internals::formats::load_world;
use siren_slam::internals::geometry::Point;

use super::desk::Desk;
use crate::support::shared;
use crate::worlds::samples::{SHED, YARD, mesh_model, walls, world};

const SHORT: &str = "--planner pps1 --set mission.max_distance_m=0.1 --out run";
const FUEL: &str = "https://fuel.example.org/1.0/Ann/models";

/// Asks what the launch file asks. The start is the last word on where a model was found.
fn ask(desk: &Desk, variables: &str, world: &str, question: &str) -> String {
    let arguments = format!("gazebo-launch --worlds . --world '{world}' --start default {question}");
    let ended = desk.siren_at_home(variables, &arguments).succeeded();
    assert_eq!(ended.stderr, "", "a launch file takes this for a failure");
    ended.stdout
}

#[test]
fn models_are_found_where_gazebo_finds_them() {
    for (uri, folder, variables) in [
        ("model://shed", "far/shed", "GZ_SIM_RESOURCE_PATH=/lost::$PWD/far"),
        ("model://shed", "far/shed", "GAZEBO_MODEL_PATH=far"),
        ("model://shed", "a/b/package/models/shed", ""),
        ("package://package/things/shed", "a/b/package/things/shed", ""),
        ("model://shed", ".gazebo/models/shed", ""),
        (&format!("{FUEL}/Old Shed"), ".gz/fuel/fuel.example.org/ann/models/old shed/10", ""),
        (
            &format!("{FUEL}/Old%20Shed/1"),
            "cache/fuel.example.org/ann/models/old%20shed/1",
            "GZ_FUEL_CACHE_PATH=cache",
        ),
    ] {
        let desk = Desk::new();
        desk.write(&format!("{folder}/model.sdf"), SHED);
        desk.write(&format!("{folder}/../9/model.sdf"), "another version");
        let content =
            format!("<include><uri>{uri}</uri></include><frame name='start' attached_to='shed::door'/>");
        desk.write("a/b/package/worlds/w.sdf", world(&content));
        assert_eq!(ask(&desk, variables, "a/b/package/worlds/w.sdf", "y"), "-5.000000", "{uri} in {folder}");
    }
}

#[test]
fn a_fuel_models_mesh_is_found_in_the_cache() {
    let desk = Desk::new();
    desk.write(".gz/fuel/fuel.example.org/ann/models/wall/2/meshes/a.obj", &walls()[0].1);
    for uri in [&format!("{FUEL}/Wall/tip/files/meshes/a.obj"), "model://Wall/meshes/A.OBJ"] {
        desk.write("w.sdf", world(&mesh_model(uri, "")));
        desk.siren_at_home("", "explore w.sdf --start 2,1.9").failed(2, &["0.10 m from a wall"]);
    }
}

#[test]
fn a_missing_model_is_named_with_where_it_was_sought_and_how_to_get_it() {
    let desk = Desk::new();
    for (uri, remedy) in [
        ("model://shed", "add the folder that holds it to GZ_SIM_RESOURCE_PATH"),
        (&format!("{FUEL}/Shed"), &format!("gz fuel download -u '{FUEL}/Shed'")),
    ] {
        desk.write("w.sdf", world(&format!("<include><uri>{uri}</uri></include>")));
        let ended = desk.siren_at_home("GAZEBO_MODEL_PATH=/my/models", "explore w.sdf");
        ended.failed(2, &["w.sdf, line 1", uri, remedy, "/my/models", ".gz/fuel"]);
    }
}

#[test]
fn gazebo_gets_a_copy_with_what_the_world_lacks() {
    let desk = Desk::new();
    let physics = "<!-- café --><plugin filename='gz-sim-physics-system' name='gz::sim::systems::Physics'/>";
    let original = world(&format!("{physics}{YARD}"));
    desk.write("my yard/yard.world", &original);
    desk.write("my yard/models/shed/model.sdf", SHED);
    let answer = ask(&desk, "", "my yard/yard.world", "file");
    let (path, copy) = (answer.trim_matches('\''), desk.text(answer.trim_matches('\'')));
    assert!(path.contains("/.cache/siren_slam/worlds/yard-") && desk.text("my yard/yard.world") == original);
    for system in ["Physics", "UserCommands", "SceneBroadcaster", "Sensors", "Imu", "Contact"] {
        assert_eq!(copy.matches(&format!("gz::sim::systems::{system}")).count(), 1, "{copy}");
    }
    assert!(copy.contains("<light") && copy.contains("<plane>") && !copy.contains("model://sun"), "{copy}");
    assert!(copy.contains("/my yard/models/shed</uri>"), "{copy}");

    let resources = format!("GZ_SIM_RESOURCE_PATH='{}'", ask(&desk, "", "my yard/yard.world", "resources"));
    assert_eq!(ask(&desk, &resources, path, "x"), "7.000000");
    assert_eq!(ask(&desk, &resources, path, "file"), answer);
}

#[test]
fn gazebo_gets_a_complete_world_that_only_it_can_read() {
    let desk = Desk::new();
    desk.write("w.sdf", include_str!("../../../worlds/corridor.sdf").replace("</world>", "R&D</world>"));
    let ended = desk.siren("gazebo-launch --worlds . --world w.sdf --start 1,2 file").succeeded();
    assert!(ended.stdout.ends_with("/w.sdf'"), "{ended:?}");
}

#[test]
fn one_line_tells_of_a_start_that_nobody_gave() {
    let desk = Desk::new();
    desk.write("bare.sdf", desk.text("room.sdf").replace("\"start\"", "\"other\""));
    let told = |arguments: &str| {
        let stderr = desk.siren(&format!("explore {arguments} {SHORT}")).succeeded().stderr;
        stderr.lines().filter(|line| line.contains("starts at") && line.contains("--start X,Y")).count()
    };
    assert_eq!(["bare.sdf", "bare.sdf --start 0,0", "room.sdf"].map(told), [1, 0, 0]);
}

#[test]
#[ignore = "reads the shared reference data"]
fn files_that_were_refused_or_misread_are_explored() {
    let desk = Desk::new();
    let models = format!("GZ_SIM_RESOURCE_PATH='{}'", shared("cases/sdf-include/models").display());
    for (name, area_m2, warning) in [
        ("sdf-include/sun.world", 20.0..27.0, ""),
        ("sdf-include/local.world", 20.0..27.0, ""),
        ("sdf-include/mesh.world", 20.0..27.0, ""),
        ("grey-outside/saved.yaml", 42.0..52.0, "never mapped"),
        ("map-absolute-image/flat.yaml", 130.0..150.0, "there is no image `/home/robot/maps/flat.png`"),
        ("map-jpeg/flat.yaml", 130.0..150.0, ""),
    ] {
        let path = shared(&format!("cases/{name}"));
        let ended =
            desk.siren_at_home(&models, &format!("explore '{}' --out run", path.display())).succeeded();
        let (summary, figure) = (desk.summary("run"), |field| desk.figure("run", field));
        assert!(ended.stderr.contains(warning), "{ended:?}");
        assert!(figure("coverage") > 0.97 && figure("collisions") == 0.0, "{name}: {summary}");
        assert!(area_m2.contains(&figure("explored_m2")), "{name}: {summary}");
    }
}

#[test]
#[ignore = "reads the shared reference data"]
fn a_building_with_an_open_door_has_its_start_indoors() {
    let world = load_world(shared("cases/sdf-open-door/building.world")).unwrap();
    let at = world.start(None, 0.2).unwrap().position;
    let is_in = |left, bottom| (left..30.0).contains(&at.x) && (bottom..20.0).contains(&at.y);
    assert!((is_in(22.0, 0.0) || is_in(0.0, 14.0)) && world.clearance(at) > 2.0, "{at}");
}

#[test]
#[ignore = "reads the shared reference data"]
fn the_starts_on_which_published_figures_rest_stay() {
    for (name, x, y) in [
        ("buildings/bai-map3", -0.2, -0.2),
        ("buildings/bai-map4", 12.8, -10.65),
        ("buildings/kth-50010535-plan2", 9.0, 15.8),
        ("buildings/kth-50015847", 28.2, 34.2),
        ("buildings/kth-50037765-plan3", 29.55, 3.45),
        ("buildings/kth-50052748", 31.05, 3.75),
        ("buildings/kth-50052749", 21.9, 4.7),
        ("buildings/kth-50052751", 15.55, 2.75),
        ("maps/depot", 4.7, 7.7),
        ("maps/warehouse", -2.98, 3.2),
        ("maps/willow-2010-02-18-0.10", 20.35, 38.45),
        ("maps/my_map", 0.21, 0.35),
        ("maps/tb3_sandbox", -1.975, 0.025),
    ] {
        let start = load_world(shared(&format!("data/{name}.yaml"))).unwrap().start(None, 0.2).unwrap();
        assert_eq!(start.position, Point::new(x, y), "{name}");
    }
}
