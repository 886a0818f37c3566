//! Reads the FLASER and ROBOTLASER1 lines of a CARMEN log.

use std::f64::consts::PI;
use std::io::Read;
use std::path::Path;
use std::str::SplitWhitespace;

use super::Sink;
use crate::formats::InputError;
use crate::formats::error::excerpt;
use crate::formats::text::Lines;
use crate::geometry::Pose;
use crate::sensing::{MAX_BEAMS, Odometry, Reading, Scan};

/// FLASER lines state no range. Their sensors give a larger number, such as 81.8, for no return.
const FLASER_RANGE_M: f32 = 50.0;
/// A laser's pose that lies further than this from the robot's is a corrected pose, not a mounting.
const MAX_MOUNTING_M: f64 = 1.0;

/// Hands each scan of a log to `sink`. `path` names the log in errors.
pub fn read(source: impl Read, path: &Path, sink: Sink) -> Result<Vec<String>, InputError> {
    let (mut lines, mut log) = (Lines::new(source, path), Log::default());
    let (mut scans, mut fault) = (0, None);
    while let Some((number, line)) = lines.next_line()? {
        let mut fields = Fields(line.split_whitespace());
        let Some(kind) = fields.0.next() else { continue };
        // Only the last line may be broken: the logger was stopped in the middle of it.
        if let Some(fault) = fault {
            return Err(fault);
        }
        match log.parse(kind, fields) {
            Ok(None) => {}
            Ok(Some(reading)) => {
                scans += 1;
                if sink(reading).is_break() {
                    break;
                }
            }
            Err(Fault::Short(cause)) => fault = Some(InputError::at(path, number, cause)),
            Err(Fault::Wrong(cause)) => return Err(InputError::at(path, number, cause)),
        }
    }
    if scans == 0 {
        let cause = "it is neither a ROS bag nor a CARMEN log with FLASER or ROBOTLASER1 lines";
        return Err(fault.unwrap_or_else(|| InputError::new(path, cause)));
    }
    Ok(fault.iter().map(|fault| format!("{fault}; the log is cut off there, and the rest is used")).collect())
}

enum Fault {
    /// The line ends too soon.
    Short(String),
    Wrong(String),
}

/// What earlier lines have said.
#[derive(Default)]
struct Log {
    /// Whether the first scan was a FLASER line. Some logs hold each scan in both forms.
    uses_flaser: Option<bool>,
    flaser_offset_m: f64,
    flaser_increment: Option<f64>,
    robot_laser_mounting: Option<Pose>,
}

impl Log {
    fn parse(&mut self, kind: &str, mut fields: Fields) -> Result<Option<Reading>, Fault> {
        match kind {
            "FLASER" if *self.uses_flaser.get_or_insert(true) => return self.flaser(fields).map(Some),
            "ROBOTLASER1" if !*self.uses_flaser.get_or_insert(false) => {
                return self.robot_laser(fields).map(Some);
            }
            "PARAM" => match fields.0.next() {
                Some("robot_frontlaser_offset") => {
                    self.flaser_offset_m = fields.number("the laser's offset")?
                }
                Some("laser_front_laser_resolution") => {
                    self.flaser_increment = Some(fields.number("the laser's resolution")?.to_radians());
                }
                _ => {}
            },
            _ => {}
        }
        Ok(None)
    }

    /// `n`, the ranges, the laser's pose, the odometry, and the stamps.
    fn flaser(&self, mut fields: Fields) -> Result<Reading, Fault> {
        let ranges = fields.list("range")?;
        let (laser, odometry) = (fields.pose()?, fields.pose()?);
        // 181 beams span 180 degrees, and so do 180, which lack the last.
        let steps = (ranges.len() - ranges.len() % 2).max(1) as f64;
        // CARMEN takes 400 or 401 beams for a SICK LMS in its 100 degree mode.
        let field_of_view = if matches!(ranges.len(), 400 | 401) { 100_f64.to_radians() } else { PI };
        let angle_increment = self.flaser_increment.unwrap_or(field_of_view / steps);
        let scan = Scan {
            time: fields.time(0..=0)?,
            base_from_sensor: Pose::new(self.flaser_offset_m, 0.0, 0.0),
            angle_min: -angle_increment * steps / 2.0,
            angle_increment,
            range_max: FLASER_RANGE_M,
            ranges,
            ..Scan::default()
        };
        // A raw log has the robot's odometry in both fields.
        let recorded = if laser == odometry { odometry } else { laser * scan.base_from_sensor.inverse() };
        Ok(Reading { recorded, odometry: Odometry::new(odometry, None), scan })
    }

    /// The laser's settings, the ranges, the remissions, the laser's and the robot's pose, speeds, and stamps.
    fn robot_laser(&mut self, mut fields: Fields) -> Result<Reading, Fault> {
        let mut setting = || fields.number("a setting of the laser");
        let (_kind, angle_min, _field_of_view, angle_increment) =
            (setting()?, setting()?, setting()?, setting()?);
        let (range_max, _accuracy, _remission_mode) = (setting()? as f32, setting()?, setting()?);
        let (ranges, intensities) = (fields.list("range")?, fields.list("remission")?);
        let (laser, odometry, time) = (fields.pose()?, fields.pose()?, fields.time(4..=5)?);
        let offset =
            Some(odometry.inverse() * laser).filter(|offset| offset.position.norm() <= MAX_MOUNTING_M);
        let base_from_sensor = *self.robot_laser_mounting.get_or_insert(offset.unwrap_or_default());
        // These sensors give their maximum itself for no return.
        let range_max = range_max.next_down();
        let scan = Scan {
            time,
            base_from_sensor,
            angle_min,
            angle_increment,
            range_min: 0.0,
            range_max,
            ranges,
            intensities,
            ..Scan::default()
        };
        Ok(Reading {
            recorded: laser * base_from_sensor.inverse(),
            odometry: Odometry::new(odometry, None),
            scan,
        })
    }
}

/// The rest of a line.
struct Fields<'a>(SplitWhitespace<'a>);

impl Fields<'_> {
    fn parse<T: std::str::FromStr>(&mut self, what: &str, fits: impl Fn(&T) -> bool) -> Result<T, Fault> {
        let word =
            self.0.next().ok_or_else(|| Fault::Short(format!("the line ends where {what} should be")))?;
        word.parse().ok().filter(fits).ok_or_else(|| {
            let cause = format!("expected {what}, found `{}`", excerpt(word));
            if self.0.next().is_none() { Fault::Short(cause) } else { Fault::Wrong(cause) }
        })
    }

    fn number(&mut self, what: &str) -> Result<f64, Fault> {
        self.parse(what, |number: &f64| number.is_finite())
    }

    fn pose(&mut self) -> Result<Pose, Fault> {
        Ok(Pose::new(self.number("a pose's x")?, self.number("a pose's y")?, self.number("a pose's angle")?))
    }

    /// A count, and then that many numbers.
    fn list(&mut self, item: &str) -> Result<Vec<f32>, Fault> {
        let count: u64 = self.parse(&format!("the number of {item}s"), |_| true)?;
        if count > MAX_BEAMS as u64 {
            return Err(Fault::Wrong(format!("the scan has {count} {item}s; the limit is {MAX_BEAMS}")));
        }
        let what = format!("a {item}");
        (0..count).map(|_| self.parse(&what, |_| true)).collect()
    }

    /// The stamp, from the end of a line: some unused numbers, the stamp, the host, and the logger's stamp.
    fn time(mut self, unused: std::ops::RangeInclusive<usize>) -> Result<f64, Fault> {
        let (left, mut from_the_end) = (self.0.clone().count(), self.0.clone().rev());
        let has_host = from_the_end.nth(1).is_some_and(|host| host.parse::<f64>().is_err());
        let expected = 3 + if has_host {
            left.saturating_sub(3).clamp(*unused.start(), *unused.end())
        } else {
            *unused.end()
        };
        if left != expected {
            let cause = format!(
                "expected {expected} fields after the poses, found {left}; is the number of ranges right?"
            );
            return Err(if left < expected { Fault::Short(cause) } else { Fault::Wrong(cause) });
        }
        self.0.by_ref().take(left - 3).for_each(drop);
        self.number("a time stamp")
    }
}
