//! Puts the messages of a file in the order of the times at which they were logged.
//!
//! A file may hold them in any order, and one that is cut off has no index. So the first pass measures how late a
//! message can be, and the second holds each one back for just that long.

use std::collections::{BTreeSet, HashMap};
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};

use rusqlite::{Connection, OptionalExtension};

use super::storage::{self, LogTime, SECOND, Stop, Topic, Visit, stop_if};
use crate::geometry::CLOCK_JUMP;

/// A restart of the recorder's clock is sought against this many of a file's first scans.
const REMEMBERED_SCANS: usize = 100_000;
/// Messages that are held back go to a temporary file beyond this much memory.
const MEMORY_KIB: usize = 64 << 10;

/// How far a file is from the order of its times.
#[derive(Default)]
pub(super) struct Disorder {
    newest: Option<LogTime>,
    lateness: LogTime,
    /// The times of each range sensor.
    scan_times: HashMap<String, BTreeSet<LogTime>>,
    scans: usize,
    has_restarted: bool,
}

impl Disorder {
    /// Takes the file's next message.
    pub fn take(&mut self, topic: &Topic, time: LogTime) {
        let newest = self.newest.map_or(time, |newest| newest.max(time));
        self.newest = Some(newest);
        self.lateness = self.lateness.max(newest.saturating_sub(time));
        if topic.kind.is_range_sensor() {
            let times = self.scan_times.entry(topic.name.clone()).or_default();
            let back = times.last().map_or(0, |last| last.saturating_sub(time));
            self.has_restarted |= back as f64 > CLOCK_JUMP * SECOND as f64 && times.contains(&time);
            if self.scans < REMEMBERED_SCANS {
                times.insert(time);
                self.scans += 1;
            }
        }
    }

    /// For how long a message must be held back.
    ///
    /// If a sensor goes through the same times again, the recorder ran on the clock of a simulator that restarted.
    /// Sorting would mix the two runs, so the file's own order stands.
    pub fn delay(&self) -> LogTime {
        if self.has_restarted { 0 } else { self.lateness }
    }
}

/// Visits the messages of a file that are read, each once a message has come that is `delay` later.
pub(super) fn read(
    path: &Path,
    delay: LogTime,
    clouds: &[String],
    cancel: &AtomicBool,
    visit: Visit,
) -> Result<(), Stop> {
    if delay == 0 {
        return storage::read(path, clouds, cancel, visit);
    }
    let mut queue = Queue::new().map_err(no_room)?;
    let ending = storage::read(path, clouds, cancel, &mut |topic, time, message| {
        if !topic.is_read(clouds) {
            return Ok(());
        }
        queue.push(topic, time, message).map_err(no_room)?;
        queue.release(time.saturating_sub(delay), cancel, visit)
    });
    if matches!(ending, Ok(()) | Err(Stop::Broken(_))) {
        queue.release(LogTime::MAX, cancel, visit)?;
    }
    ending
}

fn no_room(error: rusqlite::Error) -> Stop {
    Stop::Refused(format!(
        "its messages are out of order, and cannot be sorted in the temporary folder: {error}"
    ))
}

/// A priority queue that may be larger than memory. Messages of one time keep their order.
struct Queue {
    database: Connection,
    topics: Vec<Topic>,
    topic_ids: HashMap<Topic, u32>,
}

impl Queue {
    fn new() -> rusqlite::Result<Self> {
        // A database with no name gets a file only when its cache is full, and leaves none behind.
        let database = Connection::open("")?;
        database.execute_batch(&format!(
            "PRAGMA journal_mode = OFF; PRAGMA cache_size = -{MEMORY_KIB}; BEGIN;
             CREATE TABLE queue (id INTEGER PRIMARY KEY, time INTEGER, topic INTEGER, message BLOB);
             CREATE INDEX by_time ON queue (time);"
        ))?;
        Ok(Self { database, topics: vec![], topic_ids: HashMap::new() })
    }

    fn push(&mut self, topic: &Topic, time: LogTime, message: &[u8]) -> rusqlite::Result<()> {
        if !self.topic_ids.contains_key(topic) {
            self.topic_ids.insert(topic.clone(), self.topics.len() as u32);
            self.topics.push(topic.clone());
        }
        let mut insert = self.database.prepare_cached("INSERT INTO queue VALUES (NULL, ?, ?, ?)")?;
        insert.execute((time, self.topic_ids[topic], message))?;
        Ok(())
    }

    /// Takes out the earliest message, unless it is later than `until`.
    fn pop(&self, until: LogTime) -> rusqlite::Result<Option<(u32, LogTime, Vec<u8>)>> {
        let mut select = self.database.prepare_cached(
            "SELECT id, topic, time, message FROM queue WHERE time <= ? ORDER BY time, id LIMIT 1",
        )?;
        let first = select.query_row([until], |row| <(i64, _, _, _)>::try_from(row)).optional()?;
        let Some((id, topic, time, message)) = first else { return Ok(None) };
        self.database.prepare_cached("DELETE FROM queue WHERE id = ?")?.execute([id])?;
        Ok(Some((topic, time, message)))
    }

    fn release(&mut self, until: LogTime, cancel: &AtomicBool, visit: Visit) -> Result<(), Stop> {
        while let Some((topic, time, message)) = self.pop(until).map_err(no_room)? {
            stop_if(cancel.load(Ordering::Relaxed))?;
            visit(&self.topics[topic as usize], time, &message)?;
        }
        Ok(())
    }
}
