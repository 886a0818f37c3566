//! Reads the points of a PointCloud2, whatever its layout. It serves the nodes and the bag reader.

/// The most points that a cloud may have. A depth image of 1920 by 1080 has about half as many.
pub const MAX_POINTS: usize = 4_000_000;
/// The most fields that a point may have.
pub const MAX_FIELDS: usize = 256;
/// PointField's codes of the two types that a coordinate may have.
const FLOAT32: u8 = 7;
const FLOAT64: u8 = 8;

/// Why a cloud cannot be read.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub enum CloudError {
    /// It passes a limit.
    #[error("the cloud has {0} points; the limit is {MAX_POINTS}")]
    TooManyPoints(u64),
    /// It passes a limit.
    #[error("the cloud's points have more fields than the limit of {MAX_FIELDS}")]
    TooManyFields,
    /// A coordinate is missing.
    #[error("the cloud has no field `{0}`")]
    NoField(&'static str),
    /// A coordinate is a whole number, whose unit nothing states.
    #[error("the cloud's field `{0}` has datatype {1}; only FLOAT32 (7) and FLOAT64 (8) are read")]
    NotFloat(&'static str, u8),
    /// A coordinate reaches into the next point.
    #[error("the cloud's field `{0}` ends beyond its point_step of {1} bytes")]
    FieldOutsidePoint(&'static str, u32),
    /// Rows overlap.
    #[error("the cloud's row_step is {0} bytes, but the points of a row take {1}")]
    ShortRow(u32, u64),
    /// Points are missing.
    #[error("the cloud has {0} bytes of data, but its width and height need {1}")]
    ShortData(usize, u64),
}

/// One value of each point, as `sensor_msgs/msg/PointField` describes it.
#[derive(Clone, Debug, PartialEq)]
pub struct PointField {
    /// Only `x`, `y` and `z` are read.
    pub name: String,
    /// In bytes, from the start of the point.
    pub offset: u32,
    /// The code of its type.
    pub datatype: u8,
}

/// How a cloud's bytes are arranged. The names are those of `sensor_msgs/msg/PointCloud2`.
#[derive(Clone, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub struct CloudLayout {
    pub height: u32,
    pub width: u32,
    pub fields: Vec<PointField>,
    pub is_bigendian: bool,
    pub point_step: u32,
    pub row_step: u32,
}

/// What a 3D LiDAR or a depth camera saw at one moment.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Cloud {
    /// Seconds.
    pub time: f64,
    /// In the sensor's frame, in metres. All are finite.
    pub points: Vec<[f32; 3]>,
}

/// Where a coordinate lies in a point, and how it is encoded.
#[derive(Clone, Copy)]
struct Coordinate {
    offset: usize,
    is_double: bool,
    is_big_endian: bool,
}

impl Coordinate {
    #[inline]
    fn read(self, point: &[u8]) -> Option<f32> {
        let bytes = point.get(self.offset..)?;
        Some(match (self.is_double, self.is_big_endian) {
            (false, false) => f32::from_le_bytes(*bytes.first_chunk()?),
            (false, true) => f32::from_be_bytes(*bytes.first_chunk()?),
            (true, false) => f64::from_le_bytes(*bytes.first_chunk()?) as f32,
            (true, true) => f64::from_be_bytes(*bytes.first_chunk()?) as f32,
        })
    }
}

impl CloudLayout {
    fn coordinate(&self, name: &'static str) -> Result<Coordinate, CloudError> {
        let field = self.fields.iter().find(|field| field.name == name).ok_or(CloudError::NoField(name))?;
        let size = match field.datatype {
            FLOAT32 => 4,
            FLOAT64 => 8,
            other => return Err(CloudError::NotFloat(name, other)),
        };
        if u64::from(field.offset) + size > self.point_step.into() {
            return Err(CloudError::FieldOutsidePoint(name, self.point_step));
        }
        Ok(Coordinate {
            offset: field.offset as usize,
            is_double: size == 8,
            is_big_endian: self.is_bigendian,
        })
    }

    /// The bytes that the points of a row take, and those from one row to the next.
    fn row_sizes(&self, data: &[u8]) -> Result<(usize, usize), CloudError> {
        let used = u64::from(self.width) * u64::from(self.point_step);
        // Many drivers leave the step of a single row unset.
        let step = if self.height == 1 { used } else { self.row_step.into() };
        if step < used {
            return Err(CloudError::ShortRow(self.row_step, used));
        }
        let needed = u64::from(self.height - 1) * step + used;
        if needed > data.len() as u64 {
            return Err(CloudError::ShortData(data.len(), needed));
        }
        Ok((used as usize, step as usize))
    }
}

impl Cloud {
    /// Checks the layout, and only then reads the points. Drivers mark a missing one with NaN or with zeros.
    pub fn decode(time: f64, layout: &CloudLayout, data: &[u8]) -> Result<Self, CloudError> {
        let count = u64::from(layout.width) * u64::from(layout.height);
        if count > MAX_POINTS as u64 {
            return Err(CloudError::TooManyPoints(count));
        }
        if layout.fields.len() > MAX_FIELDS {
            return Err(CloudError::TooManyFields);
        }
        if count == 0 {
            return Ok(Self { time, points: vec![] });
        }
        let (x, y, z) = (layout.coordinate("x")?, layout.coordinate("y")?, layout.coordinate("z")?);
        let (used, step) = layout.row_sizes(data)?;
        let is_present = |point: &[f32; 3]| point.iter().all(|value| value.is_finite()) && *point != [0.0; 3];
        let mut points = Vec::with_capacity(count as usize);
        for row in data.chunks(step).take(layout.height as usize) {
            let row = row[..used].chunks_exact(layout.point_step as usize);
            let read = |point| Some([x.read(point)?, y.read(point)?, z.read(point)?]);
            points.extend(row.filter_map(read).filter(is_present));
        }
        Ok(Self { time, points })
    }
}
