//! The TF buffer and its timelines.

use std::f64::consts::{FRAC_PI_2, PI};

use siren_slam::internals::geometry::{Gap, Pose, Timeline};
use siren_slam::internals::sensing::{FrameError, Frames, Scan, Transform, transform};

fn planar(x: f64, y: f64, yaw: f64) -> Transform {
    transform([x, y, 0.0], [0.0, 0.0, (yaw / 2.0).sin(), (yaw / 2.0).cos()]).unwrap()
}

fn assert_near(found: Transform, x: f64, y: f64, yaw: f64) {
    let error = Pose::from_transform(&found).inverse() * Pose::new(x, y, yaw);
    assert!(error.position.norm() + error.yaw.abs() < 1e-9, "{found}");
}

fn robot() -> Frames {
    let mut frames = Frames::default();
    frames.insert("base", "/laser", None, planar(0.5, 0.0, 0.0));
    frames.insert("base", "imu", None, planar(0.0, 1.0, FRAC_PI_2));
    frames.insert("odom", "base", Some(12.0), planar(2.0, 0.0, 3.0));
    frames.insert("odom", "base", Some(11.5), planar(0.0, 0.0, -3.0));
    frames
}

#[test]
fn a_chain_is_interpolated_the_short_way_round() {
    assert_near(robot().lookup("odom", "laser", 11.75).unwrap(), 0.5, 0.0, PI);
    assert_near(robot().lookup("laser", "odom", 11.75).unwrap(), 0.5, 0.0, PI);
}

#[test]
fn links_above_the_common_parent_are_not_needed() {
    assert_near(robot().lookup("imu", "laser", 99.0).unwrap(), -1.0, -0.5, -FRAC_PI_2);
}

#[test]
fn errors_name_what_is_missing() {
    let late = robot().lookup("odom", "laser", 12.5);
    assert!(matches!(late, Err(FrameError::Gap { gap: Gap::NotYet(0.5), .. })));
    let error = robot().lookup("base_link", "laser", 12.0).unwrap_err().to_string();
    assert!(error.contains("`base_link`") && error.ends_with("base, imu, laser, odom"), "{error}");
}

#[test]
fn a_loop_of_links_does_not_hang() {
    let mut frames = robot();
    frames.insert("laser", "odom", None, planar(0.0, 0.0, 0.0));
    assert!(frames.lookup("elsewhere", "imu", 12.0).is_err());
}

#[test]
fn a_timeline_forgets_the_distant_past_and_a_future_that_was_taken_back() {
    let mut timeline = Timeline::default();
    (0..100).for_each(|second| timeline.insert(second.into(), Pose::new(second.into(), 0.0, 0.0)));
    assert_eq!(timeline.at(95.5).unwrap().position.x, 95.5);
    assert!(matches!(timeline.at(50.0), Err(Gap::Past(_))));
    timeline.insert(3.0, Pose::default());
    assert_eq!(timeline.at(95.0), Err(Gap::NotYet(92.0)));
}

/// A value every 0.25 s over some quarters of a second, whose x is its time and whose y tells its source.
fn feed(timeline: &mut Timeline<Pose>, quarters: impl IntoIterator<Item = i32>, y: f64) {
    for quarter in quarters {
        let time = f64::from(quarter) / 4.0;
        timeline.insert(time, Pose::new(time, y, 0.0));
    }
}

fn source_at(timeline: &Timeline<Pose>, time: f64) -> Result<f64, Gap> {
    timeline.at(time).map(|pose| pose.position.y)
}

#[test]
fn a_late_transform_takes_its_place_in_the_history() {
    for late in [18.5, 15.5, 10.5] {
        let mut frames = Frames::default();
        for second in 10..=20 {
            frames.insert("odom", "base", Some(second.into()), planar(second.into(), 0.0, 0.0));
        }
        frames.insert("odom", "base", Some(late), planar(late, 1.0, 0.0));
        assert_near(frames.lookup("odom", "base", 19.5).unwrap(), 19.5, 0.0, 0.0);
        assert_near(frames.lookup("odom", "base", late - 0.25).unwrap(), late - 0.25, 0.5, 0.0);
    }
}

#[test]
fn a_second_publisher_that_lags_never_hides_the_newest_value() {
    let mut timeline = Timeline::default();
    for quarter in 40..100 {
        feed(&mut timeline, [quarter, quarter - 8], 0.0);
        assert_eq!(timeline.newest().unwrap().0, f64::from(quarter) / 4.0);
    }
}

#[test]
fn a_burst_of_late_values_or_a_very_old_one_costs_no_history() {
    for (late, filled) in [(80..84, 1.0), (4..5, 0.0)] {
        let mut timeline = Timeline::default();
        feed(&mut timeline, (60..80).chain(84..100), 0.0);
        feed(&mut timeline, late, 1.0);
        feed(&mut timeline, [100], 0.0);
        assert_eq!([16.0, 20.5, 24.0].map(|time| source_at(&timeline, time)), [Ok(0.0), Ok(filled), Ok(0.0)]);
        assert_eq!(source_at(&timeline, 14.0), Err(Gap::Past(1.0)));
    }
}

#[test]
fn a_clock_that_is_reset_is_followed_however_far_it_goes_back() {
    for restart in [0, 70, 94] {
        let mut timeline = Timeline::default();
        feed(&mut timeline, 0..=100, 0.0);
        feed(&mut timeline, [restart], 1.0);
        for quarter in restart + 1..120 {
            feed(&mut timeline, [quarter], 1.0);
            let time = f64::from(quarter) / 4.0;
            assert_eq!(source_at(&timeline, time - 0.125), Ok(1.0), "{restart}, {time}");
            assert_eq!(source_at(&timeline, time + 0.125), Err(Gap::NotYet(0.125)), "{restart}, {time}");
        }
    }
}

#[test]
fn a_sensor_that_is_upside_down_sweeps_the_other_way() {
    let scan = Scan { angle_min: FRAC_PI_2, angle_increment: 0.1, ranges: vec![1.0], ..Scan::default() };
    let scan = scan.mounted(&transform([0.0; 3], [1.0, 0.0, 0.0, 0.0]).unwrap());
    assert!((scan.hits(Pose::default()).next().unwrap().1.y + 1.0).abs() < 1e-9);
    assert!(transform([f64::NAN, 0.0, 0.0], [0.0, 0.0, 0.0, 1.0]).is_none());
    assert!(transform([0.0; 3], [0.0; 4]).is_none());
}
