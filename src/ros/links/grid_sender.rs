//! Publishes the maps: whole now and then, and in between the rectangle that has changed since.
//!
//! Changes add up, so the last whole map and the last changes are all that a late joiner needs.

use anyhow::Result;
use r2r::builtin_interfaces::msg::Time;
use r2r::nav_msgs::msg::OccupancyGrid;
use r2r::siren_slam::msg::DispersionMap;

use crate::geometry::{Bounds, Grid};
use crate::grids::OccupancyMap;
use crate::ros::convert::{Excerpt, header, stamp, wall_time};
use crate::ros::runtime::{LATCHED, Node, Outbox};
use crate::uncertainty;

/// Whole maps go out at most once a second, and at no more than this many cells a second.
const CELLS_PER_SECOND: f64 = 200_000.0;

/// The sending end of a [`super::GridMirror`].
pub struct GridSender {
    whole: (Outbox<OccupancyGrid>, Outbox<DispersionMap>),
    changes: (Outbox<OccupancyGrid>, Outbox<DispersionMap>),
    heat: Outbox<OccupancyGrid>,
    frame: String,
    begun: Time,
    /// Of all that has been sent.
    bounds: Bounds,
    /// The time of the last whole maps, and the revision that each of the two had then.
    whole_time: f64,
    whole_revisions: [u64; 2],
    /// The time of the last message.
    last_time: f64,
}

fn changed<T: Copy>(grid: &Grid<T>, revision: u64) -> Bounds {
    grid.tiles_since(revision).fold(Bounds::default(), |all, tile| all.union(tile.bounds()))
}

impl GridSender {
    /// Advertises the topics.
    pub fn new(node: &mut Node) -> Result<Self> {
        let map = node.params.own_topic("map");
        Ok(Self {
            whole: (node.publish(&map, LATCHED)?, node.publish("dispersion_map", LATCHED)?),
            changes: (
                node.publish(&format!("{map}_changes"), LATCHED)?,
                node.publish("dispersion_map_changes", LATCHED)?,
            ),
            heat: node.publish("uncertainty_map", LATCHED)?,
            frame: node.params.map_frame.clone(),
            begun: stamp(wall_time()),
            bounds: Bounds::default(),
            whole_time: f64::NEG_INFINITY,
            whole_revisions: [0; 2],
            last_time: f64::NEG_INFINITY,
        })
    }

    /// From now on it is given other maps.
    pub fn begin_again(&mut self) {
        (self.begun, self.bounds) = (stamp(wall_time()), Bounds::default());
        (self.whole_time, self.whole_revisions) = (f64::NEG_INFINITY, [0; 2]);
    }

    /// The rectangle that a whole map has.
    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    /// Publishes maps that have just taken the scan of this time.
    pub fn send(&mut self, occupancy: &OccupancyMap, dispersion: &uncertainty::DispersionMap, time: f64) {
        let (whole_time, [occupancy_revision, dispersion_revision]) = (self.whole_time, self.whole_revisions);
        let changes =
            changed(occupancy, occupancy_revision).union(changed(&dispersion.log_odds, dispersion_revision));
        self.bounds = self.bounds.union(changes);
        if self.bounds.area() == 0 {
            return;
        }
        // After the clock jumps back, the stamps on both pairs of topics must be replaced.
        let has_jumped = time < std::mem::replace(&mut self.last_time, time);
        let is_due = time - whole_time >= (self.bounds.area() as f64 / CELLS_PER_SECOND).max(1.0) - 1e-3;
        let excerpt = |bounds| Excerpt {
            occupancy,
            dispersion,
            bounds,
            header: header(time, &self.frame),
            begun: self.begun.clone(),
        };
        if has_jumped || (!is_due && changes.area() > 0) {
            self.changes.0.send(&excerpt(changes).occupancy());
            self.changes.1.send(&excerpt(changes).dispersion());
        }
        if has_jumped || is_due {
            self.whole.0.send(&excerpt(self.bounds).occupancy());
            self.whole.1.send(&excerpt(self.bounds).dispersion());
            self.heat.send(&excerpt(self.bounds).heat());
            self.whole_time = time;
            self.whole_revisions = [occupancy.revision(), dispersion.log_odds.revision()];
        }
    }
}
