//! The ROS 2 nodes. Each wraps one stage, and holds conversion and wiring only.

mod convert;
mod links;
mod nodes;
mod runtime;
mod view;

pub use nodes::{
    FollowerNode, FrontierNode, GazeboRobotNode, GraphSlamNode, MapperNode, PlannerNode, SimulatorNode,
    SlamNode,
};
pub use runtime::run;
