//! Decodes the four ROS 2 messages that a replay needs from CDR.

use crate::sensing::{ImuSample, MAX_BEAMS, Scan, Transform, transform};

/// Why a message cannot be decoded.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum CdrError {
    /// It is not plain CDR.
    #[error("it is not in plain CDR")]
    Encoding,
    /// A length in it points past its end.
    #[error("it ends too soon")]
    Short,
    /// It passes a limit.
    #[error("it has {0} beams; the limit is {MAX_BEAMS}")]
    TooManyBeams(usize),
    /// It passes a limit.
    #[error("a name in it has {0} bytes; the limit is {MAX_NAME_BYTES}")]
    LongName(usize),
}

/// The longest name of a frame or a topic.
pub const MAX_NAME_BYTES: usize = 1024;

/// Where one frame is in another.
#[derive(Clone, Debug, PartialEq)]
pub struct Link {
    /// The header's stamp, in seconds.
    pub time: f64,
    /// The header's frame.
    pub parent: String,
    /// The frame that is placed.
    pub child: String,
    /// `None` if it holds NaN, or no rotation.
    pub parent_from_child: Option<Transform>,
}

/// A `sensor_msgs/msg/LaserScan`, and its frame.
pub fn laser_scan(message: &[u8]) -> Result<(String, Scan), CdrError> {
    let mut cdr = Cdr::new(message)?;
    let (time, frame) = cdr.header()?;
    let (angle_min, _angle_max, angle_increment) = (cdr.f32()?.into(), cdr.f32()?, cdr.f32()?.into());
    let (time_increment, _scan_time, range_min, range_max) =
        (cdr.f32()?.into(), cdr.f32()?, cdr.f32()?, cdr.f32()?);
    let (ranges, intensities) = (cdr.beams()?, cdr.beams()?);
    Ok((
        frame,
        Scan {
            time,
            angle_min,
            angle_increment,
            time_increment,
            range_min,
            range_max,
            ranges,
            intensities,
            ..Scan::default()
        },
    ))
}

/// The pose of a `nav_msgs/msg/Odometry`, which starts just as a stamped transform does.
pub fn odometry(message: &[u8]) -> Result<Link, CdrError> {
    Cdr::new(message)?.link()
}

/// A `sensor_msgs/msg/Imu`, if it says anything of turns, and its frame.
pub fn imu(message: &[u8]) -> Result<(String, Option<ImuSample>), CdrError> {
    let mut cdr = Cdr::new(message)?;
    let (time, frame) = cdr.header()?;
    let orientation = (cdr.numbers()?, cdr.numbers::<9>()?[0]);
    let rates = (cdr.numbers()?, cdr.numbers::<9>()?[0]);
    Ok((frame, ImuSample::new(time, orientation, rates)))
}

/// The transforms of a `tf2_msgs/msg/TFMessage`.
pub fn transforms(message: &[u8]) -> Result<Vec<Link>, CdrError> {
    let mut cdr = Cdr::new(message)?;
    (0..cdr.u32()?).map(|_| cdr.link()).collect()
}

struct Cdr<'a> {
    body: &'a [u8],
    position: usize,
    is_big_endian: bool,
    /// Version 2 of the encoding aligns nothing to more than four bytes.
    max_alignment: usize,
}

impl<'a> Cdr<'a> {
    fn new(message: &'a [u8]) -> Result<Self, CdrError> {
        let [0, kind @ (0 | 1 | 6 | 7), _, _, body @ ..] = message else { return Err(CdrError::Encoding) };
        Ok(Self {
            body,
            position: 0,
            is_big_endian: kind % 2 == 0,
            max_alignment: if *kind < 6 { 8 } else { 4 },
        })
    }

    fn take(&mut self, length: usize) -> Result<&'a [u8], CdrError> {
        let bytes =
            self.body.get(self.position..).and_then(|rest| rest.get(..length)).ok_or(CdrError::Short)?;
        self.position += length;
        Ok(bytes)
    }

    /// The bytes of an aligned number, least significant first.
    fn number<const N: usize>(&mut self) -> Result<[u8; N], CdrError> {
        self.position = self.position.next_multiple_of(N.min(self.max_alignment));
        let mut bytes: [u8; N] = self.take(N)?.try_into().or(Err(CdrError::Short))?;
        if self.is_big_endian {
            bytes.reverse();
        }
        Ok(bytes)
    }

    fn u32(&mut self) -> Result<u32, CdrError> {
        self.number().map(u32::from_le_bytes)
    }

    fn f32(&mut self) -> Result<f32, CdrError> {
        self.number().map(f32::from_le_bytes)
    }

    fn f64(&mut self) -> Result<f64, CdrError> {
        self.number().map(f64::from_le_bytes)
    }

    fn numbers<const N: usize>(&mut self) -> Result<[f64; N], CdrError> {
        let mut numbers = [0.0; N];
        numbers.iter_mut().try_for_each(|number| self.f64().map(|read| *number = read))?;
        Ok(numbers)
    }

    /// Like tf2, it drops a leading slash.
    fn frame(&mut self) -> Result<String, CdrError> {
        let length = self.u32()? as usize;
        if length > MAX_NAME_BYTES {
            return Err(CdrError::LongName(length));
        }
        Ok(String::from_utf8_lossy(self.take(length)?).trim_end_matches('\0').trim_start_matches('/').into())
    }

    fn header(&mut self) -> Result<(f64, String), CdrError> {
        let (seconds, nanoseconds) = (self.number().map(i32::from_le_bytes)?, self.u32()?);
        Ok((f64::from(seconds) + f64::from(nanoseconds) * 1e-9, self.frame()?))
    }

    fn beams(&mut self) -> Result<Vec<f32>, CdrError> {
        match self.u32()? as usize {
            count if count > MAX_BEAMS => Err(CdrError::TooManyBeams(count)),
            count => (0..count).map(|_| self.f32()).collect(),
        }
    }

    fn link(&mut self) -> Result<Link, CdrError> {
        let ((time, parent), child) = (self.header()?, self.frame()?);
        let (translation, rotation) = (self.numbers()?, self.numbers()?);
        Ok(Link { time, parent, child, parent_from_child: transform(translation, rotation) })
    }
}
