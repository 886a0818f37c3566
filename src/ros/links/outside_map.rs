//! Follows the user's map and its updates, on our lattice.

use anyhow::{Context, Result};
use r2r::nav_msgs::msg::OccupancyGrid;

use super::mirror::overwrite;
use crate::geometry::{Bounds, Grid, Raster};
use crate::mapping::{Occupancy, OccupancyMap};
use crate::ros::convert::{ForeignMap, Lattice, MapUpdate};
use crate::ros::runtime::{Inbox, LATCHED, Log, Node, RELIABLE};

/// The topics `costmap_topic` and `costmap_updates_topic`.
pub struct OutsideMap {
    latched: Inbox<OccupancyGrid>,
    /// For a publisher that does not latch. It is closed once one that does has been heard.
    volatile: Option<Inbox<OccupancyGrid>>,
    updates: Option<Inbox<Vec<u8>>>,
    lattice: Lattice,
    foreign: Option<ForeignMap>,
    occupancy: OccupancyMap,
    /// That with ours, and the revisions of both that it was made from.
    merged: OccupancyMap,
    merged_at: (u64, u64),
    log: Log,
}

impl OutsideMap {
    /// Subscribes, if the parameters name a map.
    pub fn new(node: &mut Node) -> Result<Option<Self>> {
        let Some(topic) = node.params.outside_map().map(String::from) else { return Ok(None) };
        let (latched, mut volatile) =
            (node.need(&topic, LATCHED)?, node.listen(&topic, RELIABLE.keep_last(1))?);
        volatile.count_as(&latched);
        let updates = node.params.outside_updates().and_then(|topic| {
            let inbox = node.listen_raw(&topic, "map_msgs/msg/OccupancyGridUpdate", RELIABLE.keep_last(100));
            let advice = "install map_msgs and build again with --cmake-force-configure";
            inbox
                .inspect_err(|error| node.log.warn(format_args!("`{topic}` is not read ({error}): {advice}")))
                .ok()
        });
        let lattice = node.lattice();
        let occupancy = Grid::new(lattice.cell_size, Occupancy::UNKNOWN);
        let (volatile, merged, log) = (Some(volatile), occupancy.clone(), node.log.clone());
        Ok(Some(Self {
            latched,
            volatile,
            updates,
            lattice,
            foreign: None,
            occupancy,
            merged,
            merged_at: (0, 0),
            log,
        }))
    }

    /// The user's map, once one has arrived, with ours where it has nothing.
    ///
    /// Theirs may lag by seconds, and slam_toolbox's leaves open floor unknown.
    pub fn filled_from(&mut self, ours: &OccupancyMap) -> Option<&OccupancyMap> {
        self.foreign.as_ref()?;
        let (theirs_at, ours_at) =
            std::mem::replace(&mut self.merged_at, (self.occupancy.revision(), ours.revision()));
        for bounds in
            self.occupancy.tiles_since(theirs_at).chain(ours.tiles_since(ours_at)).map(Raster::bounds)
        {
            let mut tile = self.occupancy.window(bounds);
            for (cell, own) in tile.values_mut().iter_mut().zip(ours.window(bounds).values()) {
                *cell = if cell.is_unknown() { Occupancy::from_percent(own.percent()) } else { *cell };
            }
            overwrite(&mut self.merged, &tile, |cell| cell.0 as u32);
        }
        Some(&self.merged)
    }

    /// From now on it is given another map of ours.
    pub fn begin_again(&mut self) {
        (self.merged, self.merged_at) = (Grid::new(self.lattice.cell_size, Occupancy::UNKNOWN), (0, 0));
    }

    /// Takes what has arrived. `mapped` is the rectangle that our own maps cover.
    pub fn receive(&mut self, mapped: Bounds) {
        let is_costmap = self.latched.topic().contains("costmap");
        let (lattice, around) = (&self.lattice, mapped.union(self.occupancy.bounds()));
        let read = |message| ForeignMap::read(message, lattice, around, is_costmap);
        let unlatched =
            self.volatile.as_mut().and_then(|inbox| std::iter::from_fn(|| inbox.read(read)).last());
        let latched = std::iter::from_fn(|| self.latched.read(read)).last();
        self.volatile.take_if(|_| latched.is_some());
        if let Some(map) = latched.or(unlatched) {
            // What the new map does not cover is unknown again.
            let covered = self.foreign.as_ref().map_or(map.bounds(), |old| old.bounds().union(map.bounds()));
            self.foreign = Some(map);
            self.copy(covered);
        }
        while let Some(bytes) = self.updates.as_mut().and_then(Inbox::take) {
            let Some(foreign) = &mut self.foreign else { continue };
            match MapUpdate::decode(&bytes)
                .context("it is malformed")
                .and_then(|update| foreign.update(&update))
            {
                Ok(changed) => self.copy(changed),
                Err(error) => {
                    self.log.problem("update", format_args!("dropped an update of the map: {error}"))
                }
            }
        }
    }

    fn copy(&mut self, bounds: Bounds) {
        if let Some(foreign) = &self.foreign {
            overwrite(&mut self.occupancy, &foreign.resample(bounds), |cell| cell.0 as u32);
        }
    }
}
