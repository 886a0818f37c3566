//! The ROS 2 node `frontier_extractor`.

fn main() -> std::process::ExitCode {
    siren_slam::ros::run::<siren_slam::ros::FrontierNode>()
}
