//! The content of a MapEdits message.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use crate::formats::checkpoint::frames::{self, MAX_BYTES};
use crate::map::{Edit, Placement};

/// What one message holds.
#[derive(Default, Serialize, Deserialize)]
pub struct Batch {
    /// As a checkpoint has them.
    pub edits: Vec<Edit>,
    /// Where the scan of the message's stamp was taken, if the message is that scan's.
    pub placement: Option<Placement>,
}

impl Batch {
    /// The message's `data`.
    pub fn pack(&self) -> Result<Vec<u8>> {
        Ok(frames::pack(&serde_json::to_vec(self)?)?)
    }

    /// What some `data` holds.
    pub fn unpack(data: &[u8]) -> Result<Self> {
        Ok(serde_json::from_slice(&frames::unpack(data, MAX_BYTES)?)?)
    }
}
