//! Past a limit, the refusal takes under a second of CPU within 2 GB, exits 2 and names the limit.

use std::io::Read;

use serde_json::json;
use siren_slam::internals::formats::checkpoint::frames;

use super::desk::{Desk, ROOM};
use crate::map::file_of;
use crate::map_server::YAML;
use crate::worlds::samples::{collada, mesh_model, world};

const IMAGE: &str = "mön plan.img";

#[track_caller]
fn assert_refused(desk: &Desk, arguments: &str, limit: &str) {
    desk.siren_within("-t 1 -v 2000000", arguments).failed(2, &["limit", limit]);
}

/// Makes a file that takes no room on the disk.
fn write_hollow(desk: &Desk, name: &str, bytes: u64) {
    std::fs::File::create(desk.path(name)).unwrap().set_len(bytes).unwrap();
}

#[test]
fn of_maps_and_their_extent() {
    let desk = Desk::new();
    desk.write("map.yaml", YAML);
    let speckle = (0..3001 * 3001).map(|index| if index % 6002 < 3001 && index % 2 == 0 { 0 } else { 254 });
    for (image, limit) in [
        (b"P5 100000 100000 255 ".into(), "50000000"),
        (b"P5 3001 3001 255 ".iter().copied().chain(speckle).collect(), "2000000"),
        ([&b"P5 40000 1 255 "[..], &[254; 40000]].concat(), "3000 m"),
    ] {
        desk.write(IMAGE, image);
        assert_refused(&desk, "explore map.yaml", limit);
    }
    write_hollow(&desk, IMAGE, 3 << 30);
    assert_refused(&desk, "explore map.yaml", "256 MiB");
    assert_refused(&desk, "explore open-field --start 1e6,0", "32768 cells");
    assert_refused(&desk, "explore open-field --start 0,-700 --set mapping.cell_size_m=0.02", "655 m");
}

#[test]
fn of_sdf() {
    let desk = Desk::new();
    let link = |content: &str| format!("<sdf><model><link>{content}</link></model></sdf>");
    let ball =
        |radius| format!("<visual><geometry><sphere><radius>{radius}</radius></sphere></geometry></visual>");
    let attributes: String = (0..100_000).map(|index| format!(" a{index}=''")).collect();
    for (text, limit) in [
        ("<model>".repeat(1_000_000), "of 64"),
        (format!("<sdf{attributes}/>"), "of 64"),
        (link(&"<a/>".repeat(3_000_000)), "1000000"),
        (link(&ball(1.0).repeat(60_000)), "50000"),
        (link(&ball(1e9)), "3000 m"),
    ] {
        desk.write("big.sdf", text);
        assert_refused(&desk, "explore big.sdf", limit);
    }
    assert_refused(&desk, "explore /dev/zero", "16 MiB");
}

#[test]
fn of_includes() {
    let desk = Desk::new();
    let include = |level: usize| format!("<include><uri>{level}.sdf</uri></include>");
    let write = |level: usize, content: &str| {
        desk.write(&format!("{level}.sdf"), format!("<sdf><model name='m'>{content}</model></sdf>"));
    };
    let ball = "<link><visual><geometry><sphere><radius>1</radius></sphere></geometry></visual></link>";
    for (levels, copies, limit) in [(100, 1, "of 64"), (30, 10, "50000")] {
        (0..levels).for_each(|level| write(level, &include(level + 1).repeat(copies)));
        write(levels, ball);
        assert_refused(&desk, "explore 0.sdf", limit);
    }
    (0..3).for_each(|level| write(level, &(include(level + 1) + &" ".repeat(12 << 20))));
    write(3, &" ".repeat(12 << 20));
    assert_refused(&desk, "explore 0.sdf", "of 32");
    write(0, &"<frame/>".repeat(200_001));
    assert_refused(&desk, "explore 0.sdf", "200000");
}

#[test]
fn of_meshes() {
    let desk = Desk::new();
    let refuse = |name: &str, uses: usize, limit: &str| {
        desk.write("a.sdf", world(&mesh_model(name, "").repeat(uses)));
        assert_refused(&desk, "explore a.sdf", limit);
    };
    write_hollow(&desk, "a.stl", 3 << 30);
    refuse("a.stl", 1, "64 MiB");
    write_hollow(&desk, "a.stl", 84 + 50 * 10_000);
    refuse("a.stl", 501, "5000000");
    for (corners, limit) in [(1001, "of 1000"), (5_000_003, "5000000")] {
        desk.write("a.obj", format!("v 0 0 0\nf{}", " 1".repeat(corners)));
        refuse("a.obj", 1, limit);
    }
    let node = |level, next| {
        format!("<node id='n{level}'>{}</node>", format!("<instance_node url='#n{next}'/>").repeat(9))
    };
    let laughs = String::from_iter((0..20).map(|level| node(level, level + 1))) + "<node id='n20'/>";
    for (nodes, limit) in [(laughs, "200000"), (node(0, 0), "of 64")] {
        desk.write("a.dae", collada("", &nodes));
        refuse("a.dae", 1, limit);
    }
    let cycle =
        json!({"asset": {"version": "2.0"}, "scenes": [{"nodes": [0]}], "nodes": [{"children": [0]}]});
    desk.write("a.gltf", cycle.to_string());
    refuse("a.gltf", 1, "of 64");
}

#[test]
fn a_world_as_wide_as_the_limit_is_explored_within_the_same_memory() {
    let desk = Desk::new();
    desk.write(IMAGE, [&b"P5 500 500 255 "[..], &[254; 250_000]].concat());
    desk.write("map.yaml", YAML.replace("0.1\n", "6\n"));
    let arguments = "explore map.yaml --planner pps1 --set mission.max_distance_m=0.5";
    desk.siren_within("-v 2000000", arguments).succeeded();
}

#[test]
fn of_yaml_wherever_it_is_read() {
    let desk = Desk::new();
    let laughs =
        (1..30).map(|level| format!("a{level}: &a{level} [{}]\n", format!("*a{},", level - 1).repeat(9)));
    for (text, limit) in [
        ("# filler\n".repeat(200_000), "1 MiB"),
        ("[".repeat(1_000_000), "32 deep"),
        ("[ ']', ".repeat(140_000), "32 deep"),
        ("- ".repeat(500_000), "32 deep"),
        (format!("a0: &a0 {}\n{}", "x".repeat(1000), String::from_iter(laughs)), "500000"),
        (format!("? {}\n: {{a: 1}}", "k".repeat(500_000)), "256 bytes"),
    ] {
        desk.write("big.yaml", text);
        for command in ["explore", "explore --config", "experiment"] {
            assert_refused(&desk, &format!("{command} big.yaml"), limit);
        }
    }
    desk.write("big.yaml", format!("mission.boundary_m: [{}]", "1, ".repeat(100_000)));
    assert_refused(&desk, "explore --config big.yaml", "2000");
}

#[test]
fn of_studies() {
    let desk = Desk::new();
    let many = Vec::from_iter(1..=100);
    for study in [
        json!({"worlds": "corridor", "seeds": 1e12}),
        json!({"worlds": vec!["corridor"; 40_000], "starts": vec![[0, 0]; 40_000]}),
        json!({"worlds": "corridor", "parameters": {"sigma_max": many, "rrt.samples": many, "rrt.step_m": many}}),
    ] {
        desk.write("study.yaml", study.to_string());
        assert_refused(&desk, "experiment study.yaml", "100000");
    }
    assert_refused(&desk, "experiment warehouse --seeds 100000", "100000");
}

/// The record of a frame that is packed already.
fn with_header(frame: &[u8]) -> Vec<u8> {
    let (mark, length) = (frames::record(b"").unwrap(), (frame.len() as u32).to_le_bytes());
    [&mark[..8], &length, &crc32fast::hash(&length).to_le_bytes(), frame].concat()
}

#[test]
fn of_checkpoints() {
    let desk = Desk::new();
    let refuse = |packed: Vec<u8>, limit| {
        desk.write("run/checkpoint.json.zst", packed);
        assert_refused(&desk, "explore --resume run", limit);
    };
    let spaces = |bytes: u64| zstd::encode_all(std::io::repeat(b' ').take(bytes), 1).unwrap();
    refuse(spaces(1 << 20).repeat(4096), "512 MiB");
    refuse(with_header(&spaces(1 << 20).repeat(4096)), "512 MiB");
    write_hollow(&desk, "run/checkpoint.json.zst", 3 << 30);
    assert_refused(&desk, "explore --resume run", "512 MiB");

    // The limit holds for all records together.
    let padded = [br#"{"format_version": 3}"#, &[b' '; 2 << 20][..]].concat();
    refuse([file_of([padded]), with_header(&spaces(1 << 20).repeat(511))].concat(), "512 MiB");

    let grids = |cells: &[[i32; 2]]| {
        let patch =
            |[x, y]: &[i32; 2]| format!(r#"{{"x": {x}, "y": {y}, "width": 1, "height": 1, "data": "AA=="}}"#);
        let patches = Vec::from_iter(cells.iter().map(patch)).join(",");
        format!(
            r#"{{"cell_size": 0.1, "box_side": 0.1, "sigma_max": 1, "log_odds": [], "occupancy": [{patches}]}}"#
        )
    };
    let scattered = Vec::from_iter((0..100_000).map(|index| [index % 1000 * 32, index / 1000 * 32]));
    for (old_key, key, value, limit) in [
        ("config", "config", format!("[{}0]", "0,".repeat(2_000_000)), "500000"),
        ("maps", "grids", grids(&[[i32::MAX, 0]]), "32768 cells"),
        ("maps", "grids", grids(&scattered), "100000000 cells"),
    ] {
        let document = format!(r#"{{"format_version": 1, "{old_key}": {value}}}"#);
        refuse(zstd::encode_all(document.as_bytes(), 1).unwrap(), limit);
        refuse(file_of([format!(r#"{{"format_version": 3, "{key}": {value}}}"#)]), limit);
    }
    let record = |cells| format!(r#"{{"format_version": 3, "grids": {}}}"#, grids(cells));
    refuse(file_of([record(&scattered[..5000]), record(&scattered[5000..])]), "100000000 cells");
}

#[test]
fn of_run_folders() {
    let desk = Desk::new();
    desk.siren(&format!("{ROOM} --set mission.max_distance_m=0.5 --out run")).succeeded();
    let whole = desk.files("run");
    for (name, text, limit) in [
        ("summary.json", None, "4 MiB"),
        ("trajectory.csv", None, "256 MiB"),
        ("landmarks.csv", None, "256 MiB"),
        ("dispersion.npy", None, "1024 MiB"),
        ("map.pgm", Some("P5 100000 100000 255 "), "250000000"),
        ("map.yaml", Some("origin: [1e300, 0, 0]"), "32768 cells"),
    ] {
        let path = format!("run/{name}");
        text.map_or_else(|| write_hollow(&desk, &path, 3 << 30), |text| desk.write(&path, text));
        assert_refused(&desk, "compare run", limit);
        desk.write(&path, &whole[name]);
    }
}
