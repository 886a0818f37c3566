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
    /// The folder that was last named.
    folder: PathBuf,
    /// Whether this SLAM may be saved there.
    may_save: bool,
    /// For asking how saving goes.
    pub saver: Saver,
    log: Log,
}

impl Keeper {
    /// Subscribes.
    pub fn new(node: &mut Node) -> Result<Self> {
        let (status, saver) =
            (node.listen(node.params.status_topic(), LATCHED)?, Saver::new(node, Part::Slam));
        Ok(Self { status, folder: PathBuf::new(), may_save: false, saver, log: node.log.clone() })
    }

    /// From now on it is given another SLAM, which does not fit the maps in the present folder.
    pub fn begin_again(&mut self) {
        self.may_save = false;
    }

    /// Takes what has arrived, and starts a save if one is due.
    pub fn work(&mut self, slam: Option<&Slam>) -> Result<()> {
        while let Some(folder) = self.status.take().map(|status| PathBuf::from(status.checkpoint_folder)) {
            if folder != self.folder && folder.is_absolute() {
                // A state that is there already belongs to the maps beside it, and is never replaced by another.
                let found = checkpoint::load(&folder);
                if let Err(error) = &found {
                    self.log.warn(format_args!(
                        "SLAM's state is not saved, since the planner's folder cannot be read: {error}"
                    ));
                }
                self.may_save = found.is_ok_and(|found| found.slam.is_none());
                self.folder = folder;
                self.saver.begin_again()?;
            }
        }
        if self.saver.is_due()? { self.save(slam) } else { Ok(()) }
    }

    /// Starts a save.
    pub fn save(&mut self, slam: Option<&Slam>) -> Result<()> {
        let Some(slam) = slam.filter(|_| self.may_save) else { return Ok(()) };
        self.saver.start(&self.folder, Checkpoint { slam: Some(slam.state()), ..Checkpoint::default() })
    }
}
