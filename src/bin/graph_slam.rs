//! The ROS 2 node `graph_slam`.

fn main() -> std::process::ExitCode {
    siren_slam::ros::run::<siren_slam::ros::GraphSlamNode>()
}
