//! IMUs and wheels that lie, or say nothing.

use std::f64::consts::PI;

use siren_slam::internals::control::Velocity;
use siren_slam::internals::geometry::Pose;
use siren_slam::internals::run::Poses;
use siren_slam::internals::sensing::{Fault, Headings, ImuSample, transform};

use super::after_a_lap;
use crate::graph::{Drive, LAP, floor, furnished_room};
use crate::log_bag_writer::{SCAN, chunks, imu, mcap_bytes, messages};
use crate::log_bags::bag_drive;
use crate::log_drive::{read_bytes, replay, robot_config};

#[test]
fn an_imu_that_contradicts_the_rest_is_dropped_with_one_warning() {
    for (backend, scales) in [("graph", &[0.0, -1.0, 2.0][..]), ("kalman", &[0.0, -1.0])] {
        for scale in scales.iter().chain(&[1.0]) {
            let drive = after_a_lap(&format!("slam.backend={backend} sim.imu_scale={scale}"));
            let warnings = usize::from(*scale != 1.0);
            assert_eq!(drive.said("the IMU contradicts"), warnings, "{backend}, {scale}");
            assert!(drive.error() < 0.1, "{backend}, {scale}: {}", drive.error());
        }
    }
}

#[test]
fn wheels_that_spin_in_a_turn_do_not_cost_the_imu_its_place() {
    let mut drive = after_a_lap("sim.stall_share=0.3");
    assert_eq!(drive.faults(), [Fault::WheelSlip]);
    assert!(drive.error() < 0.05 && drive.worst_wall_m() < 0.1);
}

#[test]
fn wheels_that_spin_do_not_skew_the_scans_of_a_robot_that_stands() {
    let mut drive = Drive::new(
        furnished_room(),
        (1.5, 1.5),
        "sim.skew=true sim.stall_share=0.5 robot.max_turn_rate_rad_s=1.8",
    );
    while drive.simulator.time() < 40.0 {
        drive.simulator.drive(Velocity { linear: 0.0, angular: 1.8 });
        drive.look();
    }
    let turn = drive.estimate().pose.minus(drive.simulator.true_pose()).z;
    assert!(
        drive.error() < 0.02 && turn.abs() < 0.01 && drive.worst_wall_m() < 0.1,
        "{} {turn}",
        drive.error()
    );
}

#[test]
fn the_heading_comes_from_the_orientation_or_the_rates_however_the_imu_is_mounted() {
    let about_z = |angle: f64| [0.0, 0.0, (angle / 2.0).sin(), (angle / 2.0).cos()];
    let upside_down = transform([0.0; 3], [1.0, 0.0, 0.0, 0.0]).unwrap();
    let on_its_side = transform([0.0; 3], [0.0, (PI / 4.0).sin(), 0.0, (PI / 4.0).cos()]).unwrap();
    for mounting in [transform([0.1; 3], about_z(1.0)).unwrap(), upside_down, on_its_side] {
        let orientation =
            |time: f64| (transform([0.0; 3], about_z(0.5 * time)).unwrap() * mounting).rotation.coords.into();
        let rates = (mounting.rotation.inverse() * nalgebra::Vector3::new(0.0, 0.0, 0.5)).into();
        let samples: [&dyn Fn(f64) -> Option<ImuSample>; 4] = [
            &|time| ImuSample::new(time, (orientation(time), 0.0), ([0.0; 3], -1.0)),
            &|time| ImuSample::new(time, (orientation(0.0), -1.0), (rates, 0.0)),
            &|time| ImuSample::new(time, ([0.0; 4], 0.0), (rates, 0.0)),
            &|time| ImuSample::new(time, (about_z(0.0), 0.0), (rates, 0.0)),
        ];
        for sample in samples {
            let mut headings = Headings::default();
            (0..=200).for_each(|step| headings.insert(sample(0.01 * f64::from(step)).unwrap(), &mounting));
            assert!((headings.at(2.0).unwrap() - 1.0).abs() < 1e-6);
        }
    }
}

#[test]
fn a_bags_imu_is_read() {
    let readings = bag_drive();
    let mut all = vec![];
    for (group, reading) in messages(&readings)[1..].chunks(3).zip(&readings) {
        all.extend(group.iter().cloned().chain([imu(reading.scan.time, reading.recorded.yaw + 1.0)]));
    }
    let found = read_bytes(mcap_bytes(&all, chunks(None))).unwrap().0;
    let is_right = |(found, reading): (&_, &_)| {
        let [found, reading]: [&siren_slam::internals::sensing::Reading; 2] = [found, reading];
        (found.odometry.heading.unwrap() - reading.recorded.yaw).sin().abs() < 1e-6
    };
    assert!(found.len() == readings.len() && found.iter().zip(&readings).all(is_right));
}

#[test]
fn a_bag_whose_odometry_stops_or_never_comes_is_mapped_by_its_scans() {
    let readings = bag_drive();
    for kept in [1, 20] {
        let all = messages(&readings).into_iter().enumerate();
        let some =
            Vec::from_iter(all.filter(|(index, one)| *index < kept || one.kind == SCAN).map(|(_, one)| one));
        let found = read_bytes(mcap_bytes(&some, chunks(None))).unwrap().0;
        let (run, notices) = replay(&found, &robot_config(), Poses::Slam);
        assert!(found.len() == readings.len() && notices.iter().any(|notice| notice.contains("no odometry")));
        let (rows, last) = (&run.outcome.trajectory, readings.len() - 1);
        let apart = (readings[0].recorded.position - readings[last].recorded.position).norm();
        assert!(((rows[0].estimate() - rows[last].estimate()).norm() - apart).abs() < 0.05, "{notices:?}");
    }
}

#[test]
fn with_odometry_absent_or_stuck_the_scans_lead_and_a_bare_corridor_widens_sigma() {
    let stuck = |mut drive: Drive| {
        drive.tamper = Box::new(|_, odometry| odometry.odom_from_base = Pose::default());
        drive
    };
    let mut drive = stuck(Drive::new(furnished_room(), (1.5, 1.5), ""));
    drive.follow(&LAP);
    assert!(drive.error() < 0.05 && drive.faults() == [Fault::WheelSlip], "{:?}", drive.faults());
    let drive = after_a_lap("sim.odometry=false sim.imu=false");
    assert!(drive.error() < 0.05 && drive.faults() == [Fault::NoOdometry]);

    let corridor = |with| Drive::new(floor([0.0, 0.0, 40.0, 2.0], &[]), (1.0, 1.0), with);
    for mut drive in [corridor("sim.odometry=false"), stuck(corridor(""))] {
        drive.follow_with(&[(9.0, 1.0)], |drive| assert!(drive.error() < 0.05 || drive.nees() < 12.0));
        assert!(drive.estimate().covariance.m11 > 1.0);
    }
}
