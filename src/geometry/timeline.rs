//! Stamped values that can be read at any time in between.

use std::collections::VecDeque;

use nalgebra::Isometry3;

use super::{Pose, PoseEstimate, wrap_angle};

/// Stamps this close are the same, in seconds. An `f64` of today's Unix time resolves a quarter of it.
pub const SAME_TIME: f64 = 1e-6;
/// A clock that goes back by more than this has jumped, in seconds.
pub const CLOCK_JUMP: f64 = 1.0;

const KEPT_SECONDS: f64 = 10.0;
const KEPT_SAMPLES: usize = 10_000;

/// A value that can be interpolated.
pub trait Blend: Copy {
    /// The value that lies a `fraction` of the way to `other`.
    fn blend(self, other: Self, fraction: f64) -> Self;
}

impl Blend for Pose {
    fn blend(self, other: Self, fraction: f64) -> Self {
        let yaw = wrap_angle(self.yaw + fraction * wrap_angle(other.yaw - self.yaw));
        Self { position: self.position.lerp(&other.position, fraction), yaw }
    }
}

impl Blend for PoseEstimate {
    fn blend(self, other: Self, fraction: f64) -> Self {
        let covariance = self.covariance * (1.0 - fraction) + other.covariance * fraction;
        Self { pose: self.pose.blend(other.pose, fraction), covariance }
    }
}

impl Blend for Isometry3<f64> {
    fn blend(self, other: Self, fraction: f64) -> Self {
        self.try_lerp_slerp(&other, fraction, 1e-9).unwrap_or_else(|| {
            let translation = self.translation.vector.lerp(&other.translation.vector, fraction);
            Self::from_parts(translation.into(), self.rotation)
        })
    }
}

/// Why a timeline has no value at some time.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub enum Gap {
    /// It has no values at all.
    #[error("none has arrived")]
    Empty,
    /// Its newest value is older. A later one may still arrive.
    #[error("the newest is {0:.3} s older")]
    NotYet(f64),
    /// Its oldest value is newer.
    #[error("the oldest is {0:.3} s newer")]
    Past(f64),
}

/// The last ten seconds of some value. It never extrapolates.
///
/// A late value takes its place among the others, as in tf2. tf2 learns of a reset from the clock, but here the
/// stamps must show it: the values go on from the late one, and not from the newest.
#[derive(Clone, Debug)]
pub struct Timeline<T> {
    samples: VecDeque<(f64, T)>,
    /// The last value to arrive, if it was more than a [`CLOCK_JUMP`] late.
    late: Option<(f64, T)>,
    /// The values from before the clock seemed to be reset. They come back if their clock goes on after all.
    set_aside: VecDeque<(f64, T)>,
}

impl<T> Default for Timeline<T> {
    fn default() -> Self {
        Self { samples: VecDeque::new(), late: None, set_aside: VecDeque::new() }
    }
}

impl<T: Blend> Timeline<T> {
    /// Adds a value, which may be late, or from a clock that was reset.
    pub fn insert(&mut self, time: f64, value: T) {
        if !time.is_finite() {
            return;
        }
        self.settle_reset(time);
        let lateness = self.newest().map_or(0.0, |(newest, _)| newest - time);
        let continued = self.late.take().filter(|(late, _)| *late < time && time - late < lateness);
        if continued.is_some() || lateness > KEPT_SECONDS {
            self.set_aside = std::mem::replace(&mut self.samples, VecDeque::from_iter(continued));
        } else if lateness > CLOCK_JUMP {
            self.late = Some((time, value));
        }
        self.place(time, value);
    }

    /// Takes a reset back if a new stamp leaps to the old clock. It is final once the new clock has caught up.
    fn settle_reset(&mut self, time: f64) {
        let (Some(&(old, _)), Some((new, _))) = (self.set_aside.back(), self.newest()) else { return };
        if new >= old - CLOCK_JUMP {
            self.set_aside.clear();
        } else if time >= old {
            let late = std::mem::replace(&mut self.samples, std::mem::take(&mut self.set_aside));
            for (time, value) in late {
                if time >= old - KEPT_SECONDS {
                    self.place(time, value);
                }
            }
        }
    }

    fn place(&mut self, time: f64, value: T) {
        self.samples.insert(self.samples.partition_point(|(at, _)| *at <= time), (time, value));
        while self.samples.len() > KEPT_SAMPLES
            || self.samples.get(1).is_some_and(|(at, _)| *at < time - KEPT_SECONDS)
        {
            self.samples.pop_front();
        }
    }

    /// The newest value and its time.
    pub fn newest(&self) -> Option<(f64, T)> {
        self.samples.back().copied()
    }

    /// Whether a value was added at just this time.
    pub fn has(&self, time: f64) -> bool {
        let next = self.samples.partition_point(|(at, _)| *at < time - SAME_TIME);
        self.samples.get(next).is_some_and(|(at, _)| *at <= time + SAME_TIME)
    }

    /// The value at a time.
    pub fn at(&self, time: f64) -> Result<T, Gap> {
        let (newest, _) = self.newest().ok_or(Gap::Empty)?;
        let next = self.samples.partition_point(|(at, _)| *at < time - SAME_TIME);
        let &(end, after) = self.samples.get(next).ok_or(Gap::NotYet(time - newest))?;
        if end <= time + SAME_TIME {
            return Ok(after);
        }
        let (start, before) = self.samples[next.checked_sub(1).ok_or(Gap::Past(end - time))?];
        Ok(before.blend(after, (time - start) / (end - start)))
    }
}

impl Timeline<Pose> {
    /// The pose at one time, as seen from that at another.
    pub fn motion(&self, from: f64, to: f64) -> Option<Pose> {
        Some(self.at(from).ok()?.inverse() * self.at(to).ok()?)
    }
}
