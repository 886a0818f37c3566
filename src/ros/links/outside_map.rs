//! Follows the user's map and its updates, on our lattice.

use anyhow::{Context, Result};
use r2r::nav_msgs::msg::OccupancyGrid;

use super::grid_mirror::overwrite;
use crate::geometry::{Bounds, Grid, Pose, Raster};
use crate::grids::{LastingView, Occupancy, OccupancyMap};
use crate::ros::convert::{ForeignMap, Lattice, MapUpdate};
use crate::ros::runtime::{Inbox, LATCHED, Log, Node, RELIABLE};
use crate::sensing::Scan;

/// The topics `costmap_topic` and `costmap_updates_topic`.
pub struct OutsideMap {
    latched: Inbox<OccupancyGrid>,
    /// For a publisher that does not latch. It is closed once one that does has been heard.
    volatile: Option<Inbox<OccupancyGrid>>,
    updates: Option<Inbox<Vec<u8>>>,
    lattice: Lattice,
    foreign: Option<ForeignMap>,
    occupancy: OccupancyMap,
    lasting: LastingView,
    /// Theirs with ours, and the revisions of theirs, ours and `lasting` that it was made from.
    merged: OccupancyMap,
    merged_at: [u64; 3],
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
            lasting: LastingView::new(lattice.cell_size),
            lattice,
            foreign: None,
            occupancy,
            merged,
            merged_at: [0; 3],
            log,
        }))
    }

    /// Takes a keyframe that has been drawn into our map.
    pub fn observe(&mut self, scan: &Scan, pose: Pose, ours: &OccupancyMap) {
        self.lasting.observe(scan, pose, ours);
    }

    /// The user's map, once one has arrived, with ours where it has nothing.
    ///
    /// Theirs may lag by seconds, and slam_toolbox's leaves open floor unknown. Floor that was only glimpsed stays
    /// unknown, or the robot would turn back before their SLAM has taken a scan of it.
    pub fn filled_from(&mut self, ours: &OccupancyMap) -> Option<&OccupancyMap> {
        self.foreign.as_ref()?;
        let (theirs, lasting) = (&self.occupancy, &self.lasting.cells);
        let [theirs_at, ours_at, lasting_at] =
            std::mem::replace(&mut self.merged_at, [theirs.revision(), ours.revision(), lasting.revision()]);
        let changed = theirs.tiles_since(theirs_at).chain(ours.tiles_since(ours_at)).map(Raster::bounds);
        for bounds in changed.chain(lasting.tiles_since(lasting_at).map(Raster::bounds)) {
            let (mut tile, own, has_lasted) =
                (theirs.window(bounds), ours.window(bounds), lasting.window(bounds));
            for ((cell, own), &has_lasted) in
                tile.values_mut().iter_mut().zip(own.values()).zip(has_lasted.values())
            {
                if cell.is_unknown() && (has_lasted || own.is_occupied()) {
                    *cell = Occupancy::from_percent(own.percent());
                }
            }
            overwrite(&mut self.merged, &tile, |cell| cell.0 as u32);
        }
        Some(&self.merged)
    }

    /// From now on it is given another map of ours.
    pub fn begin_again(&mut self) {
        (self.merged, self.merged_at) = (Grid::new(self.lattice.cell_size, Occupancy::UNKNOWN), [0; 3]);
        self.lasting = LastingView::new(self.lattice.cell_size);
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
