//! `frontier_extractor`: both maps in, frontiers and SiREn out.

use anyhow::Result;
use r2r::siren_slam::msg::{Frontiers, Siren};
use r2r::std_msgs::msg::Header;
use r2r::visualization_msgs::msg::{Marker, MarkerArray};

use super::MapperNode;
use crate::frontier::{FrontierExtractor, FrontierParams};
use crate::geometry::{Cell, Point};
use crate::grids::Grids;
use crate::ros::convert::{self, markers};
use crate::ros::links::{GridMirror, Heart, Peers};
use crate::ros::runtime::{LATCHED, Node, Outbox, Program};
use crate::uncertainty::{Scorekeeper, median_uncertainty};

/// What follows one pair of maps.
struct Readers {
    extractor: FrontierExtractor,
    scorekeeper: Scorekeeper,
    /// The time of the last whole map, its median U, and the middle of its upper edge.
    survey: (Option<f64>, f64, Point),
}

/// The node of the frontier stage.
pub struct FrontierNode {
    mirror: GridMirror,
    peers: Peers,
    frontiers: Outbox<Frontiers>,
    markers: Option<Outbox<MarkerArray>>,
    siren: Outbox<Siren>,
    caption: Outbox<Marker>,
    heart: Heart,
    readers: Option<Readers>,
    /// The time of the last heartbeat, which answers the mapper's.
    answered: Option<f64>,
    params: FrontierParams,
    map_frame: String,
}

impl Program for FrontierNode {
    const NAME: &str = "frontier_extractor";

    fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            mirror: GridMirror::new(node)?,
            peers: Peers::new(node, Self::NAME)?,
            frontiers: node.publish("frontiers", LATCHED)?,
            markers: node.params.visualize.then(|| node.publish("explore/frontiers", LATCHED)).transpose()?,
            siren: node.publish("siren", LATCHED)?,
            caption: node.publish("siren/marker", LATCHED)?,
            heart: Heart::new(node, Self::NAME)?,
            readers: None,
            answered: None,
            params: node.config.frontier.clone(),
            map_frame: node.params.map_frame.clone(),
        })
    }

    fn step(&mut self) -> Result<()> {
        self.peers.receive();
        let news = self.mirror.receive();
        if news.replaced.is_some() {
            self.readers = None;
        }
        if let Some(time) = news.time {
            self.publish(convert::header(time, &self.map_frame));
        }
        if let Some((time, _)) = self.peers.last(MapperNode::NAME)
            && self.answered.replace(time) != Some(time)
        {
            self.heart.beat(time, false);
        }
        Ok(())
    }
}

/// What takes a look at every cell, and so is done for whole maps only.
fn survey(maps: &Grids) -> (f64, Point) {
    let seen = maps.dispersion.seen_bounds();
    let top = Cell::new((seen.min.x + seen.max.x) / 2, seen.max.y).centre(maps.occupancy.cell_size());
    (median_uncertainty(&maps.dispersion).unwrap_or(0.0), top)
}

impl FrontierNode {
    fn publish(&mut self, header: Header) {
        let (maps, whole_time) = (self.mirror.maps(), self.mirror.whole_time());
        let sigma_max = maps.dispersion.sigma_max;
        let readers = self.readers.get_or_insert_with(|| Readers {
            extractor: FrontierExtractor::new(&self.params),
            scorekeeper: Scorekeeper::new(sigma_max),
            survey: Default::default(),
        });
        let frontiers = readers.extractor.extract(maps);
        self.frontiers.send(&convert::frontiers_message(header.clone(), &frontiers));
        if let Some(outbox) = &self.markers {
            outbox.send(&markers::frontiers(&header, &frontiers, maps.occupancy.cell_size()));
        }

        if readers.survey.0 != whole_time {
            let (median, top) = survey(maps);
            readers.survey = (whole_time, median, top);
        }
        let ((_, median_u_m, top), score) = (readers.survey, readers.scorekeeper.update(&maps.dispersion));
        self.caption.send(&markers::caption(&header, top + Point::new(0.0, 1.0), score.siren));
        self.siren.send(&Siren {
            header,
            siren: score.siren,
            sigma_max,
            explored_m2: score.explored_m2,
            beyond_sigma_max_m2: score.beyond_sigma_max_m2,
            median_u_m,
        });
    }
}
