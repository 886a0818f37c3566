//! Streams the scans and poses of a recorded drive: a CARMEN log, packed or not, or a ROS 1 or ROS 2 bag.

pub mod carmen;
mod livox;
mod packed;
pub mod rosbag;

use std::fs::File;
use std::io::{Cursor, Read};
use std::ops::ControlFlow;
use std::path::Path;
use std::sync::atomic::AtomicBool;

use bzip2::read::MultiBzDecoder;
use flate2::read::MultiGzDecoder;

pub use self::livox::cloud_advice;
use super::InputError;
use super::error::excerpt;
use crate::sensing::{MAX_SENSORS, Reading, ScanParams};

/// Takes each reading in turn, and may end the reading early.
pub type Sink<'a> = &'a mut dyn FnMut(Reading) -> ControlFlow<()>;

/// The topics of a bag that the user chose. Those left out are found in the bag.
#[derive(Clone, Debug, Default)]
pub struct Topics {
    /// Those of LaserScan, MultiEchoLaserScan, PointCloud2 or Livox's CustomMsg, with commas between them.
    pub scan: Option<String>,
    /// Of type `nav_msgs/msg/Odometry`.
    pub odometry: Option<String>,
    /// How clouds are cut to scans.
    pub params: ScanParams,
}

impl Topics {
    /// The full names of the chosen range sensors' topics.
    fn scans(&self) -> Result<Vec<String>, String> {
        let names = self.scan.iter().flat_map(|list| list.split(','));
        let names = Vec::from_iter(names.map(|name| format!("/{}", name.trim().trim_start_matches('/'))));
        if names.len() > MAX_SENSORS {
            return Err(format!("--scan-topic has {} names; the limit is {MAX_SENSORS}", names.len()));
        }
        match (0..names.len()).find(|&index| names[..index].contains(&names[index])) {
            Some(index) => Err(format!("--scan-topic names {} twice", excerpt(&names[index]))),
            None => Ok(names),
        }
    }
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
    let is_text = topics.scan.is_none() && topics.odometry.is_none();
    let whole = Cursor::new(head.clone()).chain(file);
    let refusal = match head.as_slice() {
        head if rosbag::is_storage(head) => return rosbag::read(path, topics, cancel, sink),
        [b'P', b'K', 3, 4, ..] => "this is an archive; unpack it first",
        _ if !is_text => "this is no bag, so it has no topics",
        [0x1f, 0x8b, ..] => return packed::read(whole, MultiGzDecoder::new, path, sink),
        [b'B', b'Z', b'h', ..] => return packed::read(whole, MultiBzDecoder::new, path, sink),
        _ => return carmen::read(whole, path, sink),
    };
    Err(InputError::new(path, refusal))
}
