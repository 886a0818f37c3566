"""A robot whose every message is written by the test, in one small room."""

import math
from array import array

import numpy as np
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from .messages import header, link
from .observer import LATCHED, RELIABLE

ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)
# A room that no mirroring or turn maps onto itself. Its walls run through the middles of cells.
WALLS = {"left": -1.05, "right": 3.05, "bottom": -1.55, "top": 2.55}


def scan(time, x=0.0, y=0.0, angles=ANGLES):
    """The room from (x, y), with the beams at these angles in the room's frame."""
    with np.errstate(divide="ignore"):
        across = np.abs((np.where(np.cos(angles) > 0, WALLS["right"], WALLS["left"]) - x) / np.cos(angles))
        along = np.abs((np.where(np.sin(angles) > 0, WALLS["top"], WALLS["bottom"]) - y) / np.sin(angles))
    limits = {"angle_min": -math.pi, "angle_increment": math.tau / 360, "range_min": 0.1, "range_max": 8.0}
    return LaserScan(header=header(time, "laser"), ranges=array("f", np.minimum(across, along)), **limits)


def mounting(time=0, x=0.0, rotation=None):
    return link(time, "base_link", "laser", x, rotation=rotation)


def odometry(time, x=0.0):
    message = Odometry(header=header(time, "odom"), child_frame_id="base_link")
    message.pose.pose.position.x = x
    return message


class Puppet:
    """Publishers, each made when it is first used."""

    def __init__(self, observer, scan_qos=RELIABLE):
        self.observer, self.publishers = observer, {}
        self.qos = {"scan": scan_qos} | dict.fromkeys(("tf_static", "plan", "map", "dispersion_map"), LATCHED)

    def send(self, **messages):
        for topic, message in messages.items():
            if topic not in self.publishers:
                qos = self.qos.get(topic, RELIABLE)
                self.publishers[topic] = self.observer.speak(topic, type(message), qos, listeners=1)
            self.publishers[topic].publish(message)

    def repeat(self, until, what, messages, start=100.0):
        """Sends messages(time) for ever later times until a condition holds. Returns the next time."""
        for step in range(1200):
            time = round(start + step * 0.05, 2)
            if until():
                return time
            self.send(**messages(time))
            self.observer.pause(0.02)
        raise AssertionError(f"gave up waiting for {what}")
