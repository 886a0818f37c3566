//! A copy of the mapper's maps. It writes only the tiles that differ, so its readers stay incremental.

use std::sync::Arc;

use anyhow::Result;
use r2r::builtin_interfaces::msg::Time;
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::siren_slam::msg::DispersionMap;

use crate::geometry::{Cell, Grid, Raster};
use crate::grids::{Grids, MappingParams, Occupancy};
use crate::ros::convert::{Lattice, Patch};
use crate::ros::runtime::{Inbox, LATCHED, Node};

/// What a [`GridMirror`] has received.
#[derive(Default)]
pub struct News {
    /// The maps as they were, if the mapper has begun new ones.
    pub replaced: Option<Arc<Grids>>,
    /// The time of the maps, if they have changed and both are of that time.
    pub time: Option<f64>,
}

/// The receiving end of a [`super::GridSender`].
pub struct GridMirror {
    occupancy: Layer<OccupancyGrid, Occupancy>,
    dispersion: Layer<DispersionMap, f32>,
    lattice: Lattice,
    params: MappingParams,
    /// Shared with jobs, and copied only if it changes while one runs.
    maps: Arc<Grids>,
    begun: Option<Time>,
    /// The sigma_max and the side of the box that came with the last whole map.
    sigma_max: f64,
    box_side_m: f64,
}

/// One map's two topics.
struct Layer<M, T> {
    whole_inbox: Inbox<M>,
    changes_inbox: Inbox<M>,
    /// Until it is written.
    whole: Option<Patch<T>>,
    /// Kept, in case that the whole map before it is still on its way.
    changes: Option<Patch<T>>,
    /// The times of the last whole map, and of the last patch of either kind, that were written.
    times: Option<(f64, f64)>,
}

impl<M: r2r::WrappedTypesupport + 'static, T: Copy> Layer<M, T> {
    fn new(node: &mut Node, topic: &str) -> Result<Self> {
        let (whole_inbox, changes_inbox) =
            (node.need(topic, LATCHED)?, node.listen(&format!("{topic}_changes"), LATCHED)?);
        Ok(Self { whole_inbox, changes_inbox, whole: None, changes: None, times: None })
    }

    /// Hands what is due to `write`. Returns whether anything was.
    fn flush(&mut self, begun: &Time, mut write: impl FnMut(&Raster<T>)) -> bool {
        let whole = self.whole.take_if(|whole| whole.begun == *begun);
        if let Some(whole) = &whole {
            write(&whole.cells);
            self.times = Some((whole.time, whole.time));
        }
        let Some((_, time)) = &mut self.times else { return false };
        let changes = self.changes.as_ref().filter(|changes| changes.begun == *begun && changes.time > *time);
        if let Some(changes) = changes {
            write(&changes.cells);
            *time = changes.time;
        }
        whole.is_some() || changes.is_some()
    }

    fn time(&self) -> Option<f64> {
        self.times.map(|(_, time)| time)
    }
}

/// Copies cells into a grid. A tile that already has them, bit for bit, is not touched.
pub(super) fn overwrite<T: Copy>(grid: &mut Grid<T>, cells: &Raster<T>, bits: impl Fn(T) -> u32) {
    for part in cells.bounds().tiles().map(|tile| tile.intersection(cells.bounds())) {
        let mut tile = grid.window(part);
        let mut differs = false;
        for start in (part.min.y..part.max.y).map(|y| Cell::new(part.min.x, y)) {
            let (old, new) = (tile.run_mut(start, part.width()), cells.run(start, part.width()));
            differs |= old.iter().zip(new).fold(0, |all, (&old, &new)| all | (bits(old) ^ bits(new))) != 0;
            old.copy_from_slice(new);
        }
        if differs {
            grid.merge(&tile, |_| true, |cell, value| *cell = value);
        }
    }
}

impl GridMirror {
    /// Subscribes.
    pub fn new(node: &mut Node) -> Result<Self> {
        let (params, sigma_max) = (node.config.mapping.clone(), node.config.sigma_max);
        Ok(Self {
            occupancy: Layer::new(node, &node.params.own_topic("map"))?,
            dispersion: Layer::new(node, "dispersion_map")?,
            lattice: node.lattice(),
            maps: Arc::new(Grids::new(&params, sigma_max)),
            begun: None,
            sigma_max,
            box_side_m: params.box_side_m,
            params,
        })
    }

    /// The maps so far.
    pub fn maps(&self) -> &Arc<Grids> {
        &self.maps
    }

    /// The time of the maps, if both are of the same.
    pub fn time(&self) -> Option<f64> {
        self.occupancy.time().filter(|&time| self.dispersion.time() == Some(time))
    }

    /// How far the older of the two is from a time, in seconds.
    pub fn lag(&self, time: f64) -> Option<f64> {
        Some((time - self.occupancy.time()?).abs().max((time - self.dispersion.time()?).abs()))
    }

    /// The time of the last whole dispersion map.
    pub fn whole_time(&self) -> Option<f64> {
        self.dispersion.times.map(|(whole, _)| whole)
    }

    /// Takes what has arrived.
    pub fn receive(&mut self) -> News {
        self.read();
        let replaced = self.follow_restart();
        let (Some(begun), maps) = (&self.begun, &mut self.maps) else { return News::default() };
        let has_occupancy = self.occupancy.flush(begun, |cells| {
            overwrite(&mut Arc::make_mut(maps).occupancy, cells, |cell| cell.0 as u32);
        });
        let has_dispersion = self.dispersion.flush(begun, |cells| {
            overwrite(&mut Arc::make_mut(maps).dispersion.log_odds, cells, f32::to_bits);
        });
        News { replaced, time: self.time().filter(|_| has_occupancy || has_dispersion) }
    }

    fn read(&mut self) {
        let (occupancy, dispersion, lattice) = (&mut self.occupancy, &mut self.dispersion, &self.lattice);
        while let Some(patch) = occupancy.whole_inbox.read(|message| lattice.read_occupancy(message)) {
            occupancy.whole = Some(patch);
        }
        while let Some(patch) = occupancy.changes_inbox.read(|message| lattice.read_occupancy(message)) {
            occupancy.changes = Some(patch);
        }
        while let Some((patch, scale)) =
            dispersion.whole_inbox.read(|message| lattice.read_dispersion(message))
        {
            (dispersion.whole, (self.sigma_max, self.box_side_m)) = (Some(patch), scale);
        }
        while let Some((patch, _)) = dispersion.changes_inbox.read(|message| lattice.read_dispersion(message))
        {
            dispersion.changes = Some(patch);
        }
    }

    /// Starts from empty maps if a dispersion map of a new beginning has come, and returns the old ones.
    fn follow_restart(&mut self) -> Option<Arc<Grids>> {
        let begun =
            &self.dispersion.whole.as_ref().filter(|whole| Some(&whole.begun) != self.begun.as_ref())?.begun;
        self.params.box_side_m = self.box_side_m;
        let old = std::mem::replace(&mut self.maps, Arc::new(Grids::new(&self.params, self.sigma_max)));
        (self.occupancy.times, self.dispersion.times) = (None, None);
        self.begun.replace(begun.clone()).map(|_| old)
    }
}
