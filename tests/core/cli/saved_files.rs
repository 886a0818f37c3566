//! Files as people really save them give the clean file's result.

use image::{GrayImage, ImageFormat};
use siren_slam::internals::formats::{run_folder, text};

use super::desk::{Desk, ROOM, ROOM_SDF};
use crate::map::{contents, file_of};
use crate::map_server::{YAML, encode};

const SHORT: &str = "--planner pps1 --set mission.max_distance_m=0.5";

/// A text with a BOM, with Windows' and old Macs' line endings, in UTF-16, and among blank lines.
fn as_people_save(text: &str) -> [Vec<u8>; 5] {
    let utf16 =
        |order: fn(u16) -> [u8; 2]| format!("\u{feff}{text}").encode_utf16().flat_map(order).collect();
    [
        format!("\u{feff}{}", text.replace('\n', "\r\n")).into(),
        text.replace('\n', "\r").into(),
        utf16(u16::to_le_bytes),
        utf16(u16::to_be_bytes),
        format!("\n\n{}", text.replace('\n', "  \n\n")).into(),
    ]
}

/// Runs a command on each form of a file, and compares one file of what it writes.
#[track_caller]
fn assert_all_alike(desk: &Desk, name: &str, text: &str, command: &str, result: &str) {
    let run = |bytes: &[u8]| {
        desk.write(name, bytes);
        let _ = std::fs::remove_dir_all(desk.path("out"));
        desk.siren(&format!("{command} --out out")).succeeded();
        desk.text(&format!("out/{result}"))
    };
    let clean = run(text.as_bytes());
    for (index, bytes) in as_people_save(text).iter().enumerate() {
        assert_eq!(run(bytes), clean, "form {index} of {name}");
    }
}

/// A room of 4 m by 3 m, with grey all round it.
fn write_image(desk: &Desk, folder: &str) {
    let shade = |x: u32, y: u32| match x.abs_diff(30).saturating_sub(5).max(y.abs_diff(25)) {
        ..15 => 254,
        15 => 0,
        _ => 205,
    };
    let image = GrayImage::from_fn(60, 50, |x, y| [shade(x, y)].into());
    desk.write(&format!("{folder}/mön plan.img"), encode(image, ImageFormat::Png));
}

#[test]
fn worlds_maps_configs_and_studies() {
    let desk = Desk::new();
    write_image(&desk, "étage 2");
    let config = "# Für den Flur\nseed: \"4\"\nstart: ['-3', 0.5]\nmapping:\n  kappa: '0.3'\n";
    let study =
        "worlds: [../room.sdf]\nplanners: pps1\nseeds: '1'\nparameters:\n  mission.max_distance_m: \"0.5\"\n";
    for (name, text, command, result) in [
        ("salle 1.sdf", ROOM_SDF, format!("explore {SHORT}"), "summary.json"),
        ("carte 1.yaml", YAML, format!("explore {SHORT}"), "summary.json"),
        ("réglages.yaml", config, format!("explore room.sdf {SHORT} --config"), "config.yaml"),
        ("étude.yaml", study, "experiment".into(), "results.csv"),
    ] {
        let name = format!("étage 2/{name}");
        assert_all_alike(&desk, &name, text, &format!("{command} '{name}'"), result);
    }
}

#[test]
fn a_run_folders_text_files() {
    let desk = Desk::new();
    desk.siren(&format!("{ROOM} --set mission.max_distance_m=0.5 --out run")).succeeded();
    for name in
        ["summary.json", "trajectory.csv", "landmarks.csv", "map.yaml"].map(|name| format!("run/{name}"))
    {
        assert_all_alike(&desk, &name, &desk.text(&name), "compare run", "report.html");
    }
}

#[test]
fn a_checkpoint_that_was_unpacked_indented_and_packed_again() {
    let desk = Desk::new();
    desk.siren(&format!("{ROOM} --set mission.max_distance_m=0.5 --out run")).succeeded();
    let resumed = |file: &[u8]| {
        desk.write("run/checkpoint.json.zst", file);
        desk.siren("explore --resume run --out on").succeeded();
        desk.text("on/summary.json")
    };
    // Any Zstandard tool unpacks the records, and passes over their headers.
    let file = desk.bytes("run/checkpoint.json.zst");
    let (clean, records) = (resumed(&file), contents(&file));
    assert!(records.len() == 1 && zstd::decode_all(&file[..]).unwrap() == records[0]);
    let indented = format!("{:#}\n", serde_json::from_slice::<serde_json::Value>(&records[0]).unwrap());
    for text in [indented.replace('\n', "\r\n"), indented] {
        assert_eq!(resumed(&zstd::encode_all(text.as_bytes(), 3).unwrap()), clean);
        assert_eq!(resumed(&file_of([text])), clean);
    }
}

#[test]
fn a_table_that_went_through_a_spreadsheet() {
    let desk = Desk::new();
    desk.siren(&format!("{ROOM} --set mission.max_distance_m=0.5 --out run")).succeeded();
    let read = || run_folder::read(&desk.path("run")).unwrap().trajectory;
    let (clean, text) = (read(), desk.text("run/trajectory.csv"));
    for delimiter in [";", "\t"] {
        desk.write("run/trajectory.csv", format!("{} \n,,,\n", text.to_uppercase()).replace(',', delimiter));
        assert_eq!(read(), clean);
    }
}

#[test]
fn a_config_with_a_stray_byte_another_code_page_or_an_empty_group() {
    let desk = Desk::new();
    for comment in [&b"\x81\x40\x90\xdd\x92\xe8"[..], b"caf\xc3\xa9 \xc3\xa0 \xff"] {
        desk.write("mine.yaml", [b"# ", comment, b"\nsigma_max: 2\nrobot:\n  # radius_m: 1\n"].concat());
        desk.siren(&format!("{ROOM} --config mine.yaml --out run")).succeeded();
        assert_eq!(desk.figure("run", "sigma_max"), 2.0);
    }
    assert_eq!(text::decode(b"caf\xc3\xa9 \xc3\xa0 \xff").unwrap(), "café à \u{fffd}");
}

#[test]
fn a_map_whose_grey_reads_as_free_is_explored_with_a_warning() {
    let desk = Desk::new();
    write_image(&desk, ".");
    desk.write("map.yaml", YAML.replace("0.196", "0.25"));
    let ended = desk.siren("explore map.yaml --planner pps1 --out run").succeeded();
    assert!(ended.stderr.contains("warning: map.yaml: ") && ended.stderr.contains("never mapped"));
    assert!(desk.figure("run", "coverage") > 0.95 && desk.figure("run", "explored_m2") < 14.0);
}
