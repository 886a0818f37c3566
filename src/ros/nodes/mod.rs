//! One file per node.

mod archive;
mod follower;
mod frontiers;
mod mapper;
mod planner;
mod report;
mod simulator;
mod slam;

pub use follower::FollowerNode;
pub use frontiers::FrontierNode;
pub use mapper::MapperNode;
pub use planner::PlannerNode;
pub use simulator::SimulatorNode;
pub use slam::SlamNode;
