"""The names that Harmonic and ros_gz understand. They pass over a wrong one without a word.

From the source of gz-sim 8 (src/systems) and of ros_gz for Jazzy (bridge_config.cpp, mappings.py).
"""

WORLD_SYSTEMS = {
    "gz-sim-physics-system": "gz::sim::systems::Physics",
    "gz-sim-user-commands-system": "gz::sim::systems::UserCommands",
    "gz-sim-scene-broadcaster-system": "gz::sim::systems::SceneBroadcaster",
    "gz-sim-sensors-system": "gz::sim::systems::Sensors",
    "gz-sim-imu-system": "gz::sim::systems::Imu",
}

_DRIVE = {
    "left_joint",
    "right_joint",
    "wheel_separation",
    "wheel_radius",
    "topic",
    "frame_id",
    "child_frame_id",
}
_LIMITS = {
    f"{end}_{kind}_{quantity}"
    for end in ("min", "max")
    for kind in ("linear", "angular")
    for quantity in ("velocity", "acceleration", "jerk")
}
_ODOMETRY = {"odom_topic", "tf_topic", "odom_publish_frequency"}
_TRUTH = {"odom_frame", "robot_base_frame", "odom_covariance_topic", "dimensions", "gaussian_noise"}

MODEL_SYSTEMS = {
    "gz-sim-diff-drive-system": ("gz::sim::systems::DiffDrive", _DRIVE | _LIMITS | _ODOMETRY),
    "gz-sim-odometry-publisher-system": ("gz::sim::systems::OdometryPublisher", _TRUTH | _ODOMETRY),
}

MAX_RETRO = 2000

BRIDGE_KEYS = {
    "topic_name",
    "ros_type_name",
    "gz_type_name",
    "direction",
    "publisher_queue",
    "subscriber_queue",
}
BRIDGE_TYPES = {
    "geometry_msgs/msg/Twist": "gz.msgs.Twist",
    "nav_msgs/msg/Odometry": "gz.msgs.Odometry",
    "rosgraph_msgs/msg/Clock": "gz.msgs.Clock",
    "sensor_msgs/msg/Imu": "gz.msgs.IMU",
    "sensor_msgs/msg/LaserScan": "gz.msgs.LaserScan",
    "tf2_msgs/msg/TFMessage": "gz.msgs.Pose_V",
}
