//! map_server maps, read as Nav2 reads them, and as worlds.

use std::io::Cursor;

use image::{DynamicImage, GrayImage, ImageFormat, RgbImage, RgbaImage};
use siren_slam::internals::config::Config;
use siren_slam::internals::formats::map_server::{self, ServedMap};
use siren_slam::internals::formats::{InputError, load_world, text};
use siren_slam::internals::geometry::{Point, Pose};
use siren_slam::internals::sim::{Coverage, StartError};

use crate::simulator::assert_true_ranges;
use crate::support::shared;

pub const YAML: &str = "image: mön plan.img\nresolution: 0.1\norigin: [0, 0, 0]\nnegate: 0\n\
                        occupied_thresh: 0.65\nfree_thresh: 0.196\n";
/// Three columns and two rows, from the top left.
const GREYS: [u8; 6] = [0, 205, 254, 255, 50, 150];
/// The same cells as a grid holds them, from the bottom left.
const TRINARY: [i8; 6] = [0, 100, -1, 100, -1, 0];

fn read(yaml: &str, image: &[u8]) -> Result<ServedMap, InputError> {
    let folder = tempfile::tempdir().unwrap();
    std::fs::write(folder.path().join("mön plan.img"), image).unwrap();
    map_server::parse(yaml, &folder.path().join("map.yaml"))
}

fn cells(yaml: &str, image: &[u8]) -> Vec<i8> {
    read(yaml, image).unwrap().percent.values().into()
}

pub fn encode(image: impl Into<DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(vec![]);
    image.into().write_to(&mut bytes, format).unwrap();
    bytes.into_inner()
}

fn pgm() -> Vec<u8> {
    [b"P5\n# CREATOR: a test\n3 2\n255\n", &GREYS[..]].concat()
}

#[test]
fn every_image_format_gives_the_same_cells() {
    let grey = DynamicImage::from(GrayImage::from_raw(3, 2, GREYS.into()).unwrap());
    let images = [
        pgm(),
        b"P2\r\n# one\r\n3 2 # two\r\n255\r\n0 205 254\r\n255 50 150\r\n".into(),
        b"P2 3 2 1000 0 804 996 1000 196 588".into(),
        b"P2 3 2 10 0 7 10 10 2 6".into(),
        encode(grey.clone(), ImageFormat::Png),
        encode(grey.to_luma16(), ImageFormat::Png),
        encode(grey.to_luma_alpha8(), ImageFormat::Png),
        encode(grey.to_rgb8(), ImageFormat::Png),
        encode(grey.to_rgba8(), ImageFormat::Png),
        encode(grey.clone(), ImageFormat::Bmp),
        encode(grey.to_rgb8(), ImageFormat::Bmp),
    ];
    for (index, image) in images.iter().enumerate() {
        assert_eq!(cells(YAML, image), TRINARY, "image {index}");
    }
}

#[test]
fn negate_and_each_mode_follow_nav2() {
    for negate in ["1", "true", "'1'", "yes"] {
        assert_eq!(
            cells(&YAML.replace("negate: 0", &format!("negate: {negate}")), &pgm()),
            [100, -1, -1, 0, 100, 100]
        );
    }
    assert_eq!(cells(&format!("{YAML}mode: Trinary"), &pgm()), TRINARY);
    assert_eq!(cells(&format!("{YAML}mode: scale"), &pgm()), [0, 100, 48, 100, -1, 0]);
    assert_eq!(cells(&format!("{YAML}mode: raw"), &pgm()), [-1, 50, -1, 0, -1, -1]);
}

#[test]
fn transparent_pixels_are_unknown_and_colours_count_by_their_luma() {
    let faded =
        encode(RgbaImage::from_raw(2, 1, vec![0, 0, 0, 254, 0, 0, 0, 255]).unwrap(), ImageFormat::Png);
    let in_mode = |mode| cells(&format!("{YAML}mode: {mode}"), &faded);
    assert_eq!(["trinary", "scale", "raw"].map(in_mode), [[-1, 100], [-1, 100], [0, 0]]);
    let colours = RgbImage::from_raw(3, 1, vec![255, 0, 0, 0, 255, 0, 255, 255, 0]).unwrap();
    assert_eq!(cells(YAML, &encode(colours, ImageFormat::Png)), [100, -1, 0]);
}

#[test]
fn grey_that_was_never_mapped_is_unknown_whatever_the_threshold() {
    let lax = YAML.replace("0.196", "0.25");
    let map = read(&lax, &pgm()).unwrap();
    assert_eq!(map.percent.values(), TRINARY);
    assert!(matches!(&map.notices[..], [notice] if notice.contains("grey 205 is taken as never mapped")));
    assert!(read(YAML, &pgm()).unwrap().notices.is_empty());
    assert_eq!(cells(&lax, b"P2 5 1 255 205 205 201 211 250"), [-1, -1, -1, -1, 0]);
    // Drawn plans, whose floor is grey.
    assert_eq!(cells(&lax, b"P2 2 1 255 205 0"), [0, 100]);
    assert_eq!(cells(&lax, b"P2 4 1 255 220 220 205 255"), [0; 4]);
}

#[test]
fn a_jpeg_gives_the_cells_of_the_image_that_it_was_made_from() {
    let image = GrayImage::from_fn(48, 16, |x, _| [[0, 205, 254][x as usize / 16]].into());
    let expected = [[100; 16], [-1; 16], [0; 16]].concat().repeat(16);
    assert_eq!(cells(&YAML.replace("0.196", "0.25"), &encode(image, ImageFormat::Jpeg)), expected);
}

#[test]
fn an_image_from_another_machine_is_sought_beside_the_yaml_file() {
    for folder in ["/home/robot/maps/", r"C:\maps\", "old/"] {
        let map = read(&YAML.replace("mön", &format!("{folder}mön")), &pgm()).unwrap();
        assert_eq!(map.percent.values(), TRINARY);
        assert!(
            matches!(&map.notices[..], [notice] if notice.contains(folder) && notice.ends_with("is used"))
        );
    }
}

#[test]
fn numbers_may_be_quoted_and_faults_name_their_key() {
    assert_eq!(read(&YAML.replace("0.1\n", "'0.1'\n").replace("[0,", "[\"0\","), &pgm()), read(YAML, &pgm()));
    let cases = [
        (YAML.replace("0.1\n", "0,1\n"), "`resolution` cannot be `0,1`"),
        (YAML.replace("0.1\n", "0\n"), "`resolution` cannot be `0`"),
        (YAML.replace("[0, 0, 0]", "[0, 0]"), "`origin`"),
        (YAML.replace("[0, 0, 0]", "[.nan, 0, 0]"), "`origin`"),
        (YAML.replace("free_thresh", "free"), "needs the key `free_thresh`"),
        (YAML.replace("mön", "lost"), "lost plan.img: cannot be read"),
        (format!("{YAML}mode: binary"), "`mode` cannot be `binary`"),
    ];
    for (yaml, expected) in cases {
        let message = read(&yaml, &pgm()).unwrap_err().to_string();
        assert!(message.contains("map.yaml: ") && message.contains(expected), "{message}");
    }
    assert!(read(YAML, &pgm()[..30]).unwrap_err().to_string().contains("cannot be read as PGM"));
}

#[test]
fn a_rotated_map_is_a_world_in_which_unknown_cells_are_solid() {
    // A room of 4 m by 3 m. Its right quarter is unknown, and a slanted wall cuts off a corner.
    let shade = |x, y| {
        if x >= 30 {
            205
        } else if x + y == 9 || x + y == 10 {
            0
        } else {
            254
        }
    };
    let image = encode(GrayImage::from_fn(40, 30, |x, y| [shade(x, y)].into()), ImageFormat::Png);
    let origin = Pose::new(2.0, -3.0, 1.0);
    let world =
        read(&YAML.replace("[0, 0, 0]", "[2, -3, 1]"), &image).unwrap().into_world("map".as_ref()).unwrap();
    let start = |x, y| world.start(Some(origin * Pose::new(x, y, 0.0)), 0.2);
    assert!(matches!(start(3.5, 1.5), Err(StartError::InsideWall(..))));
    assert!(matches!(start(-0.5, 1.5), Err(StartError::InsideWall(..))));
    assert!((world.clearance(origin * Point::new(2.7, 1.5)) - 0.3).abs() < 1e-9);
    let mut config = Config::default();
    config.sim.range_noise_m = 0.0;
    assert_true_ranges(&world, &config, start(1.513, 1.207).unwrap());
    assert!((world.start(None, 0.2).unwrap().position - origin * Point::new(1.6, 1.4)).norm() < 0.2);
}

#[test]
#[ignore = "reads the shared reference data"]
fn nav2s_test_map_is_the_same_in_each_format() {
    let path = shared("data/maps/testmap.yaml");
    let read = |format| map_server::parse(&text::read(&path).unwrap().replace("png", format), &path).unwrap();
    let map = read("png");
    assert_eq!((&read("pgm"), &read("bmp")), (&map, &map));
    assert_eq!((map.origin, map.percent.values().len()), (Pose::new(2.0, 3.0, 1.0), 100));
    assert_eq!(map.percent.values()[90..92], [100, 0]);
}

#[test]
#[ignore = "reads the shared reference data"]
fn real_maps_have_their_known_area_in_reach() {
    let maps = [
        ("depot", 420.0),
        ("warehouse", 1270.0),
        ("tb3_sandbox", 20.0),
        ("my_map", 123.0),
        ("willow-2010-02-18-0.10", 877.0),
    ];
    for (name, expected) in maps {
        let world = load_world(shared(&format!("data/maps/{name}.yaml"))).unwrap();
        let start = world.start(None, 0.2).unwrap();
        let area = Coverage::new(&world, start.position, 0.1, 0.2).area_in_reach_m2();
        println!("{name}: {area:.1} m^2 from {:?}", start.position);
        assert!((area - expected).abs() < 0.5 + 0.005 * expected, "{name}: {area}");
    }
}
