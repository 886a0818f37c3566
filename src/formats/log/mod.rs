//! Streams the scans and poses of a recorded drive: a CARMEN log or a ROS 2 bag.

pub mod carmen;
pub mod rosbag;

use std::fs::File;
use std::io::{Cursor, Read};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use super::InputError;
use crate::sensing::Reading;

/// Takes each reading in turn, and may end the reading early.
pub type Sink<'a> = &'a mut dyn FnMut(Reading) -> ControlFlow<()>;

/// The topics of a bag that the user chose. Those left out are found in the bag.
#[derive(Clone, Debug, Default)]
pub struct Topics {
    /// Of type `sensor_msgs/msg/LaserScan`.
    pub scan: Option<String>,
    /// Of type `nav_msgs/msg/Odometry`.
    pub odometry: Option<String>,
}

/// Hands every reading of a log to `sink`, and returns one-line warnings about what was missing.
///
/// The format is told from the content. A log with no reading at all is an error. Raising `cancel` ends the
/// passes over a bag that hand nothing to `sink`.
pub fn read(
    path: &Path,
    topics: &Topics,
    cancel: &AtomicBool,
    sink: Sink,
) -> Result<Vec<String>, InputError> {
    if path.is_dir() || path.file_name().is_some_and(|name| name == rosbag::METADATA) {
        return rosbag::read(path, topics, cancel, sink);
    }
    let unreadable = |error| InputError::unreadable(path, error);
    let (mut file, mut head) = (File::open(path).map_err(unreadable)?, vec![]);
    file.by_ref().take(16).read_to_end(&mut head).map_err(unreadable)?;
    let refusal = match head.as_slice() {
        head if rosbag::is_storage(head) => return rosbag::read(path, topics, cancel, sink),
        [b'#', b'R', b'O', b'S', b'B', b'A', b'G', ..] => {
            "this is a ROS 1 bag; convert it to a ROS 2 bag first"
        }
        [0x1f, 0x8b, ..] | [b'P', b'K', 3, 4, ..] | [b'B', b'Z', b'h', ..] => {
            "this is an archive; unpack it first"
        }
        _ if topics.scan.is_some() || topics.odometry.is_some() => {
            "this is no ROS 2 bag, so it has no topics"
        }
        _ => return carmen::read(Cursor::new(head).chain(file), path, sink),
    };
    Err(InputError::new(path, refusal))
}
