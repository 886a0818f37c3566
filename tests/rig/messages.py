"""Makes and reads messages."""

import math
from array import array

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseWithCovarianceStamped, Quaternion, TransformStamped
from nav_msgs.msg import OccupancyGrid
from std_msgs.msg import Header
from tf2_msgs.msg import TFMessage


def header(time, frame):
    sec, nanosec = divmod(round(time * 1e6) * 1000, 10**9)
    return Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id=frame)


def turn(angle):
    return Quaternion(z=math.sin(angle / 2), w=math.cos(angle / 2))


def place(target, x, y, heading):
    target.position.x, target.position.y, target.orientation = float(x), float(y), turn(heading)


def position(pose):
    return np.array([pose.position.x, pose.position.y])


def link(time, parent, child, x=0.0, y=0.0, rotation=None):
    message = TransformStamped(header=header(time, parent), child_frame_id=child)
    message.transform.translation.x, message.transform.translation.y = float(x), float(y)
    message.transform.rotation = rotation or Quaternion()
    return TFMessage(transforms=[message])


def pose(time, x=0.0, heading=0.0, variance=0.01, y=0.0):
    message = PoseWithCovarianceStamped(header=header(time, "map"))
    place(message.pose.pose, x, y, heading)
    message.pose.covariance[[0, 7]] = variance
    return message


def grid(values, resolution, origin, time=0, frame="map"):
    """An OccupancyGrid of an array of rows. `origin` is x, y and yaw."""
    message = OccupancyGrid(header=header(time, frame), data=array("b", values.astype(np.int8).tobytes()))
    message.info.height, message.info.width = values.shape
    message.info.resolution = resolution
    place(message.info.origin, *origin)
    return message


def cells(message, value):
    """The centres of the cells of an unturned OccupancyGrid that have a value."""
    info = message.info
    rows, columns = np.nonzero(np.array(message.data).reshape(info.height, info.width) == value)
    return position(info.origin) + (np.column_stack([columns, rows]) + 0.5) * info.resolution
