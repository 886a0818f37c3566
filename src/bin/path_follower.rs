//! The ROS 2 node `path_follower`.

fn main() -> std::process::ExitCode {
    siren_slam::ros::run::<siren_slam::ros::FollowerNode>()
}
