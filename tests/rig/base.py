"""A stand-in for the user's robot. It shares no code with the built-in simulator."""

import json
import math
import time
from array import array
from pathlib import Path

import numpy as np
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from siren_slam.msg import ExploreStatus, Heartbeat
from std_msgs.msg import Bool
from tf2_msgs.msg import TFMessage

from . import floor
from .messages import header, link, place, turn
from .observer import BEST_EFFORT, LATCHED
from .processes import SLAM_NODES

PERIOD, RADIUS, RANGE = 0.1, 0.2, 5.0
STATUS_TOPIC = "explore/status"
ANGLES = np.linspace(-math.pi, math.pi, 360, endpoint=False)


def moved(pose, distance, angle):
    heading = pose[2] + angle / 2
    return pose + [distance * math.cos(heading), distance * math.sin(heading), angle]


class Base:
    """A differential drive with drifting odometry and a LiDAR. It runs as fast as the nodes keep up.

    `parts` are called after each step. `prefix` goes before every frame, and `tf` is the topic of transforms.
    It keeps real time until it has heard `nodes` nodes, which is one fewer without our follower.
    Without `has_lidar`, its parts must bring the range sensors.
    """

    def __init__(self, observer, walls, prefix="", tf="/tf", nodes=5, has_lidar=True):
        self.observer, self.walls, self.prefix, self.parts = observer, list(walls), prefix, []
        self.time, self.truth, self.wheels = 1000.0, np.zeros(3), np.zeros(3)
        self.command, self.commanded, self.speed = (0.0, 0.0), 0.0, 0.0
        self.trail, self.least_clearance, self.beats = [], math.inf, {}
        self.nodes = nodes
        self.random = np.random.default_rng(0)
        self.scan = observer.speak("scan", LaserScan, BEST_EFFORT) if has_lidar else None
        self.odom = observer.speak("odom", Odometry)
        self.tf = observer.speak(tf, TFMessage)
        observer.speak(f"{tf}_static", TFMessage, LATCHED).publish(
            link(0, f"{prefix}base_link", f"{prefix}laser")
        )
        self.resume = observer.speak("explore/resume", Bool)
        self.statuses = observer.listen(STATUS_TOPIC, ExploreStatus, LATCHED)
        subscribe = observer.node.create_subscription
        subscribe(Twist, "cmd_vel", lambda twist: self.drive(twist.linear.x, twist.angular.z), 10)
        subscribe(
            Heartbeat, "explore/heartbeat", lambda beat: self.beats.update({beat.node: beat}), BEST_EFFORT
        )

    @property
    def status(self):
        return self.statuses[-1] if self.statuses else ExploreStatus()

    def drive(self, linear, angular):
        self.command, self.commanded = (linear, angular), self.time

    def run(self, until, what, limit=600, patience=600):
        """Steps until a condition holds, for at most `limit` simulated seconds, and touches nothing."""
        end, deadline = self.time + limit, time.monotonic() + patience
        while not until():
            is_in_time = self.time < end and time.monotonic() < deadline
            assert is_in_time, f"gave up waiting for {what} at {self.truth}: {self.status}"
            self.step()
            assert self.least_clearance > RADIUS, f"the robot collided at {self.truth}"

    def wait(self, until, what):
        """Steps until something happens that takes wall time."""
        self.run(until, what, math.inf, 60)

    def run_for(self, duration):
        end = self.time + duration
        self.run(lambda: self.time >= end, "time to pass", duration + 1)

    def finish(self):
        """Runs to the end of exploration, and returns the summary of its folder."""
        self.run(lambda: self.status.state == "finished", "the end", 1500)
        self.observer.wait(lambda: self.status.run_folder, "the run folder")
        return json.loads((Path(self.status.run_folder) / "summary.json").read_text())

    def step(self):
        self.speed, rate = self.command if self.time - self.commanded < 0.35 else (0.0, 0.0)
        distance, angle = self.speed * PERIOD, rate * PERIOD
        self.time = round(self.time + PERIOD, 1)
        self.truth = moved(self.truth, distance, angle)
        self.wheels = moved(self.wheels, 1.01 * distance, angle + 0.003 * distance)
        self.trail.append(self.truth[:2])
        self.least_clearance = min(self.least_clearance, floor.clearance(self.walls, self.truth[:2]))
        ranges = floor.cast(self.walls, self.truth[:2], self.truth[2] + ANGLES)
        self.ranges = np.where(ranges < RANGE, ranges + self.random.normal(0, 0.01, ranges.shape), np.inf)
        for part in self.parts:
            part()
        self.publish()
        self.listen()

    def publish(self):
        odom, base = f"{self.prefix}odom", f"{self.prefix}base_link"
        odometry = Odometry(header=header(self.time, odom), child_frame_id=base)
        place(odometry.pose.pose, *self.wheels)
        self.odom.publish(odometry)
        self.tf.publish(link(self.time, odom, base, *self.wheels[:2], turn(self.wheels[2])))
        if not self.scan:
            return
        limits = {"angle_min": -math.pi, "angle_increment": math.tau / len(ANGLES), "range_max": RANGE}
        ranges = array("f", self.ranges.astype(np.float32).tobytes())
        self.scan.publish(LaserScan(header=header(self.time, f"{self.prefix}laser"), ranges=ranges, **limits))

    def listen(self):
        """Waits until the nodes have kept up, but never falls behind real time."""

        def has_kept_up(beat):
            lag = self.time - beat.stamp.sec - beat.stamp.nanosec * 1e-9
            return not beat.is_busy and lag < (0.05 if beat.node in [*SLAM_NODES, "path_follower"] else 0.15)

        end = time.monotonic() + PERIOD
        while time.monotonic() < end:
            self.observer.spin()
            if len(self.beats) >= self.nodes and all(map(has_kept_up, self.beats.values())):
                return
