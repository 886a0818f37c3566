//! The ROS 2 node `gazebo_robot`.

fn main() -> std::process::ExitCode {
    siren_slam::ros::run::<siren_slam::ros::GazeboRobotNode>()
}
