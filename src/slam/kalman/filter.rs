//! The Kalman filter over the robot and its landmarks.
//!
//! With no variance in the heading it is the paper's linear filter: the motion model is its equation (A.16), and
//! the measurement model its equation (A.17). With some, it is an extended filter whose
//! Jacobians use first estimates (Huang, Mourikis and Roumeliotis), so that it cannot become surer
//! of the whole map's orientation than it was at the start.

use nalgebra::{Matrix2, Matrix3};

use super::compressed::Compressed;
use super::gaussian::{Gaussian, Measurement};
use crate::geometry::{Point, Pose, PoseEstimate, wrap_angle};

/// The state starts with the robot's x, y and yaw, then how far the IMU's yaw is ahead of that, and how
/// fast it is gaining. Two entries per landmark follow.
pub const ROBOT_SIZE: usize = 5;
const YAW: usize = 2;
const IMU_OFFSET: usize = 3;
const IMU_DRIFT: usize = 4;
/// The live part is settled once it has this many slots.
const CROWDED: usize = 160;

/// The entry of a landmark's x.
pub fn entry(landmark: usize) -> usize {
    ROBOT_SIZE + 2 * landmark
}

fn quarter_turn(vector: Point) -> Point {
    Point::new(-vector.y, vector.x)
}

/// Something whose position is in the state.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// The robot.
    Robot,
    /// The landmark of that number.
    Landmark(usize),
}

/// The filter. Landmarks are numbered in the order added, and offsets are along the map's axes.
#[derive(Clone, Debug)]
pub struct Filter {
    /// The robot is always live, in the first slots.
    state: Compressed,
    /// The first estimate of the robot's present position, and of each landmark's.
    robot_first_estimate: Point,
    first_estimates: Vec<Point>,
}

impl Filter {
    /// A filter with no landmarks, whose heading is exact.
    pub fn new(start: Pose, variance: f64) -> Self {
        let mut state = Gaussian::zeros(ROBOT_SIZE);
        state.mean.rows_mut(0, 3).copy_from_slice(&[start.position.x, start.position.y, start.yaw]);
        state.covariance.view_mut((0, 0), (2, 2)).fill_diagonal(variance);
        Self::from_state(state)
    }

    /// A filter that carries on from [`Filter::state`].
    pub(super) fn from_state(state: Gaussian) -> Self {
        let point = |entry: usize| Point::new(state.mean[entry], state.mean[entry + 1]);
        let (robot_first_estimate, first_estimates) =
            (point(0), (ROBOT_SIZE..state.size()).step_by(2).map(point).collect());
        let mut state = Compressed::new(state);
        state.activate(0, ROBOT_SIZE);
        Self { state, robot_first_estimate, first_estimates }
    }

    /// The whole mean and covariance.
    pub(super) fn state(&self) -> Gaussian {
        self.state.clone().settle()
    }

    /// The robot's part of the state.
    pub fn estimate(&self) -> PoseEstimate {
        let Gaussian { mean, covariance } = &self.state.live;
        let covariance = covariance.fixed_view::<3, 3>(0, 0).symmetric_part();
        PoseEstimate { pose: Pose::new(mean[0], mean[1], wrap_angle(mean[YAW])), covariance }
    }

    /// Where a landmark is.
    pub fn position(&self, landmark: usize) -> Point {
        Point::from_fn(|axis, _| self.state.mean(entry(landmark) + axis))
    }

    /// Where a landmark is, at no cost: one that is not in use may lack the latest corrections.
    pub fn rough_position(&self, landmark: usize) -> Point {
        Point::from_fn(|axis, _| self.state.rough_mean(entry(landmark) + axis))
    }

    /// The covariance of any two entries of the state.
    pub fn covariances(&self) -> impl Fn(usize, usize) -> f64 {
        self.state.covariances()
    }

    /// Moves the robot by `motion`, in its own frame. The noise is of x, y and yaw, in the map's.
    pub fn predict(&mut self, motion: Pose, noise: Matrix3<f64>) {
        let pose = self.estimate().pose * motion;
        let lever = quarter_turn(pose.position - self.robot_first_estimate);
        self.robot_first_estimate = pose.position;
        let live = &mut self.state.live;
        live.mean.rows_mut(0, 3).copy_from_slice(&[pose.position.x, pose.position.y, pose.yaw]);
        (0..2).for_each(|axis| live.propagate(axis, YAW, lever[axis]));
        let mut own = live.covariance.fixed_view_mut::<3, 3>(0, 0);
        own += noise;
    }

    /// Lets the IMU drift for some seconds, and adds variance to its offset and to its rate of drift.
    pub fn drift_imu(&mut self, seconds: f64, offset_variance: f64, drift_variance: f64) {
        let live = &mut self.state.live;
        live.covariance[(IMU_DRIFT, IMU_DRIFT)] += drift_variance;
        live.mean[IMU_OFFSET] += seconds * live.mean[IMU_DRIFT];
        live.propagate(IMU_OFFSET, IMU_DRIFT, seconds);
        live.covariance[(IMU_OFFSET, IMU_OFFSET)] += offset_variance;
    }

    /// What a reading of the IMU says. Only the measurement's first row is used.
    pub fn imu_reading(&self, heading: f64, variance: f64) -> Measurement {
        let mean = &self.state.live.mean;
        let mut jacobian = [(0, Point::zeros()); 5];
        (jacobian[0], jacobian[1]) = ((YAW, Point::x()), (IMU_OFFSET, Point::x()));
        let innovation = Point::x() * wrap_angle(heading - mean[YAW] - mean[IMU_OFFSET]);
        Measurement { jacobian, innovation, noise: Matrix2::identity() * variance }
    }

    /// Forgets the IMU's offset, and takes it anew from a reading.
    pub fn rebase_imu(&mut self, heading: f64, variance: f64) {
        let live = &mut self.state.live;
        live.mean[IMU_OFFSET] = heading - live.mean[YAW];
        live.covariance.row_mut(IMU_OFFSET).fill(0.0);
        live.covariance.column_mut(IMU_OFFSET).fill(0.0);
        live.propagate(IMU_OFFSET, YAW, -1.0);
        live.covariance[(IMU_OFFSET, IMU_OFFSET)] += variance;
    }

    /// Adds a landmark that was seen at `offset` from the robot.
    pub fn add(&mut self, offset: Point, noise: Matrix2<f64>) {
        let slot = self.state.append(2);
        let live = &mut self.state.live;
        for axis in 0..2 {
            live.mean[slot + axis] = live.mean[axis] + offset[axis];
            live.propagate(slot + axis, axis, 1.0);
            live.propagate(slot + axis, YAW, quarter_turn(offset)[axis]);
        }
        let mut own = live.covariance.fixed_view_mut::<2, 2>(slot, slot);
        own += noise;
        self.first_estimates.push(self.robot_first_estimate + offset);
    }

    fn entry_of(place: Place) -> usize {
        match place {
            Place::Robot => 0,
            Place::Landmark(landmark) => entry(landmark),
        }
    }

    /// The Jacobian of the offset from one place to a landmark, with their x at the given indices.
    fn jacobian(&self, from: Place, to: usize, (from_at, to_at): (usize, usize)) -> [(usize, Point); 5] {
        let origin = if let Place::Landmark(from) = from {
            self.first_estimates[from]
        } else {
            self.robot_first_estimate
        };
        let (x, y, lever) = (Point::x(), Point::y(), quarter_turn(self.first_estimates[to] - origin));
        [(from_at, -x), (from_at + 1, -y), (YAW, -lever), (to_at, x), (to_at + 1, y)]
    }

    /// An upper bound on the covariance of the offset from a live place to a landmark, which stays unused.
    pub fn offset_covariance_bound(&self, from: Place, to: usize) -> Matrix2<f64> {
        let jacobian = self.jacobian(from, to, (Self::entry_of(from), entry(to)));
        let mut sum = Matrix2::zeros();
        for (index, (row, left)) in jacobian.iter().enumerate() {
            sum += left * left.transpose() * self.state.rough_covariance(*row, *row);
            for (column, right) in &jacobian[..index] {
                let product = left * right.transpose() * self.state.rough_covariance(*row, *column);
                sum += product + product.transpose();
            }
        }
        sum
    }

    /// Brings a place into use, and returns where it is.
    pub fn activate(&mut self, place: Place) -> Point {
        let slot = self.state.activate(Self::entry_of(place), 2);
        self.state.live.mean.fixed_rows::<2>(slot).into()
    }

    /// What it would say if a landmark were measured at `offset` from a place. It holds until the next change.
    pub fn measurement(&mut self, from: Place, to: usize, offset: Point, noise: Matrix2<f64>) -> Measurement {
        let innovation = offset - (self.activate(Place::Landmark(to)) - self.activate(from));
        let slots = (self.state.activate(Self::entry_of(from), 2), self.state.activate(entry(to), 2));
        Measurement { jacobian: self.jacobian(from, to, slots), innovation, noise }
    }

    /// The covariance between what two measurements predict.
    pub fn between(&self, first: &Measurement, second: &Measurement) -> Matrix2<f64> {
        self.state.live.between(first, second)
    }

    /// The Kalman update.
    pub fn correct(&mut self, measurements: &[Measurement]) {
        self.state.live.condition(measurements);
    }

    /// Whether so many landmarks are in use that it pays to call [`Filter::retain`].
    pub fn is_crowded(&self) -> bool {
        self.state.live.size() > CROWDED
    }

    /// Brings every landmark up to date, and forgets all but those listed, which are numbered anew.
    pub fn retain(&mut self, landmarks: &[usize]) {
        let mut state = std::mem::replace(&mut self.state, Compressed::new(Gaussian::zeros(0))).settle();
        if landmarks.len() < self.first_estimates.len() {
            let kept = landmarks.iter().flat_map(|&landmark| [entry(landmark), entry(landmark) + 1]);
            state = state.select(&(0..ROBOT_SIZE).chain(kept).collect::<Vec<_>>());
            self.first_estimates = landmarks.iter().map(|&landmark| self.first_estimates[landmark]).collect();
        }
        self.state = Compressed::new(state);
        self.state.activate(0, ROBOT_SIZE);
    }
}
