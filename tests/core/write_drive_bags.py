"""Writes one drive through a flat with rosbags, as four kinds of robot would have recorded it.

Usage: write_drive_bags.py FOLDER

scan        A LaserScan all round, in MCAP.
cloud       The PointCloud2 of a 3D LiDAR that sees the floor and the ceiling too, in sqlite3.
halves      A front and a rear LaserScan with their own mounts, rates and stamps, in sqlite3.
scan.bag    The LaserScan in a ROS 1 bag.
cloud.bag   The cloud in a ROS 1 bag, as big-endian doubles in padded rows.
"""

import sys
from pathlib import Path

import numpy as np
from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_msg, get_typestore

OUTLINE = [(-3, -2), (4, -2), (4, 0.5), (5.5, 0.5), (5.5, 3), (-1, 3), (-1, 2), (-3, 2), (-3, -2)]
ISLAND = [(0.5, 0.2), (1.7, 0.2), (1.7, 0.8), (0.5, 0.8), (0.5, 0.2)]
# Each wall is two points. They run through the middles of the map's cells.
WALLS = np.array([pair for line in (OUTLINE, ISLAND) for pair in zip(line, line[1:], strict=False)]) + 0.05
START, DURATION, SENSOR_HEIGHT, CEILING = 1000.0, 30.0, 0.4, 2.4
MOUNTS = {"laser": (0.05, 0.0, 0.0), "front": (0.15, 0.02, 0.0), "rear": (-0.15, -0.02, np.pi)}
RANDOM = np.random.default_rng(0)


def pose_at(time):
    """Once round the island, on an ellipse."""
    angle = 2 * np.pi * time / DURATION
    return (
        1.1 + 2 * np.sin(angle),
        0.5 - 1.4 * np.cos(angle),
        np.arctan2(1.4 * np.sin(angle), 2 * np.cos(angle)),
    )


def wall_ranges(time, frame, bearings):
    (x, y, yaw), (ahead, left, turn) = pose_at(time), MOUNTS[frame]
    origin = x + ahead * np.cos(yaw) - left * np.sin(yaw), y + ahead * np.sin(yaw) + left * np.cos(yaw)
    cos, sin = np.cos(yaw + turn + bearings)[:, None], np.sin(yaw + turn + bearings)[:, None]
    (px, py), (dx, dy) = (WALLS[:, 0] - origin).T, (WALLS[:, 1] - WALLS[:, 0]).T
    with np.errstate(divide="ignore", invalid="ignore"):
        across = cos * dy - sin * dx
        distance, share = (px * dy - py * dx) / across, (px * sin - py * cos) / across
    return np.where((distance > 0) & (share >= 0) & (share <= 1), distance, np.inf).min(axis=1)


class Messages:
    """Makes the messages of ROS 1 or of ROS 2."""

    def __init__(self, is_ros1):
        self.is_ros1, self.store = (
            is_ros1,
            get_typestore(Stores.ROS1_NOETIC if is_ros1 else Stores.ROS2_JAZZY),
        )
        if is_ros1:
            definition = "geometry_msgs/TransformStamped[] transforms"
            self.store.register(get_types_from_msg(definition, "tf2_msgs/msg/TFMessage"))

    def make(self, kind, *values):
        return self.store.types[kind.replace("/", "/msg/")](*values)

    def header(self, time, frame):
        stamp = self.make("builtin_interfaces/Time", *divmod(round((START + time) * 1e9), 10**9))
        return self.make("std_msgs/Header", *[0] * self.is_ros1, stamp, frame)

    def tf(self, time, parent, children, height=0.0):
        def link(child, x, y, yaw):
            turn = self.make("geometry_msgs/Quaternion", 0.0, 0.0, np.sin(yaw / 2), np.cos(yaw / 2))
            place = self.make(
                "geometry_msgs/Transform", self.make("geometry_msgs/Vector3", x, y, height), turn
            )
            return self.make("geometry_msgs/TransformStamped", self.header(time, parent), child, place)

        return self.make("tf2_msgs/TFMessage", [link(child, *pose) for child, pose in children.items()])

    def scan(self, time, frame, degrees=360):
        bearings = np.radians(np.arange(-degrees / 2, degrees / 2, 0.5))
        ranges = (wall_ranges(time, frame, bearings) + RANDOM.normal(0, 0.01, len(bearings))).astype("f4")
        limits = bearings[0], bearings[-1], np.radians(0.5), 0.0, 0.1, 0.05, 12.0
        return self.make("sensor_msgs/LaserScan", self.header(time, frame), *limits, ranges, ranges[:0])

    def cloud(self, time, frame):
        bearings, slopes = (
            np.linspace(0, 2 * np.pi, 512, endpoint=False),
            np.linspace(-0.28, 0.42, 8)[:, None],
        )
        to_level = np.where(slopes < 0, -SENSOR_HEIGHT, CEILING - SENSOR_HEIGHT) / slopes
        ranges = np.minimum(wall_ranges(time, frame, bearings), to_level) + RANDOM.normal(0, 0.01, (8, 512))
        ranges[RANDOM.random(ranges.shape) < 0.001] = np.nan
        columns = [slopes * ranges, 0 * ranges, np.cos(bearings) * ranges, np.sin(bearings) * ranges]
        number, datatype, padding = (">f8", 8, 5) if self.is_ros1 else ("<f4", 7, 0)
        rows = np.pad(
            np.stack(columns, axis=2).astype(number).reshape(8, -1).view("u1"), ((0, 0), (0, padding))
        )
        size = np.dtype(number).itemsize
        names = enumerate(["z", "intensity", "x", "y"])
        fields = [self.make("sensor_msgs/PointField", name, size * at, datatype, 1) for at, name in names]
        layout = 8, 512, fields, self.is_ros1, 4 * size, rows.shape[1]
        return self.make("sensor_msgs/PointCloud2", self.header(time, frame), *layout, rows.ravel(), False)


def write(writer, sensors):
    """Each sensor is a topic, its first stamp, its period, and a function that makes a message."""
    messages = Messages(isinstance(writer, rosbag1.Writer))
    records = [(0.0, "/tf_static", messages.tf(0.0, "base_link", MOUNTS, SENSOR_HEIGHT))]
    for time in np.arange(0, DURATION + 0.1, 0.05):
        records.append((time, "/tf", messages.tf(time, "odom", {"base_link": pose_at(time)})))
    for topic, first, period, make in sensors:
        records += [(time, topic, make(messages, time)) for time in np.arange(first, DURATION, period)]
    serialize = messages.store.serialize_ros1 if messages.is_ros1 else messages.store.serialize_cdr
    with writer:
        kinds = {topic: message.__msgtype__ for _, topic, message in records}
        open_ = {
            topic: writer.add_connection(topic, kinds[topic], typestore=messages.store) for topic in kinds
        }
        for time, topic, message in sorted(records, key=lambda record: record[0]):
            writer.write(open_[topic], round((START + time) * 1e9), serialize(message, kinds[topic]))


def main(folder):
    scan = [("/scan", 0.0, 0.2, lambda messages, time: messages.scan(time, "laser"))]
    cloud = [("/points", 0.0, 0.2, lambda messages, time: messages.cloud(time, "laser"))]
    halves = [
        ("/front", 0.0, 0.2, lambda messages, time: messages.scan(time, "front", 180)),
        ("/rear", 0.07, 0.3, lambda messages, time: messages.scan(time, "rear", 180)),
    ]
    write(rosbag2.Writer(folder / "scan", version=9, storage_plugin=rosbag2.StoragePlugin.MCAP), scan)
    write(rosbag2.Writer(folder / "cloud", version=9), cloud)
    write(rosbag2.Writer(folder / "halves", version=9), halves)
    write(rosbag1.Writer(folder / "scan.bag"), scan)
    write(rosbag1.Writer(folder / "cloud.bag"), cloud)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
