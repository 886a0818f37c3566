//! Whatever a file holds, it is refused or it can be used. Nothing panics.

use std::path::Path;

use image::{GrayImage, ImageFormat};
use siren_slam::internals::config::{Config, Profile, Setup};
use siren_slam::internals::formats::checkpoint;
use siren_slam::internals::formats::sdf::harmonic;
use siren_slam::internals::formats::{
    config_file, load_world, map_server, run_folder, sdf, study_file, text, yaml,
};
use siren_slam::internals::run::Simulation;
use siren_slam::internals::sim::{Coverage, Simulator, World};
use siren_slam::internals::study::{Comparison, Site, Study};

use super::desk::{Desk, ROOM, ROOM_SDF};
use super::mutation::fuzz;
use crate::exploration::step_until;
use crate::map::{Folder, contents, file_of, fixture};
use crate::map_server::{YAML, encode};
use crate::support::settings;
use crate::worlds::samples;

const TINY: &str = "--set mission.max_distance_m=0.5 --set sim.range_m=1.6 --out run";

/// Starts in a world and takes a scan. The search for room is slow in a wide one, and is left to narrow ones.
fn enter(world: World) {
    let is_narrow = world.outlines().iter().flatten().all(|corner| corner.amax() < 20.0);
    if let Ok(start) = world.start((!is_narrow).then(Default::default), 0.2) {
        assert!(!is_narrow || Coverage::new(&world, start.position, 0.1, 0.2).area_in_reach_m2().is_finite());
        let scan = Simulator::new(world, &Config::default().for_simulator(), start).sense().0;
        assert!(!scan.ranges.iter().any(|range| range.is_nan()));
    }
}

fn tree(bytes: &[u8]) -> Option<serde_json::Value> {
    yaml::parse(&text::decode(bytes)?).ok()
}

#[test]
fn sdf_worlds() {
    let rare = r#"<model name="outer"><pose degrees="true">1 0 0.1 20 30 40</pose><model name="inner"><link name="a">
        <pose rotation_format="quat_xyzw">0 0 0 0.5 0.5 0.5 0.5</pose>
        <visual><geometry><sphere><radius>0.4</radius></sphere></geometry></visual>
        <visual><geometry><cylinder><radius>0.2</radius><length>1</length></cylinder></geometry></visual>
        </link></model></model><state><model name="room"><pose>0 0 0 0 0 1</pose><scale>1 1 1</scale></model></state>"#;
    let samples =
        [ROOM_SDF.into(), ROOM_SDF.replace("<frame name=\"start\">", &format!("{rare}<frame>")).into()];
    fuzz("sdf", 300, &samples, |_, bytes| {
        text::decode(bytes).and_then(|text| sdf::parse(&text, Path::new("a.sdf")).ok()).map(enter).is_some()
    });
}

#[test]
fn meshes() {
    let (desk, (names, files)): (_, (Vec<_>, Vec<_>)) = (Desk::new(), samples::walls().into_iter().unzip());
    fuzz("mesh", 2000, &files, |index, bytes| {
        desk.write(names[index], bytes);
        let text = samples::world(&samples::mesh_model(names[index], ""));
        // Only one in a few is entered, which costs far more than reading it.
        let world = sdf::parse(&text, &desk.path("a.sdf"));
        world.map(|world| (bytes.len() % 16 == 0).then(|| enter(world))).is_ok()
    });
}

#[test]
fn included_models() {
    let (desk, names) = (Desk::new(), ["a.sdf", "models/shed/model.sdf", "models/shed/model.config"]);
    let files = [samples::world(samples::YARD).into(), samples::SHED.into(), samples::CONFIG.into()];
    let restore = || names.iter().zip(&files).for_each(|(name, bytes)| desk.write(name, bytes));
    fuzz("include", 600, &files, |index, bytes| {
        restore();
        desk.write(names[index], bytes);
        let path = desk.path(names[0]);
        if let Ok(Ok(Some(copy))) = text::read(&path).map(|text| harmonic::completed(&text, &path)) {
            assert_eq!(harmonic::completed(&copy, &path), Ok(None));
        }
        load_world(path).map(|world| (bytes.len() % 4 == 0).then(|| enter(world))).is_ok()
    });
}

#[test]
fn maps() {
    let (desk, image) =
        (Desk::new(), GrayImage::from_fn(12, 10, |x, y| [if x * y == 0 { 0 } else { 254 }].into()));
    let plain = format!("P2 # a comment\n12 10 255 {}", "254 ".repeat(119) + "205");
    let images = [ImageFormat::Png, ImageFormat::Bmp, ImageFormat::Pnm, ImageFormat::Jpeg]
        .map(|format| encode(image.clone(), format));
    let samples = [&[format!("{YAML}mode: scale\n").into(), plain.into()], &images[..]].concat();
    fuzz("map", 1000, &samples, |index, bytes| {
        let (yaml, image) = if index == 0 { (bytes, &samples[1][..]) } else { (&samples[0][..], bytes) };
        desk.write("mön plan.img", image);
        let path = desk.path("map.yaml");
        let map = text::decode(yaml).and_then(|text| map_server::parse(&text, &path).ok());
        map.and_then(|map| map.into_world(&path).ok()).map(enter).is_some()
    });
}

#[test]
fn config_files() {
    let for_ros = "/**:\n  ros__parameters: &all\n    start: [1, 2]\n    mission: {boundary_m: [0, 0, 4, 4]}\n\
                   planner:\n  ros__parameters: {<<: *all, seed: 3, map_frame: 'map'}\n";
    let samples = [config_file::to_string(&Setup::default()).unwrap().into(), for_ros.into()];
    fuzz("config", 200, &samples, |_, bytes| {
        let file = tree(bytes).and_then(|tree| config_file::from_tree(tree, Path::new("a.yaml")).ok());
        file.is_some_and(|file| Config::resolve(Profile::Paper, &file.settings).is_ok())
    });
}

#[test]
fn study_files() {
    let sample = "format_version: 1\nworlds: [open-field, {world: corridor, starts: [[3.5, 0], '3.5, 1, 2']}]\n\
                  planners: [pps1]\nseeds: [1, 5]\nparameters: {sigma_max: [1, 2], mission.boundary_m: [0, 0, 4, 4]}";
    fuzz("study", 300, &[sample.into()], |_, bytes| {
        let file = tree(bytes).and_then(|tree| study_file::from_tree(tree, Path::new("a.yaml")).ok());
        file.is_some_and(|file| Study::new("a.yaml", file).is_ok())
    });
}

#[test]
fn run_folders() {
    let desk = Desk::new();
    desk.siren(&format!("{ROOM} {TINY}")).succeeded();
    let names = ["summary.json", "trajectory.csv", "landmarks.csv", "map.yaml", "map.pgm", "dispersion.npy"];
    let paths = names.map(|name| format!("run/{name}"));
    let samples = paths.each_ref().map(|path| desk.bytes(path));
    fuzz("run-folder", 600, &samples, |index, bytes| {
        desk.write(&paths[index], bytes);
        let outcome = run_folder::read(&desk.path("run"));
        desk.write(&paths[index], &samples[index]);
        outcome.is_ok_and(|outcome| {
            !Comparison { runs: vec![("a".into(), outcome)], sigma_max: 1.0 }.page().is_empty()
        })
    });
}

/// Whether a run goes on from a checkpoint. If not, it must end with a message.
fn resumes(desk: &Desk, file: &[u8]) -> bool {
    desk.write("mutant/checkpoint.json.zst", file);
    let ended =
        desk.siren_within("-t 60 -v 2000000", "explore --resume mutant --set mission.max_duration_s=2");
    assert!(matches!(ended.status, Some(0..=2)), "{ended:#?}");
    ended.status == Some(0)
}

/// A file of two records with the filter, and one with the graph.
fn appended_checkpoints(desk: &Desk) -> [Vec<u8>; 2] {
    ["profile=paper planner=pps4", "planner=gain"].map(|with| {
        let site = Site::load(desk.path("room.sdf").to_str().unwrap()).unwrap();
        let setup = site.setup(None, &settings(&format!("{with} sim.range_m=1.6"))).unwrap();
        let (mut simulation, folder) = (Simulation::new(site.world, setup), Folder::new());
        let mut writer = folder.writer();
        for distance_m in [0.2, 0.7] {
            step_until(&mut simulation, |simulation| {
                simulation.pipeline().executive.status().distance_m > distance_m
            });
            writer.save(&simulation.checkpoint()).unwrap();
        }
        folder.bytes()
    })
}

#[test]
fn the_records_of_checkpoints() {
    let desk = Desk::new();
    // Each record is a line, so a mutant may also have more of them or fewer.
    let samples = appended_checkpoints(&desk).map(|file| contents(&file).concat());
    fuzz("checkpoint-records", 60, &samples, |_, bytes| {
        resumes(&desk, &file_of(bytes.split_inclusive(|&byte| byte == b'\n')))
    });
}

#[test]
fn the_frames_of_checkpoints() {
    let desk = Desk::new();
    fuzz("checkpoint-frames", 400, &appended_checkpoints(&desk), |_, bytes| {
        desk.write("mutant/checkpoint.json.zst", bytes);
        checkpoint::load(&desk.path("mutant")).is_ok()
    });
}

#[test]
fn checkpoints_of_formats_1_and_2() {
    let desk = Desk::new();
    let samples = ["format-1/run", "format-2/run"].map(|name| fixture(name).to_string().into_bytes());
    fuzz("checkpoint", 40, &samples, |_, bytes| resumes(&desk, &zstd::encode_all(bytes, 1).unwrap()));
}
