//! `uncertainty_mapper`: scans and the pose at their stamps in, both maps out.

use std::time::Duration;

use anyhow::{Context, Result};

use crate::config::Config;
use crate::geometry::{Bounds, PoseEstimate, SAME_TIME, TILE};
use crate::mapping::{KnownPoseMapper, Maps};
use crate::ros::convert::MAX_MESSAGE_CELLS;
use crate::ros::links::{GraphMirror, Heart, Lack, MapSender, OutsideMap, Peers, Poses, Scans};
use crate::ros::runtime::{Log, Node, Program};
use crate::sensing::Scan;
use crate::slam::{Backend, SlamCheckpoint};

/// The node looks for scans again after redrawing this many tiles of keyframes, which takes some milliseconds.
const REDRAW_EFFORT: usize = 1000;

/// The node of the mapping stage.
pub struct MapperNode {
    scans: Scans,
    poses: Poses,
    graph: GraphMirror,
    peers: Peers,
    outside: Option<OutsideMap>,
    sender: MapSender,
    heart: Heart,
    mapper: KnownPoseMapper,
    /// Whether tiles have been redrawn since the maps were last sent.
    is_redrawn: bool,
    /// The life of the SLAM whose poses the maps were made from.
    slam_life: Option<u64>,
    config: Config,
    log: Log,
}

fn mapper(config: &Config, maps: Option<Maps>) -> KnownPoseMapper {
    KnownPoseMapper::new(
        &config.mapping,
        maps.unwrap_or_else(|| Maps::new(&config.mapping, config.sigma_max)),
    )
}

impl Program for MapperNode {
    const NAME: &str = "uncertainty_mapper";

    fn new(node: &mut Node) -> Result<Self> {
        let mut mapper = mapper(&node.config, node.resumed.maps.take());
        if let Some(SlamCheckpoint::Graph(stored)) = &node.resumed.slam {
            mapper.restore(stored.graph().and_then(|graph| stored.keyframes(&graph)).context("`resume`")?);
        }
        Ok(Self {
            scans: Scans::new(node)?,
            poses: Poses::new(node)?,
            graph: GraphMirror::new(node)?,
            peers: Peers::new(node, Self::NAME)?,
            outside: OutsideMap::new(node)?,
            sender: MapSender::new(node)?,
            heart: Heart::new(node, Self::NAME)?,
            mapper,
            is_redrawn: false,
            slam_life: None,
            config: node.config.clone(),
            log: node.log.clone(),
        })
    }

    fn step(&mut self) -> Result<()> {
        self.peers.receive();
        self.poses.receive();
        self.graph.receive();
        self.scans.receive();
        if let Some(outside) = &mut self.outside {
            outside.receive(self.sender.bounds());
        }
        let slam = self.peers.last_of_slam();
        if slam.is_some_and(|(_, life)| self.slam_life.replace(life).is_some_and(|old| old != life)) {
            self.begin_again();
        }
        // A pose counts only once SLAM's heartbeat has said which of its lives it comes from.
        let is_vouched = |time: f64| slam.is_none_or(|(beat, _)| (-SAME_TIME..1.0).contains(&(beat - time)));
        while let Some(ready) = self.scans.next_at(
            |_, time| {
                if is_vouched(time) && !self.graph.awaits(time) {
                    self.poses.at(time)
                } else {
                    Err(Lack::Silence)
                }
            },
            // Only the stamps at which SLAM has merged the sensors have an anchor in its graph.
            |time| self.poses.has(time),
        ) {
            self.observe(&ready.scan, &ready.with);
        }
        let mapper = self.mapper.follow(self.graph.graph());
        self.is_redrawn |= mapper.is_stale();
        mapper.redraw(REDRAW_EFFORT);
        Ok(())
    }

    fn check(&mut self, node: &mut Node) -> Result<Option<String>> {
        self.scans.connect(node).map(|()| None)
    }

    fn patience(&self) -> Duration {
        if self.mapper.is_stale() { Duration::ZERO } else { Duration::MAX }
    }
}

impl MapperNode {
    fn begin_again(&mut self) {
        self.log.warn("SLAM began again, and its poses do not fit the old map: beginning a new one");
        self.mapper = mapper(&self.config, None);
        self.poses.forget();
        self.graph.forget();
        self.sender.begin_again();
        self.outside.iter_mut().for_each(OutsideMap::begin_again);
        self.heart.renew();
    }

    fn observe(&mut self, scan: &Scan, estimate: &PoseEstimate) {
        if estimate.position_covariance().amax() == 0.0 {
            self.log.problem("zero", "the pose's covariance is zero, so the map will claim to be certain");
        }
        let reach = (f64::from(scan.longest_range()) / self.config.mapping.cell_size_m) as i32 + TILE;
        let position = (estimate.pose * scan.base_from_sensor).position;
        let view = Bounds::around(self.mapper.maps().occupancy.cell_of(position), reach);
        if !estimate.is_lost() && self.sender.bounds().union(view).area() > MAX_MESSAGE_CELLS {
            let place = format!("({:.0}, {:.0})", position.x, position.y);
            let text = format_args!(
                "dropped a scan: at {place} the map would pass its limit of {MAX_MESSAGE_CELLS} cells"
            );
            return self.log.problem("extent", text);
        }
        // The graph may be a step ahead of the pose or behind it. The maps go by the graph.
        let mut placement = self.graph.place(scan.time, *estimate);
        let on_graph = placement
            .anchor
            .zip(self.graph.graph())
            .and_then(|(anchor, graph)| anchor.resolve(graph.nodes()));
        placement.estimate = on_graph.unwrap_or(*estimate);
        // A pose that is lost is kept for later by its anchor. Without one it has no use.
        if estimate.is_lost() && placement.anchor.is_none() && self.config.slam.backend == Backend::Graph {
            return self.heart.beat(scan.time, false);
        }
        let is_done = !self.mapper.follow(self.graph.graph()).is_stale();
        match self.mapper.observe(scan, placement) {
            Ok(is_keyframe) if is_keyframe || (is_done && self.is_redrawn) => {
                self.is_redrawn &= !is_done;
                if let Some(outside) = self.outside.as_mut().filter(|_| !placement.estimate.is_lost()) {
                    outside.observe(scan, placement.estimate.pose, &self.mapper.maps().occupancy);
                }
                self.send(scan.time);
            }
            Ok(_) => {}
            Err(error) => return self.log.problem("mapping", format_args!("dropped a scan: {error}")),
        }
        self.heart.beat(scan.time, self.is_redrawn || !is_done);
    }

    fn send(&mut self, time: f64) {
        let maps = self.mapper.maps();
        if let Some(occupancy) = self
            .outside
            .as_mut()
            .map_or(Some(&maps.occupancy), |outside| outside.filled_from(&maps.occupancy))
        {
            self.sender.send(occupancy, &maps.dispersion, time);
        }
    }
}
