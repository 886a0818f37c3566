//! The ROS 2 node `planner`.

fn main() -> std::process::ExitCode {
    siren_slam::ros::run::<siren_slam::ros::PlannerNode>()
}
