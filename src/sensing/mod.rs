//! From raw messages to scans and motion that the stages can trust.

mod deskew;
mod fault;
mod frames;
mod imu;
mod imu_check;
mod no_return;
mod odometry;
mod reading;
mod scan;
mod scan_filter;
mod standstill;

pub use fault::{Fault, Faults};
pub use frames::{FrameError, Frames, MAX_FRAME_DEPTH, MAX_FRAMES, Transform, transform};
pub use imu::{Headings, ImuSample};
pub use imu_check::ImuCheck;
pub use odometry::{LONGEST_STEP_M, Odometry, motion_between};
pub use reading::Reading;
pub use scan::Scan;
pub use scan_filter::{MAX_BEAMS, MAX_RANGE_M, ScanError, ScanFilter, ScanParams};
