//! A simulated robot that is led along waypoints, with the pose graph and the mapper but no planner.

use siren_slam::internals::config::{Config, Profile};
use siren_slam::internals::control::Velocity;
use siren_slam::internals::geometry::{Point, Pose, PoseEstimate};
use siren_slam::internals::grids::{Grids, Mapper};
use siren_slam::internals::map::{Edit, PoseGraph};
use siren_slam::internals::sensing::{Fault, Odometry, Scan, ScanFilter};
use siren_slam::internals::sim::{Simulator, Solid, World};
use siren_slam::internals::slam::{ExternalPose, Slam, SlamState};
use siren_slam::internals::uncertainty::Score;

use crate::slam_scene::nees;
use crate::support::settings;

/// A rectangle with blocks inside it. Each is left, bottom, right and top.
pub fn floor([left, bottom, right, top]: [f64; 4], blocks: &[[f64; 4]]) -> World {
    let outer = [
        [left - 0.2, bottom, left, top],
        [right, bottom, right + 0.2, top],
        [left - 0.2, bottom - 0.2, right + 0.2, bottom],
        [left - 0.2, top, right + 0.2, top + 0.2],
    ];
    World::new(outer.iter().chain(blocks).copied().map(Solid::wall).collect(), None)
}

/// A room of 10 m by 7 m that looks different from everywhere. `LAP` goes round its island from (1.5, 1.5).
pub fn furnished_room() -> World {
    let blocks = [
        [4.0, 3.0, 6.5, 4.0],
        [0.0, 6.0, 2.5, 7.0],
        [9.2, 0.0, 10.0, 2.4],
        [5.0, 0.0, 5.6, 0.6],
        [7.0, 6.5, 7.4, 7.0],
    ];
    floor([0.0, 0.0, 10.0, 7.0], &blocks)
}
pub const LAP: [(f64, f64); 4] = [(8.0, 1.5), (8.0, 5.2), (1.5, 5.2), (1.5, 1.5)];

/// A corridor 2 m wide round a block of 24 m by 12 m, bare but for a cupboard near (1, 1). `RING` goes round once.
pub fn ring() -> World {
    floor(
        [0.0, 0.0, 28.0, 16.0],
        &[[2.0, 2.0, 26.0, 14.0], [3.0, 0.0, 3.8, 0.4], [0.0, 2.6, 0.3, 3.1], [5.0, 1.7, 5.4, 2.0]],
    )
}
pub const RING: [(f64, f64); 4] = [(27.0, 1.0), (27.0, 15.0), (1.0, 15.0), (1.0, 1.0)];

/// Changes the readings before the robot gets them.
pub type Tampering = Box<dyn FnMut(&mut Scan, &mut Odometry)>;

pub struct Drive {
    pub config: Config,
    pub simulator: Simulator,
    filter: ScanFilter,
    pub slam: Slam,
    /// Whether the test runs the back end itself.
    pub is_back_end_detached: bool,
    /// Where another SLAM puts the robot, if one does.
    pub external: fn(&Simulator) -> Option<ExternalPose>,
    /// All that have been made to the map.
    pub edits: Vec<Edit>,
    pub mapper: Mapper,
    pub tamper: Tampering,
    pub notices: Vec<String>,
    /// The true pose of each node.
    pub truths: Vec<Pose>,
}

impl Drive {
    /// With the `robot` profile at 5 Hz and 0.5 m/s, and more settings.
    pub fn new(world: World, (x, y): (f64, f64), with: &str) -> Self {
        let with =
            format!("sim.period_s=0.2 sim.beams=360 robot.max_speed_m_s=0.5 scan.trust_empty=true {with}");
        let (config, start) =
            (Config::resolve(Profile::Robot, &settings(&with)).unwrap(), Pose::new(x, y, 0.0));
        let mut drive = Self {
            simulator: Simulator::new(world, &config.for_simulator(), start),
            filter: ScanFilter::new(&config.for_slam().scan_params()),
            slam: Slam::new(&config.for_slam(), start),
            is_back_end_detached: false,
            external: |_| None,
            edits: vec![],
            mapper: Mapper::new(&config.mapping, Grids::new(&config.mapping, config.sigma_max)),
            tamper: Box::new(|_, _| {}),
            notices: vec![],
            truths: vec![],
            config,
        };
        drive.look();
        drive
    }

    /// Gives SLAM one scan.
    pub fn look(&mut self) {
        let (mut scan, mut odometry) = self.simulator.sense();
        (self.tamper)(&mut scan, &mut odometry);
        let (scan, external) = (self.filter.clean(scan).unwrap(), (self.external)(&self.simulator));
        if self.is_back_end_detached {
            self.slam.track(&scan, &odometry, external).unwrap();
        } else {
            self.slam.step(&scan, &odometry, external).unwrap();
        }
        self.pass_edits_on();
        self.notices.extend(self.slam.notices.take());
        self.truths.resize(self.graph().nodes().len(), self.simulator.true_pose());
    }

    fn pass_edits_on(&mut self) {
        let edits = self.slam.map.take_edits();
        self.mapper.follow(&self.slam.map, &edits);
        self.edits.extend(edits);
    }

    /// Goes on from a stored state, with the robot at about `pose` or else where it was.
    pub fn resume(&mut self, state: SlamState, pose: Option<Pose>) {
        self.slam = Slam::resume(&self.config.for_slam(), state, pose).unwrap();
        self.mapper.adopt(&self.slam.map);
    }

    pub fn stand(&mut self, scans: usize) {
        for _ in 0..scans {
            self.simulator.drive(Velocity::default());
            self.look();
        }
    }

    /// Drives to each waypoint, and calls `check` after each scan.
    pub fn follow_with(&mut self, route: &[(f64, f64)], mut check: impl FnMut(&mut Self)) {
        for &(x, y) in route {
            while let ahead = self.simulator.true_pose().inverse() * Point::new(x, y)
                && ahead.norm() > 0.12
            {
                let bearing = ahead.y.atan2(ahead.x);
                let linear = if bearing.abs() < 0.3 { ahead.norm() } else { 0.0 };
                self.simulator.drive(Velocity { linear, angular: 2.0 * bearing });
                let may_bump = self.config.sim.people > 0;
                assert!(may_bump || self.simulator.collisions() == 0, "on the way to ({x}, {y})");
                self.look();
                check(self);
            }
        }
    }

    pub fn follow(&mut self, route: &[(f64, f64)]) {
        self.follow_with(route, |_| {});
    }

    /// The maps, once all is solved and redrawn.
    pub fn maps(&mut self) -> &Grids {
        self.slam.settle();
        self.pass_edits_on();
        self.mapper.redraw(usize::MAX);
        self.mapper.grids()
    }

    pub fn forget_maps(&mut self) {
        self.mapper =
            Mapper::new(&self.config.mapping, Grids::new(&self.config.mapping, self.config.sigma_max));
    }

    pub fn graph(&self) -> &PoseGraph {
        self.slam.map.graph()
    }

    pub fn is_lost(&self) -> bool {
        self.slam.location().is_lost()
    }

    /// Of a robot that must not be lost.
    #[track_caller]
    pub fn estimate(&self) -> PoseEstimate {
        self.slam.location().known().unwrap()
    }

    /// The estimate of the node of some number, which must not be lost.
    #[track_caller]
    pub fn node(&self, number: usize) -> PoseEstimate {
        self.graph().nodes()[number].location.known().unwrap()
    }

    /// How far the estimate is from the truth.
    pub fn error(&self) -> f64 {
        (self.slam.location().pose().position - self.simulator.true_pose().position).norm()
    }

    pub fn nees(&self) -> f64 {
        nees(&self.estimate(), self.simulator.true_pose().position)
    }

    /// The closures that are further from the truth than their own covariance and 10 cm allow.
    pub fn false_closures(&self) -> usize {
        let closures = self.graph().edges().iter().filter(|edge| edge.is_closure());
        let misses = closures.map(|edge| {
            let [from, to] = [edge.from, edge.to].map(|node| self.truths[self.graph().number(node)]);
            let truth = from.inverse() * to;
            (truth.position - edge.measurement.pose.position).norm() - 4.0 * edge.measurement.largest_sigma()
        });
        misses.filter(|&miss| miss > 0.1).count()
    }

    pub fn faults(&self) -> Vec<Fault> {
        (self.filter.faults() | &self.slam.notices.faults).into_iter().collect()
    }

    pub fn said(&self, words: &str) -> usize {
        self.notices.iter().filter(|notice| notice.contains(words)).count()
    }

    /// The furthest that an occupied cell is from a true surface.
    pub fn worst_wall_m(&mut self) -> f64 {
        let map = self.maps().occupancy.clone();
        let walls = map.bounds().cells().filter(|&cell| map.get(cell).is_occupied());
        walls.map(|cell| self.simulator.world().clearance(cell.centre(map.cell_size()))).fold(0.0, f64::max)
    }
}

pub fn after_a_lap(with: &str) -> Drive {
    let mut drive = Drive::new(furnished_room(), (1.5, 1.5), with);
    drive.follow(&LAP);
    drive
}

pub fn score(drive: &mut Drive) -> Score {
    Score::of(&drive.maps().dispersion, 1.0)
}
