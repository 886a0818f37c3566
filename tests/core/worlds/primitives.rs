//! Shapes with default sizes or no size, planes and polylines. Gazebo Harmonic's LiDAR shows the same extents.

use siren_slam::internals::geometry::Point;

use super::{extents, model, parse, shape};

fn geometry(content: &str) -> String {
    format!("<geometry>{content}</geometry>")
}

/// A link with only a visual, whose middle is at the LiDAR's height.
fn visual(content: &str) -> String {
    model(&format!("<visual name='v'><pose>0 0 0.2 0 0 0</pose>{}</visual>", geometry(content)))
}

fn polyline(points: &[(i32, i32)], rest: &str) -> String {
    let points = String::from_iter(points.iter().map(|(x, y)| format!("<point>{x} {y}</point>")));
    format!("<polyline>{points}{rest}</polyline>")
}

const ELL: [(i32, i32); 6] = [(0, 0), (4, 0), (4, 1), (1, 1), (1, 3), (0, 3)];

#[test]
fn a_size_that_is_left_out_has_its_default() {
    for (content, half) in [
        ("<box/>", 0.5),
        ("<cylinder/>", 1.0),
        ("<cylinder><radius>0.2</radius></cylinder>", 0.2),
        ("<cone/>", 0.5),
        ("<capsule/>", 0.5),
        ("<sphere/>", 1.0),
        ("<ellipsoid/>", 1.0),
    ] {
        assert_eq!(extents(&visual(content)), [[-half, -half, half, half]], "{content}");
    }
}

#[test]
fn a_shape_of_no_size_is_nothing_and_one_of_no_thickness_is_a_wall() {
    for content in [
        "",
        "<polyline/>",
        &polyline(&[(0, 0), (1, 0)], ""),
        "<box><size>0 0 0</size></box>",
        "<box><size>0 0 1</size></box>",
        "<sphere><radius>0</radius></sphere>",
        "<cylinder><radius>0</radius></cylinder>",
        "<capsule><radius>0</radius></capsule>",
    ] {
        let world = parse(&shape("<pose>0 0 0.1 0 0 0</pose>", &geometry(content))).unwrap();
        assert!(world.solids().is_empty() && world.unseen_solids().is_empty(), "{content}");
    }
    assert_eq!(extents(&visual("<box><size>0 2 1</size></box>")), [[0.0, -1.0, 0.0, 1.0]]);
}

#[test]
fn an_upright_plane_is_a_wall_of_its_size() {
    let plane = |normal: &str| format!("<plane><normal>{normal}</normal><size>2 1</size></plane>");
    assert_eq!(extents(&visual(&plane("-1 0 0"))), [[0.0, -0.5, 0.0, 0.5]]);
    assert_eq!(extents(&visual(&plane("0 1 0"))), [[-1.0, 0.0, 1.0, 0.0]]);
    assert_eq!(extents(&visual(&plane("-1 1 0"))), [[-0.5, -0.5, 0.5, 0.5]]);
    assert_eq!(extents(&visual("<plane><normal>1 0 0</normal></plane>")), [[0.0, -0.5, 0.0, 0.5]]);
    let stood_up = shape("<pose degrees='true'>0 3 0 90 0 0</pose>", &geometry(&plane("0 0 1")));
    assert_eq!(extents(&stood_up), [[-1.0, 3.0, 1.0, 3.0]]);
    let carpet = parse(&shape("<pose>0 0 0.05 0 0 0</pose>", &geometry(&plane("0 0 1")))).unwrap();
    assert!(carpet.solids().is_empty() && carpet.unseen_solids().is_empty());
}

#[test]
fn polylines_are_closed_and_rise_to_the_height_of_the_first() {
    let world = parse(&shape("", &geometry(&polyline(&ELL, "")))).unwrap();
    for (x, y, clearance) in [(3.0, 2.5, 1.5), (-0.5, 1.5, 0.5)] {
        assert!((world.clearance(Point::new(x, y)) - clearance).abs() < 1e-6, "{x}, {y}");
    }
    let yard = polyline(&[(-5, -5), (5, -5), (5, 5), (-5, 5), (-5, -5)], "<height>0.1</height>");
    assert_eq!(extents(&shape("", &geometry(&(polyline(&ELL, "") + &yard)))), [[-5.0, -5.0, 5.0, 5.0]]);
    let low = parse(&shape("", &geometry(&(yard + &polyline(&ELL, ""))))).unwrap();
    assert_eq!((low.solids().len(), low.unseen_solids().len()), (0, 1));
}

#[test]
fn a_polyline_on_its_side_has_ends() {
    let content = geometry(&polyline(&ELL, "<height>2</height>"));
    let world = parse(&shape("<pose degrees='true'>0 0 0 90 0 0</pose>", &content)).unwrap();
    for y in [0.5, -2.5] {
        assert!((world.clearance(Point::new(2.0, y)) - 0.5).abs() < 1e-6, "{y}");
    }
}

#[test]
fn a_faulty_polyline_is_named() {
    let long = Vec::from_iter((0..1001).map(|x| (x, x % 2)));
    for (content, cause) in [
        (polyline(&long, ""), "more corners than the limit of 1000"),
        (polyline(&ELL, "<point>1</point>"), "<point> in model `m`: expected 2 numbers"),
        (polyline(&ELL, "<height>-1</height>"), "<height> in model `m`: a size must"),
        (polyline(&ELL, "") + "<box/>", "expected one shape"),
    ] {
        let error = parse(&shape("", &geometry(&content))).unwrap_err();
        assert!(error.cause.contains(cause), "{error}");
    }
}
