//! One save: what has changed since the save before. It is one line of JSON.

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::stored_grids::StoredGrids;
use super::{Checkpoint, VERSION};
use crate::formats::run_folder::Row;
use crate::formats::tree;
use crate::geometry::{Pose, PoseEstimate};
use crate::grids::Grids;
use crate::map::{Edit, Map};
use crate::planning::Memory;
use crate::slam::{KalmanCheckpoint, SlamState};

/// A field that is absent has not changed.
#[derive(Default, Serialize, Deserialize)]
#[serde(default)]
pub(super) struct Record {
    pub format_version: u64,
    #[serde(deserialize_with = "tree::field", skip_serializing_if = "Value::is_null")]
    pub config: Value,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub slam: Option<SlamRecord>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub grids: Option<StoredGrids>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub planner: Option<Memory>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub trajectory: Option<Rows>,
    pub collisions: usize,
}

#[derive(Serialize, Deserialize)]
pub(super) struct SlamRecord {
    pub pose: Pose,
    pub edits: Vec<Edit>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub filter: Option<KalmanCheckpoint>,
}

/// The rows of the trajectory after the first `kept`. Their fields have the names of the columns of trajectory.csv.
#[derive(Serialize, Deserialize)]
pub(super) struct Rows {
    pub kept: usize,
    pub rows: Vec<Row>,
}

/// What a file holds, as far as the next record needs to know.
#[derive(Default)]
pub(super) struct Saved {
    config: Option<Value>,
    slam: Option<SlamState>,
    grid_revisions: Option<[u64; 2]>,
    planner: Option<Memory>,
    trajectory: Option<Vec<Row>>,
    collisions: usize,
}

fn revisions(grids: &Grids) -> [u64; 2] {
    [grids.occupancy.revision(), grids.dispersion.log_odds.revision()]
}

/// The new value, unless it is the saved one.
fn news<T: Clone + PartialEq>(saved: &mut Option<T>, new: Option<T>) -> Option<T> {
    let new = new.filter(|new| saved.as_ref() != Some(new))?;
    *saved = Some(new.clone());
    Some(new)
}

impl Saved {
    /// The record that leads on to a later state of the same run, unless nothing has changed.
    ///
    /// It replays the edits as a reader would, so a file that cannot be read is never written.
    pub fn advance(&mut self, now: &Checkpoint) -> Result<Option<Record>, String> {
        let grids = now.grids.as_ref().filter(|grids| self.grid_revisions != Some(revisions(grids)));
        let record = Record {
            format_version: VERSION,
            config: news(&mut self.config, now.config.clone()).unwrap_or_default(),
            slam: now.slam.as_ref().map(|slam| self.advance_slam(slam)).transpose()?.flatten(),
            grids: grids.map(|grids| StoredGrids::since(grids, self.grid_revisions.unwrap_or_default())),
            planner: news(&mut self.planner, now.planner.clone()),
            trajectory: now.trajectory.as_deref().and_then(|rows| self.advance_trajectory(rows)),
            collisions: now.collisions,
        };
        let has_news = !record.config.is_null()
            || record.slam.is_some()
            || record.grids.is_some()
            || record.planner.is_some()
            || record.trajectory.is_some()
            || self.collisions != now.collisions;
        self.grid_revisions = grids.map(revisions).or(self.grid_revisions);
        self.collisions = now.collisions;
        Ok(has_news.then_some(record))
    }

    fn advance_slam(&mut self, now: &SlamState) -> Result<Option<SlamRecord>, String> {
        let is_first = self.slam.is_none();
        let saved = self.slam.get_or_insert_default();
        let (edits, filter) = (now.map.edits_since(&saved.map), news(&mut saved.filter, now.filter.clone()));
        apply(&mut saved.map, &edits)?;
        let has_news = is_first || !edits.is_empty() || filter.is_some() || saved.pose != now.pose;
        saved.pose = now.pose;
        Ok(has_news.then_some(SlamRecord { pose: now.pose, edits, filter }))
    }

    fn advance_trajectory(&mut self, now: &[Row]) -> Option<Rows> {
        if self.trajectory.as_deref() == Some(now) {
            return None;
        }
        let saved = self.trajectory.get_or_insert_default();
        let kept = saved.iter().zip(now).take_while(|(old, new)| old == new).count();
        saved.truncate(kept);
        saved.extend(&now[kept..]);
        Some(Rows { kept, rows: now[kept..].to_vec() })
    }
}

fn apply(map: &mut Map, edits: &[Edit]) -> Result<(), String> {
    edits
        .iter()
        .try_for_each(|edit| map.apply(edit))
        .map_err(|error| format!("its map cannot be used: {error}"))
}

impl Record {
    /// Brings a state up to date, or says what is wrong with the record.
    pub fn apply_to(self, state: &mut Checkpoint) -> Result<(), String> {
        if !self.config.is_null() {
            state.config = Some(self.config);
        }
        if let Some(SlamRecord { pose, edits, filter }) = self.slam {
            if !PoseEstimate::exact(pose).is_sane() {
                return Err("`pose` is out of range".into());
            }
            let slam = state.slam.get_or_insert_default();
            apply(&mut slam.map, &edits)?;
            (slam.pose, slam.filter) = (pose, filter.or(slam.filter.take()));
        }
        if let Some(grids) = self.grids {
            state.grids = Some(grids.lay_over(state.grids.take())?);
        }
        if let Some(Rows { kept, rows }) = self.trajectory {
            let all = state.trajectory.get_or_insert_default();
            all.truncate(kept);
            all.extend(rows);
        }
        state.planner = self.planner.or(state.planner.take());
        state.collisions = self.collisions;
        Ok(())
    }
}
