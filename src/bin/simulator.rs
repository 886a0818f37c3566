//! The ROS 2 node `simulator`.

fn main() -> std::process::ExitCode {
    siren_slam::ros::run::<siren_slam::ros::SimulatorNode>()
}
