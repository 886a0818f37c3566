//! Saves SLAM's state beside the rest of the checkpoint, in the folder that the planner names.

use std::path::PathBuf;

use anyhow::Result;
use r2r::siren_slam::msg::ExploreStatus;

use crate::formats::checkpoint::{self, Checkpoint, Part};
use crate::ros::links::Saver;
use crate::ros::runtime::{Inbox, LATCHED, Log, Node};
use crate::slam::Slam;

/// SLAM's part of the checkpoint.
pub struct Keeper {
    status: Inbox<ExploreStatus>,
    /// The folder that was last named, and whether this SLAM may be saved there.
    folder: (PathBuf, bool),
    /// For asking how saving goes.
    pub saver: Saver,
    log: Log,
}

impl Keeper {
    /// Subscribes.
    pub fn new(node: &mut Node) -> Result<Self> {
        let (status, saver) =
            (node.listen(node.params.status_topic(), LATCHED)?, Saver::new(node, Part::Slam));
        Ok(Self { status, folder: Default::default(), saver, log: node.log.clone() })
    }

    /// From now on it is given another SLAM, which does not fit the maps in the present folder.
    pub fn begin_again(&mut self) {
        self.folder.1 = false;
    }

    /// Takes what has arrived, and starts a save if one is due.
    pub fn work(&mut self, slam: Option<&Slam>) -> Result<()> {
        while let Some(folder) = self.status.take().map(|status| PathBuf::from(status.checkpoint_folder)) {
            if folder != self.folder.0 && folder.is_absolute() {
                // A state that is there already belongs to the maps beside it, and is never replaced by another.
                let found = checkpoint::load(&folder);
                if let Err(error) = &found {
                    self.log.warn(format_args!(
                        "SLAM's state is not saved, unless with the planner's files: {error}"
                    ));
                }
                self.folder = (folder, found.is_ok_and(|found| found.slam.is_none()));
                self.saver.begin_again()?;
            }
        }
        if self.saver.is_due()? { self.save(slam) } else { Ok(()) }
    }

    /// Starts a save.
    pub fn save(&mut self, slam: Option<&Slam>) -> Result<()> {
        let (Some(slam), (folder, true)) = (slam, &self.folder) else { return Ok(()) };
        self.saver.start(folder, Checkpoint { slam: Some(slam.state()), ..Checkpoint::default() })
    }
}
