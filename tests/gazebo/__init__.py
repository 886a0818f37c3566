"""gazebo.launch.xml on Gazebo Harmonic."""
