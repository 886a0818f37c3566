//! The ROS 2 node `uncertainty_mapper`.

fn main() -> std::process::ExitCode {
    siren_slam::ros::run::<siren_slam::ros::MapperNode>()
}
