//! From raw messages to scans and motion that the stages can trust.

mod frames;
mod odometry;
mod reading;
mod scan;
mod scan_filter;

pub use frames::{FrameError, Frames, MAX_FRAME_DEPTH, MAX_FRAMES, Transform, transform};
pub use odometry::{LONGEST_STEP_M, Odometry};
pub use reading::Reading;
pub use scan::Scan;
pub use scan_filter::{MAX_BEAMS, MAX_RANGE_M, ScanError, ScanFilter, ScanParams};
