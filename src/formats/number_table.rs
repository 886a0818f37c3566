//! A CSV file of numbers, as we write it or as a spreadsheet saves it again.

use std::path::Path;

use super::error::excerpt;
use super::{InputError, text};

/// The largest table that is read: about 250 km of trajectory.
const MAX_BYTES: u64 = 256 << 20;

/// Makes something of the named columns of each row. An `optional` column reads as NaN where it is empty or absent.
pub(super) fn read<T, const N: usize>(
    path: &Path,
    columns: [&str; N],
    optional: &[&str],
    make: impl Fn([f64; N]) -> T,
) -> Result<Vec<T>, InputError> {
    let text = text::read_within(path, MAX_BYTES)?;
    let delimiter = text.trim_start().bytes().find(|byte| b",;\t".contains(byte)).unwrap_or(b',');
    let mut builder = csv::ReaderBuilder::new();
    builder.delimiter(delimiter).has_headers(false).flexible(true).trim(csv::Trim::All);
    let records = builder.from_reader(text.as_bytes()).into_records().map_while(Result::ok);
    let mut records = records.filter(|record| record.iter().any(|cell| !cell.is_empty()));
    let (heading, mut places) = (records.next().unwrap_or_default(), [None; N]);
    for (place, name) in places.iter_mut().zip(columns) {
        *place = heading.iter().position(|cell| cell.eq_ignore_ascii_case(name));
        if place.is_none() && !optional.contains(&name) {
            return Err(InputError::new(path, format!("its first row names no column `{name}`")));
        }
    }
    let row = |record: csv::StringRecord| {
        let fault = |cause| InputError::at(path, record.position().map_or(0, |at| at.line() as usize), cause);
        if record.len() < heading.len() || record.iter().skip(heading.len()).any(|cell| !cell.is_empty()) {
            return Err(fault(format!("it has {} cells under {} headings", record.len(), heading.len())));
        }
        let mut numbers = [f64::NAN; N];
        for ((number, name), cell) in
            numbers.iter_mut().zip(columns).zip(places.map(|place| place.map_or("", |place| &record[place])))
        {
            if !(cell.is_empty() && optional.contains(&name)) {
                let read = cell.parse().ok().filter(|number: &f64| number.is_finite());
                *number = read.ok_or_else(|| {
                    fault(format!("`{name}` cannot be `{}`: expected a number such as -1.5", excerpt(cell)))
                })?;
            }
        }
        Ok(make(numbers))
    };
    records.map(row).collect()
}
