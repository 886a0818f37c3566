//! `uncertainty_mapper`: the map's edits in, both grids out. Beside someone else's SLAM it takes scans and poses.

mod given_poses;

use std::time::Duration;

use anyhow::Result;

use self::given_poses::GivenPoses;
use crate::config::Config;
use crate::geometry::{Bounds, TILE};
use crate::grids::{Grids, Mapper};
use crate::map::{Edit, Keyframe};
use crate::ros::convert::MAX_MESSAGE_CELLS;
use crate::ros::links::{FaultSender, GridSender, Heart, MAPPER_FAULTS, MapMirror, MapNews, OutsideMap};
use crate::ros::runtime::{Log, Node, Program};
use crate::sensing::Faults;

/// The node looks for messages again after redrawing this many tiles of keyframes, which takes some milliseconds.
const TILES_PER_STEP: usize = 1000;

/// The node of the mapping stage.
pub struct MapperNode {
    mirror: MapMirror,
    given: GivenPoses,
    outside: Option<OutsideMap>,
    sender: GridSender,
    faults: FaultSender,
    heart: Heart,
    mapper: Mapper,
    /// Whether tiles have been redrawn since the grids were last sent.
    is_redrawn: bool,
    config: Config,
    log: Log,
}

fn mapper(config: &Config, grids: Option<Grids>) -> Mapper {
    Mapper::new(&config.mapping, grids.unwrap_or_else(|| Grids::new(&config.mapping, config.sigma_max)))
}

impl Program for MapperNode {
    const NAME: &str = "uncertainty_mapper";

    fn new(node: &mut Node) -> Result<Self> {
        Ok(Self {
            mapper: mapper(&node.config, node.resumed.grids.take()),
            mirror: MapMirror::new(node)?,
            given: GivenPoses::new(node, Self::NAME)?,
            outside: OutsideMap::new(node)?,
            sender: GridSender::new(node)?,
            faults: FaultSender::new(node, MAPPER_FAULTS)?,
            heart: Heart::new(node, Self::NAME)?,
            is_redrawn: false,
            config: node.config.clone(),
            log: node.log.clone(),
        })
    }

    fn step(&mut self) -> Result<()> {
        if let Some(outside) = &mut self.outside {
            outside.receive(self.sender.bounds());
        }
        while let Some(news) = self.mirror.receive() {
            match news {
                MapNews::Whole { is_another } => {
                    if is_another {
                        self.begin_again();
                    }
                    self.mapper.adopt(&self.mirror.map);
                }
                MapNews::Edited(time) => self.follow(time)?,
            }
        }
        let has_begun_again = self.given.receive();
        if self.mirror.has_heard_edits() {
            self.given.scans.discard();
        } else {
            if has_begun_again {
                self.begin_again();
            }
            self.follow(None)?;
            while let Some(time) = self.given.next(&mut self.mirror) {
                self.follow(Some(time))?;
            }
        }
        self.is_redrawn |= self.mapper.is_stale();
        self.mapper.redraw(TILES_PER_STEP);
        self.faults.send(&Faults::new(), &self.mapper.faults());
        Ok(())
    }

    fn check(&mut self, node: &mut Node) -> Result<Option<String>> {
        self.given.scans.connect(node).map(|()| None)
    }

    fn patience(&self) -> Duration {
        if self.mapper.is_stale() { Duration::ZERO } else { Duration::MAX }
    }
}

impl MapperNode {
    fn begin_again(&mut self) {
        self.log.warn("SLAM began again, and its poses do not fit the old map: beginning a new one");
        self.mapper = mapper(&self.config, None);
        self.mirror.forget_foreign();
        self.sender.begin_again();
        self.outside.iter_mut().for_each(OutsideMap::begin_again);
        self.heart.renew();
    }

    /// Draws what the latest edits have brought. If they are those of the scan of some time, it answers that scan.
    fn follow(&mut self, time: Option<f64>) -> Result<()> {
        let (mut edits, mut added) = (vec![], None);
        for edit in self.mirror.map.take_edits() {
            if let Edit::Keyframe(keyframe) = &edit {
                if !self.admits(keyframe) {
                    self.mirror.map.apply(Edit::RemoveKeyframe(keyframe.id))?;
                    continue;
                }
                added = Some(keyframe.clone());
            }
            edits.push(edit);
        }
        self.mapper.follow(&self.mirror.map, &edits);
        let Some(time) = time else { return Ok(()) };

        if let Some((outside, keyframe)) = self.outside.as_mut().zip(added.as_ref())
            && let Some(estimate) = keyframe.placement.location.known()
        {
            outside.observe(&keyframe.scan, estimate.pose, &self.mapper.grids().occupancy);
        }
        let is_done = !self.mapper.is_stale();
        if added.is_some() || (is_done && self.is_redrawn) {
            self.is_redrawn &= !is_done;
            self.send(time);
        }
        self.heart.beat(time, self.is_redrawn || !is_done);
        Ok(())
    }

    /// Whether a keyframe leaves the grids small enough for a message. It warns of one that is suspect.
    fn admits(&self, keyframe: &Keyframe) -> bool {
        let Some(estimate) = keyframe.placement.location.known() else { return true };
        if estimate.position_covariance().amax() == 0.0 {
            self.log.problem("zero", "the pose's covariance is zero, so the map will claim to be certain");
        }
        let reach =
            (f64::from(keyframe.scan.longest_range()) / self.config.mapping.cell_size_m) as i32 + TILE;
        let position = (estimate.pose * keyframe.scan.base_from_sensor).position;
        let view = Bounds::around(self.mapper.grids().occupancy.cell_of(position), reach);
        if self.sender.bounds().union(view).area() > MAX_MESSAGE_CELLS {
            let place = format!("({:.0}, {:.0})", position.x, position.y);
            let text = format_args!(
                "dropped a scan: at {place} the map would pass its limit of {MAX_MESSAGE_CELLS} cells"
            );
            self.log.problem("extent", text);
            return false;
        }
        let checked = self.mapper.check(estimate.pose.position);
        if let Err(error) = checked {
            self.log.problem("mapping", format_args!("dropped a scan: {error}"));
        }
        checked.is_ok()
    }

    fn send(&mut self, time: f64) {
        let grids = self.mapper.grids();
        let occupancy = match &mut self.outside {
            Some(outside) => outside.filled_from(&grids.occupancy),
            None => Some(&grids.occupancy),
        };
        if let Some(occupancy) = occupancy {
            self.sender.send(occupancy, &grids.dispersion, time);
        }
    }
}
