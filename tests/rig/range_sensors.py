"""Range sensors for the stand-in robot, each a part that publishes after every step."""

import math
from array import array

import numpy as np
from geometry_msgs.msg import Quaternion
from sensor_msgs.msg import LaserScan, PointCloud2, PointField
from tf2_msgs.msg import TFMessage

from . import floor
from .messages import header, link, turn
from .observer import BEST_EFFORT, LATCHED


def mount(observer, sensors):
    """Publishes the sensors' places on the robot."""
    transforms = [sensor.mounting.transforms[0] for sensor in sensors]
    observer.speak("/tf_static", TFMessage, LATCHED).publish(TFMessage(transforms=transforms))


def ahead_of(pose, distance):
    return pose[:2] + distance * np.array([math.cos(pose[2]), math.sin(pose[2])])


class DepthCamera:
    """It is 87 degrees wide, sees 4 m, and sends organised clouds in an optical frame. Walls are 2 m high."""

    AHEAD, HEIGHT, RANGE = 0.1, 0.3, 4.0
    RIGHT, DOWN = np.meshgrid(np.linspace(-0.95, 0.95, 160), np.linspace(-0.5, 0.5, 12))

    def __init__(self, base, topic):
        self.base, self.publisher = base, base.observer.speak(topic, PointCloud2, BEST_EFFORT)
        optical = Quaternion(x=-0.5, y=0.5, z=-0.5, w=0.5)
        self.mounting = link(0, "base_link", "camera_optical", self.AHEAD, rotation=optical)
        self.mounting.transforms[0].transform.translation.z = self.HEIGHT

    def __call__(self):
        truth, bearings = self.base.truth, -np.arctan(self.RIGHT[0])
        ranges = floor.cast(self.base.walls, ahead_of(truth, self.AHEAD), truth[2] + bearings)
        to_floor = np.where(self.DOWN > 0, self.HEIGHT / self.DOWN, np.inf)
        depth = np.minimum(ranges * np.cos(bearings), to_floor)
        depth = np.where((depth < self.RANGE) & (self.HEIGHT - depth * self.DOWN < 2), depth, np.nan)
        depth += self.base.random.normal(0, 0.003, depth.shape) * depth**2
        points = np.stack([self.RIGHT * depth, self.DOWN * depth, depth, 0 * depth], axis=2)
        fields = [
            PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
            for index, name in enumerate(["x", "y", "z", "rgb"])
        ]
        cloud = PointCloud2(header=header(self.base.time, "camera_optical"), fields=fields, point_step=16)
        (cloud.height, cloud.width), cloud.row_step = depth.shape, 16 * depth.shape[1]
        cloud.data = array("B", points.astype("<f4").tobytes())
        self.publisher.publish(cloud)


class HalfLidar:
    """It sees 190 degrees from the robot's front or rear, once in some steps and perhaps a little early."""

    ANGLES = np.radians(np.arange(-95.0, 96.0))

    def __init__(self, base, topic, yaw, steps=1, early=0.0):
        self.base, self.publisher = base, base.observer.speak(topic, LaserScan, BEST_EFFORT)
        self.frame, self.yaw, self.steps, self.early = f"{topic}_laser", yaw, steps, early
        self.mounting = link(
            0, "base_link", self.frame, 0.15 * math.cos(yaw), 0.15 * math.sin(yaw), turn(yaw)
        )
        self.before, self.is_on = base.truth, True

    def __call__(self):
        now, before, self.before = self.base.truth, self.before, self.base.truth
        if not self.is_on or round(10 * self.base.time) % self.steps:
            return
        pose = now + 10 * self.early * (before - now) + [0, 0, self.yaw]
        ranges = floor.cast(self.base.walls, ahead_of(pose, 0.15), pose[2] + self.ANGLES)
        ranges = np.where(ranges < 5, ranges + self.base.random.normal(0, 0.01, ranges.shape), np.inf)
        scan = LaserScan(header=header(self.base.time - self.early, self.frame), ranges=array("f", ranges))
        scan.angle_min, scan.angle_increment, scan.range_max = self.ANGLES[0], math.radians(1), 5.0
        self.publisher.publish(scan)
