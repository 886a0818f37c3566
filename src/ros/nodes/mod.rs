//! One file per node.

mod follower;
mod frontiers;
mod mapper;
mod planner;
mod simulator;
mod slam;

pub use follower::FollowerNode;
pub use frontiers::FrontierNode;
pub use mapper::MapperNode;
pub use planner::PlannerNode;
pub use simulator::SimulatorNode;
pub use slam::{GraphSlamNode, SlamNode};
