"""A stand-in for the user's SLAM, with slam_toolbox's topics and habits. It reads the true pose."""

import math

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import OccupancyGrid

from .base import ANGLES, RANGE
from .messages import grid, link, pose, turn
from .observer import LATCHED

RESOLUTION, CORNER, SIDE = 0.05, np.array([-15.013, -15.021]), 600
DEPTHS = np.arange(0, RANGE, 0.8 * RESOLUTION)


class Slam:
    """Every 5 s a map whose origin shifts as it grows, and every 2 s a correction that makes TF jump.

    It adds a scan every 0.9 m, and none while the robot stands or turns.
    A beam with no return clears nothing.
    """

    def __init__(self, base):
        self.base, self.steps, self.last, self.extent, self.origins = base, 0, None, None, set()
        self.hits, self.passes = np.zeros((SIDE, SIDE)), np.zeros((SIDE, SIDE))
        self.map = base.observer.speak("map", OccupancyGrid, LATCHED)
        self.pose = base.observer.speak("pose", PoseWithCovarianceStamped)
        base.parts.append(self.step)

    def step(self):
        base = self.base
        if self.steps % 20 == 0:
            x, y, heading = base.truth + base.random.uniform(-1, 1, 3) * [0.04, 0.04, 0.005]
            angle = heading - base.wheels[2]
            cos, sin, (a, b) = math.cos(angle), math.sin(angle), base.wheels[:2]
            self.correction = (x - cos * a + sin * b, y - sin * a - cos * b, turn(angle))
            self.pose.publish(pose(base.time, x, heading, 0.001, y))
        base.tf.publish(link(base.time + 0.2, f"{base.prefix}map", f"{base.prefix}odom", *self.correction))
        if self.last is None or math.dist(self.last, base.truth[:2]) > 0.9:
            self.last = base.truth[:2].copy()
            self.insert()
        if self.steps % 50 == 0:
            self.publish()
        self.steps += 1

    def covers(self, point):
        return self.extent is not None and (self.extent[0] < point).all() and (point < self.extent[1]).all()

    def insert(self):
        angles, ranges = self.base.truth[2] + ANGLES, self.base.ranges
        rays = np.column_stack([np.cos(angles), np.sin(angles)])
        cleared = np.nan_to_num(ranges, posinf=0) - RESOLUTION
        passed = (rays[:, None] * DEPTHS[:, None])[cleared[:, None] > DEPTHS]
        hit = rays[np.isfinite(ranges)] * ranges[np.isfinite(ranges), None]
        for counts, points in ((self.passes, passed), (self.hits, hit)):
            columns, rows = ((self.base.truth[:2] + points - CORNER) / RESOLUTION).astype(int).T
            counts[rows, columns] += 1

    def publish(self):
        values = np.where(self.hits > 0.1 * self.passes, 100, np.where(self.passes > 0, 0, -1))
        rows, columns = np.nonzero(values >= 0)
        seen = values[rows.min() : rows.max() + 1, columns.min() : columns.max() + 1]
        origin = (*(CORNER + RESOLUTION * np.array([columns.min(), rows.min()])), 0)
        self.origins.add(origin)
        self.extent = np.array(origin[:2]), np.array(origin[:2]) + RESOLUTION * np.array(seen.shape[::-1])
        self.map.publish(grid(seen, RESOLUTION, origin, self.base.time, f"{self.base.prefix}map"))
