//! One file per node.

mod follower;
mod frontiers;
mod gazebo_robot;
mod mapper;
mod planner;
mod simulator;
mod slam;

pub use follower::FollowerNode;
pub use frontiers::FrontierNode;
pub use gazebo_robot::GazeboRobotNode;
pub use mapper::MapperNode;
pub use planner::PlannerNode;
pub use simulator::SimulatorNode;
pub use slam::{GraphSlamNode, SlamNode};
