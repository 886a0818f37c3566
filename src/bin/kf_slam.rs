//! The ROS 2 node `kf_slam`.

fn main() -> std::process::ExitCode {
    siren_slam::ros::run::<siren_slam::ros::SlamNode>()
}
