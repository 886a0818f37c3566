//! Reads a bag's sqlite3 file, as far as it goes.

use std::collections::BTreeMap;
use std::fmt::Write;
use std::fs::File;
use std::io::Read;
use std::path::Path;

use rusqlite::config::DbConfig;
use rusqlite::{Connection, OpenFlags};

use super::storage::{MAX_TOPICS, Stop, Topic, Visit};
use super::wire::Serialization;

impl From<rusqlite::Error> for Stop {
    fn from(error: rusqlite::Error) -> Self {
        Self::Broken(error.to_string())
    }
}

pub(super) fn read(path: &Path, clouds: &[String], visit: Visit) -> Result<(), Stop> {
    let (database, is_whole) = (open(path)?, is_whole(path)?);
    let topics = topics(&database)?;
    topics.values().filter(|topic| !topic.is_read(clouds)).try_for_each(|topic| visit(topic, 0, &[]))?;

    let read = || topics.iter().filter(|(_, topic)| topic.is_read(clouds));
    let ids = Vec::from_iter(read().map(|(id, _)| id.to_string())).join(",");
    let enough = read().map(|(_, topic)| topic.max_bytes()).max().unwrap_or(0) + 1;
    // The index by time is no use in a file that is cut off.
    let order = if is_whole { "timestamp, id" } else { "id" };
    let mut statement = database.prepare(&format!(
        "SELECT topic_id, timestamp, iif(length(data) < {enough}, data, zeroblob({enough})) FROM messages \
         WHERE topic_id IN ({ids}) ORDER BY {order}"
    ))?;
    let mut rows = statement.query([])?;
    while let Some(row) = rows.next()? {
        if let Some(topic) = topics.get(&row.get(0)?) {
            visit(topic, row.get(1).unwrap_or_default(), row.get_ref(2)?.as_bytes().unwrap_or_default())?;
        }
    }
    if is_whole { Ok(()) } else { Err(Stop::Broken("it is shorter than its header says".into())) }
}

fn open(path: &Path) -> Result<Connection, Stop> {
    let path = path.canonicalize()?;
    let mut uri = String::from("file:");
    for byte in path.as_os_str().as_encoded_bytes() {
        let _ = write!(uri, "%{byte:02x}");
    }
    // An immutable file needs no lock beside it. But a recorder that died leaves messages in its journal.
    let mut journal = path.into_os_string();
    journal.push("-wal");
    if !std::fs::metadata(journal).is_ok_and(|journal| journal.len() > 0) {
        uri += "?immutable=1";
    }
    let database =
        Connection::open_with_flags(uri, OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI)?;
    // A view could compute rows for ever. The second setting writes nothing: it admits a file that is cut off.
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_VIEW, false)?;
    database.set_db_config(DbConfig::SQLITE_DBCONFIG_WRITABLE_SCHEMA, true)?;
    Ok(database)
}

/// Whether the file holds as many pages as its header says.
fn is_whole(path: &Path) -> Result<bool, Stop> {
    let (mut file, mut header) = (File::open(path)?, [0; 32]);
    file.read_exact(&mut header)?;
    let page_size = match u16::from_be_bytes([header[16], header[17]]) {
        1 => 65_536,
        size => u64::from(size),
    };
    let pages = u32::from_be_bytes([header[28], header[29], header[30], header[31]]);
    Ok(page_size * u64::from(pages) <= file.metadata()?.len())
}

fn topics(database: &Connection) -> Result<BTreeMap<i64, Topic>, Stop> {
    let mut statement =
        database.prepare("SELECT id, substr(name, 1, 1024), substr(type, 1, 1024) FROM topics")?;
    let rows = statement.query_map([], |row| {
        Ok((
            row.get(0)?,
            Topic::new(&row.get::<_, String>(1)?, &row.get::<_, String>(2)?, Serialization::Cdr),
        ))
    })?;
    // The rows before a cut are good.
    let topics: Vec<_> = rows.map_while(Result::ok).take(MAX_TOPICS + 1).collect();
    if topics.len() > MAX_TOPICS {
        return Err(Stop::Refused(format!("it has more topics than the limit of {MAX_TOPICS}")));
    }
    Ok(topics.into_iter().collect())
}
