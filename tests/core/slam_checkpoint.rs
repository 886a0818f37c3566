//! Storing the filter, and carrying on from it.

use serde_json::{Value, json};
use siren_slam::internals::geometry::{Point, Pose};
use siren_slam::internals::slam::{KalmanCheckpoint, SlamError, SlamParams};

use crate::slam_scene::{Filter, Robot, Scene, nees, points, robot_params};

const FIXTURE: &str = include_str!("../fixtures/slam-checkpoint-1.json");

fn scene() -> Scene {
    let walls = vec![points(&[(-2.0, -2.0), (4.0, -2.0), (4.0, 2.5), (-2.0, 2.5), (-2.0, -2.0)])];
    Scene { walls, ..Scene::of_posts(points(&[(1.0, 1.5), (3.0, -1.0)]), 0.13, 1000.0) }
}

fn mapped(params: &SlamParams) -> Robot {
    let mut robot = Robot { imu_offset: Some(0.4), ..Robot::new(params, Pose::default()) };
    robot.follow(&scene(), &[(2.0, 0.0)], |_| ());
    robot
}

#[test]
fn a_resumed_filter_keeps_its_map_doubts_the_given_pose_and_then_corrects_it() {
    for params in [SlamParams::default(), robot_params()] {
        let mut robot = mapped(&params);
        let (before, sigma) = (robot.slam.landmarks().landmarks, robot.slam.estimate().sigma());
        let text = serde_json::to_string(&robot.slam.state()).unwrap();
        (robot.truth, robot.odometry, robot.imu_offset) =
            (Pose::new(0.0, -1.0, 2.0), Pose::default(), Some(-1.0));
        let given = Pose { position: robot.truth.position + Point::new(0.5, -0.4), ..robot.truth };
        robot.slam = Filter::resume(&params, &serde_json::from_str(&text).unwrap(), given).unwrap();

        for (old, new) in before.iter().zip(robot.slam.landmarks().landmarks) {
            assert!(old.id == new.id && (old.position - new.position).norm() < 1e-12);
            assert!((old.covariance - new.covariance).norm() < 1e-12);
        }
        robot.step(&Scene::default(), 0.0, 0.0);
        assert!(robot.slam.estimate().sigma() > sigma.max(0.3));
        robot.follow(&scene(), &[(-1.0, 1.0)], |_| ());
        assert!(robot.error() < 0.06 && nees(&robot.slam.estimate(), robot.truth.position) < 6.0);
        assert_eq!(robot.landmarks().len(), before.len());
        assert!(robot.slam.take_notices().is_empty());
    }
}

#[test]
fn format_1_is_still_read() {
    let checkpoint: KalmanCheckpoint = serde_json::from_str(FIXTURE).unwrap();
    let mut robot = Robot::new(&robot_params(), Pose::new(2.2, 0.1, 0.0));
    robot.slam = Filter::resume(&robot_params(), &checkpoint, checkpoint.pose).unwrap();
    robot.step(&scene(), 0.0, 0.0);
    assert!(robot.landmarks().len() == 6 && robot.error() < 0.03);
}

#[test]
fn a_damaged_checkpoint_is_refused_with_its_fault() {
    let damage = [
        ("/format_version", json!(2), "format_version"),
        ("/mean", json!([0.0]), "number of landmarks"),
        ("/mean/0", json!(1e300), "absurdly large"),
        ("/covariance", json!("AAAA"), "`covariance`"),
        ("/steps", json!(0), "future"),
    ];
    for (pointer, value, fault) in damage {
        let mut tree: Value = serde_json::from_str(FIXTURE).unwrap();
        *tree.pointer_mut(pointer).unwrap() = value;
        let error = Filter::resume(&robot_params(), &serde_json::from_value(tree).unwrap(), Pose::default());
        assert!(error.err().unwrap().to_string().contains(fault), "{pointer}");
    }
    let lost = Filter::resume(
        &robot_params(),
        &serde_json::from_str(FIXTURE).unwrap(),
        Pose::new(f64::NAN, 0.0, 0.0),
    );
    assert_eq!(lost.err(), Some(SlamError::NotFinite));
}

#[test]
fn an_outside_pose_gets_the_filters_covariance_in_its_own_frame() {
    let mut robot = Robot::new(&robot_params(), Pose::default());
    robot.follow(&Scene::default(), &[(10.0, 0.0)], |_| ());
    let own = robot.slam.estimate();
    let pose = Pose::new(50.0, 50.0, own.pose.yaw + std::f64::consts::FRAC_PI_2);
    let placed = robot.slam.estimate().moved_to(pose);
    assert!(placed.pose == pose && own.covariance[(1, 1)] > 2.0 * own.covariance[(0, 0)]);
    assert!((placed.covariance[(0, 0)] - own.covariance[(1, 1)]).abs() < 1e-9);
}
