"""What the tests of every ROS stage share: processes, an observer, rviz2's rules and the referee."""
