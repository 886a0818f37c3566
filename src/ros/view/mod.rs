//! The picture that rviz2 shows: the map with its legend, and what the robot is doing. Here it is only drawn.

mod floor;
mod legend;
mod map_layer;
mod robot_layer;
mod sheet;
mod sketch;
mod style;

pub use map_layer::MapLayer;
pub use robot_layer::RobotLayer;
pub use sheet::Sheet;
