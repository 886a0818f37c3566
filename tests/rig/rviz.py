"""The rules by which rviz2 rejects a message or hears nothing, as read from its source (Jazzy)."""

import math

import numpy as np
import yaml
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid, Path
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan
from visualization_msgs.msg import Marker, MarkerArray

DISPLAYS = {
    "Map": OccupancyGrid,
    "LaserScan": LaserScan,
    "Path": Path,
    "PoseWithCovariance": PoseWithCovarianceStamped,
    "Marker": Marker,
    "MarkerArray": MarkerArray,
}
# rviz2 ignores a misspelt policy without a word. Here it is a KeyError.
RELIABILITY = {"Reliable": ReliabilityPolicy.RELIABLE, "Best Effort": ReliabilityPolicy.BEST_EFFORT}
DURABILITY = {"Volatile": DurabilityPolicy.VOLATILE, "Transient Local": DurabilityPolicy.TRANSIENT_LOCAL}


def subscriptions(file):
    """The fixed frame of an .rviz file, and the type and QoS with which it reads each topic."""
    manager = yaml.safe_load(file.read_text())["Visualization Manager"]
    found = {}
    for display in manager["Displays"]:
        topic = display["Topic"]
        assert topic["History Policy"] == "Keep Last"
        qos = QoSProfile(
            depth=topic["Depth"],
            reliability=RELIABILITY[topic["Reliability Policy"]],
            durability=DURABILITY[topic["Durability Policy"]],
        )
        found[topic["Value"]] = (DISPLAYS[display["Class"].removeprefix("rviz_default_plugins/")], qos)
    return manager["Global Options"]["Fixed Frame"], found


def is_finite(*parts):
    return all(
        math.isfinite(getattr(part, name)) for part in parts for name in part.get_fields_and_field_types()
    )


def check_pose(pose):
    turn = pose.orientation
    assert is_finite(pose.position, turn)
    assert abs(math.hypot(turn.x, turn.y, turn.z, turn.w) - 1) < 1e-3


def check_marker(marker):
    check_pose(marker.pose)
    assert is_finite(marker.scale, marker.color, *marker.points)
    if marker.action == Marker.ADD:
        assert min(marker.scale.x, marker.scale.y, marker.scale.z, marker.color.a) > 0
        assert marker.text if marker.type == Marker.TEXT_VIEW_FACING else marker.points
        assert len(marker.points) % {Marker.LINE_LIST: 2, Marker.TRIANGLE_LIST: 3}.get(marker.type, 1) == 0
        assert marker.text.isascii()


def check(message, frames):
    """Asserts that rviz2 would draw a message, given the frames that connect to its fixed frame."""
    if isinstance(message, MarkerArray):
        assert len({(marker.ns, marker.id) for marker in message.markers}) == len(message.markers)
        for marker in message.markers:
            check(marker, frames)
        return
    assert message.header.frame_id in frames
    if isinstance(message, OccupancyGrid):
        check_pose(message.info.origin)
        assert 0 < message.info.resolution < math.inf
        assert 0 < message.info.width * message.info.height == len(message.data)
    elif isinstance(message, Marker):
        check_marker(message)
    elif isinstance(message, Path):
        for pose in message.poses:
            check_pose(pose.pose)
    elif isinstance(message, PoseWithCovarianceStamped):
        check_pose(message.pose.pose)
        assert all(math.isfinite(value) for value in message.pose.covariance)
    else:
        beams = round((message.angle_max - message.angle_min) / message.angle_increment) + 1
        assert beams == len(message.ranges) and len(message.intensities) in (0, beams)


def texts(array):
    """The words that a MarkerArray shows, a line for each marker."""
    return "\n".join(marker.text for marker in array.markers if marker.text)


def points(array, group):
    """The x and y of all that one of its namespaces holds."""
    markers = [marker for marker in array.markers if marker.ns == group]
    return np.array([(point.x, point.y) for marker in markers for point in marker.points])


def connected(frame, links):
    """The frames that a list of TransformStamped joins to one. Each child must have one parent."""
    pairs = {(link.header.frame_id, link.child_frame_id) for link in links}
    assert len({child for _, child in pairs}) == len(pairs)
    frames = {frame}
    for _ in pairs:
        frames |= {name for pair in pairs if frames & set(pair) for name in pair}
    return frames
