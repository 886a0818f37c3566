//! The simulated LiDAR, drive and odometry.

use std::f64::consts::FRAC_PI_2;

use siren_slam::internals::config::{Config, Profile};
use siren_slam::internals::control::Velocity;
use siren_slam::internals::formats::load_world;
use siren_slam::internals::geometry::PoseEstimate;
use siren_slam::internals::geometry::{Point, Pose, direction, wrap_angle};
use siren_slam::internals::sensing::ScanFilter;
use siren_slam::internals::sim::{Coverage, Simulator, Solid, World};

use crate::support::PosedMapper;

const AHEAD: Velocity = Velocity { linear: 9.0, angular: 0.0 };

fn exact() -> Config {
    let mut config = Config::default();
    config.sim.range_noise_m = 0.0;
    config
}

fn in_the_open(config: &Config) -> Simulator {
    Simulator::new(World::new(vec![], None), &config.for_simulator(), Pose::default())
}

/// Steps along a beam by the distance to the nearest surface, which shares no code with the LiDAR.
pub fn march(world: &World, from: Point, angle: f64) -> f64 {
    let mut range = 0.0;
    while range < 6.0 {
        match world.clearance(from + direction(angle) * range) {
            gap if gap < 1e-7 => break,
            gap => range += gap,
        }
    }
    range
}

#[track_caller]
pub fn assert_true_ranges(world: &World, config: &Config, pose: Pose) {
    let scan = Simulator::new(world.clone(), &config.for_simulator(), pose).sense().0;
    let sensor = pose * scan.base_from_sensor;
    for (beam, &range) in scan.ranges.iter().enumerate() {
        let expected = march(world, sensor.position, sensor.yaw + scan.angle(beam));
        let error = f64::from(range).min(5.0) - expected.min(5.0);
        assert!(error.abs() < 2e-3, "beam {beam} from {pose:?}: {range}, not {expected}");
    }
}

#[test]
fn ranges_are_true_for_any_mounting_and_field_of_view() {
    let mut turned = exact();
    (turned.sim.beams, turned.sim.field_of_view_rad) = (91, FRAC_PI_2);
    (turned.sim.lidar_x_m, turned.sim.lidar_y_m, turned.sim.lidar_yaw_rad) = (0.1, -0.05, 3.0);
    for name in ["warehouse-l3", "corridor", "open-field"] {
        let world = load_world(name).unwrap();
        let start = world.start(None, 0.2).unwrap();
        for step in 0..12 {
            let pose = start * Pose::new(0.03 * f64::from(step), 0.011, 0.55 * f64::from(step));
            assert_true_ranges(&world, &exact(), pose);
            assert_true_ranges(&world, &turned, pose);
        }
    }
}

#[test]
fn only_posts_reflect_and_range_noise_is_as_stated() {
    let world = World::new(
        vec![Solid::wall([1.0, -9.0, 1.2, 9.0]), Solid::post(Point::new(-2.0, 0.0), 0.13, 700.0)],
        None,
    );
    let truth = Simulator::new(world.clone(), &exact().for_simulator(), Pose::default()).sense().0;
    let mut simulator = Simulator::new(world, &Config::default().for_simulator(), Pose::default());
    let mut errors = vec![];
    for _ in 0..50 {
        let scan = simulator.sense().0;
        for (beam, hit) in scan.hits(Pose::default()) {
            assert_eq!(scan.intensities[beam], if hit.x < 0.0 { 700.0 } else { 0.0 });
            errors.push(f64::from(scan.ranges[beam] - truth.ranges[beam]));
        }
    }
    let mean = errors.iter().sum::<f64>() / errors.len() as f64;
    let sigma = (errors.iter().map(|error| error * error).sum::<f64>() / errors.len() as f64).sqrt();
    assert!(mean.abs() < 4e-4 && (sigma - 0.012).abs() < 4e-4, "{mean} {sigma}");
}

#[test]
fn speed_and_acceleration_are_limited() {
    let mut simulator = in_the_open(&Config::default());
    let mut drive = |command| {
        simulator.drive(command);
        (simulator.velocity().linear * 100.0).round()
    };
    assert_eq!([AHEAD; 7].map(&mut drive), [6.0, 12.0, 18.0, 24.0, 30.0, 30.0, 30.0]);
    assert_eq!(drive(Velocity { linear: f64::NAN, angular: f64::NAN }), 24.0);
    assert!(simulator.true_pose().is_finite());
}

#[test]
fn an_obstacle_stops_the_robot_and_each_contact_counts_once() {
    let mut config = exact();
    (config.robot.max_speed_m_s, config.sim.period_s) = (5.0, 1.0);
    let mut simulator = in_the_open(&config);
    let drive = |simulator: &mut Simulator, linear, periods| {
        (0..periods).for_each(|_| simulator.drive(Velocity { linear, angular: 0.0 }));
        (simulator.true_pose().position.x, simulator.collisions())
    };
    assert!(simulator.sense().0.ranges[360].is_infinite());
    let door = simulator.add_obstacle(Solid::wall([4.0, -1.0, 4.01, 1.0]));
    assert!((simulator.sense().0.ranges[360] - 4.0).abs() < 1e-3);
    assert!(matches!(drive(&mut simulator, 5.0, 20), (3.76..=3.8, 1)));
    assert!(matches!(drive(&mut simulator, -0.3, 2), (..3.5, 1)));
    assert!(matches!(drive(&mut simulator, 5.0, 20), (3.76..=3.8, 2)));
    simulator.remove_obstacle(door);
    assert!(simulator.sense().0.ranges[360].is_infinite());
    assert!(matches!(drive(&mut simulator, 5.0, 3), (5.0.., 2)));
}

/// The RMS over seeds of odometry's error in position and in heading, and of the IMU's, after about 30 m.
fn drift(config: &Config) -> [f64; 3] {
    let mut sums = [0.0; 3];
    for seed in 0..200 {
        let mut simulator = in_the_open(&Config { seed, ..config.clone() });
        (0..1002).for_each(|_| simulator.drive(AHEAD));
        let (odometry, truth) = (simulator.sense().1, simulator.true_pose());
        sums[0] += (odometry.odom_from_base.position - truth.position).norm_squared();
        sums[1] += wrap_angle(odometry.odom_from_base.yaw - truth.yaw).powi(2);
        sums[2] += wrap_angle(odometry.heading.unwrap() - truth.yaw).powi(2);
    }
    sums.map(|sum| (sum / 200.0).sqrt())
}

#[test]
fn odometry_drifts_as_each_profile_says() {
    let mut config = Config::default();
    assert!(matches!(drift(&config), [0.45..0.65, ..1e-12, ..1e-12]), "{:?}", drift(&config));
    config.sim.noise_equals_q = true;
    let expected = (2.0 * 300.0 * config.slam.process_variance_m2).sqrt();
    assert!((drift(&config)[0] / expected - 1.0).abs() < 0.1);

    let mut robot = Config::preset(Profile::Robot, config.planner);
    assert!(matches!(drift(&robot), [_, 0.05..0.12, 0.006..0.013]), "{:?}", drift(&robot));
    robot.sim.imu = false;
    assert_eq!(in_the_open(&robot).sense().1.heading, None);
}

#[test]
fn the_seed_decides_every_reading() {
    let readings = |seed| {
        let config = Config { seed, ..Config::default() };
        let mut simulator = Simulator::new(
            load_world("corridor").unwrap(),
            &config.for_simulator(),
            Pose::new(3.5, 1.0, 1.5),
        );
        (0..20).for_each(|_| simulator.drive(AHEAD));
        simulator.sense()
    };
    assert_eq!(readings(1), readings(1));
    assert_ne!(readings(1).0, readings(2).0);
    assert_ne!(readings(1).1, readings(2).1);
}

#[test]
fn coverage_and_wall_error_score_a_map_against_the_truth() {
    // A hall of 20 m by 2 m, of which a robot at one end sees 6 m.
    let walls = [[-1., -1., 21., 0.], [-1., 2., 21., 3.], [-1., 0., 0., 2.], [20., 0., 21., 2.]];
    let (world, config) = (World::new(walls.map(Solid::wall).into(), None), exact());
    let mut coverage = Coverage::new(&world, Point::new(1.0, 1.0), 0.1, 0.2);
    assert!((coverage.area_in_reach_m2() - 39.9).abs() < 0.15, "{}", coverage.area_in_reach_m2());

    let mut mapper = PosedMapper::new(&config.mapping, 1.0);
    assert_eq!((coverage.update(mapper.grids()), world.wall_error_m(mapper.grids())), (0.0, None));
    let mut look = |x, error| {
        let scan = Simulator::new(world.clone(), &config.for_simulator(), Pose::new(x, 1.0, 0.0)).sense().0;
        let scan = ScanFilter::new(&config.scan).clean(scan).unwrap();
        mapper.observe(&scan, &PoseEstimate::isotropic(Pose::new(x, 1.0 + error, 0.0), 0.01)).unwrap();
        (coverage.update(mapper.grids()), world.wall_error_m(mapper.grids()).unwrap())
    };
    assert!(matches!(look(1.0, 0.0), (0.29..0.31, ..0.06)));
    assert!(matches!(look(1.0, 0.0), (0.29..0.31, ..0.06)));
    assert!(matches!(look(19.0, 0.4), (0.5..0.58, 0.2..0.35)));
}

#[test]
fn the_area_in_reach_of_an_open_field_is_bounded() {
    let area = Coverage::new(&load_world("open-field").unwrap(), Point::zeros(), 0.1, 0.2).area_in_reach_m2();
    assert!((3300.0..3500.0).contains(&area), "{area}");
}
