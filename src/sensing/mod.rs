//! From raw messages to scans and motion that the stages can trust.

mod band;
mod cloud;
mod deskew;
mod fault;
mod flatten;
mod frames;
mod imu;
mod imu_check;
mod measurement;
mod merger;
mod no_return;
mod odometry;
mod params;
mod reading;
mod scan;
mod scan_filter;
mod sensor;
mod standstill;

pub use cloud::{Cloud, CloudError, CloudLayout, MAX_FIELDS, MAX_POINTS, PointField};
pub use fault::{Fault, Faults};
pub use flatten::Flattener;
pub use frames::{FrameError, Frames, MAX_FRAME_DEPTH, MAX_FRAMES, Transform, transform};
pub use imu::{Headings, ImuSample};
pub use imu_check::ImuCheck;
pub use measurement::{MAX_WAITING_POINTS, Measurement};
pub use merger::{SIMULTANEOUS_S, ScanMerger};
pub use odometry::{LONGEST_STEP_M, Odometry, motion_between};
pub use params::ScanParams;
pub use reading::Reading;
pub use scan::Scan;
pub use scan_filter::{MAX_BEAMS, MAX_RANGE_M, ScanError, ScanFilter};
pub use sensor::{MAX_SENSORS, Sensor};
