"""The tests of gazebo.launch.xml, and the rig in which Gazebo Classic stands in for Harmonic."""
