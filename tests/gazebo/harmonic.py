"""Turns Classic's physics into the messages that Harmonic and its bridge would send, quirks included."""

import array
import math

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Quaternion, TransformStamped
from nav_msgs.msg import Odometry
from rosgraph_msgs.msg import Clock
from sensor_msgs.msg import Imu, LaserScan
from tf2_msgs.msg import TFMessage

from .description import number

CUBE_FACE_PIXELS = 256
INTENSITY_ERROR = 5


def stamp(seconds):
    whole, nanoseconds = divmod(round(seconds * 1e9), 10**9)
    return Time(sec=whole, nanosec=nanoseconds)


def turned(yaw):
    return Quaternion(z=math.sin(yaw / 2), w=math.cos(yaw / 2))


def on_cube_map(angles):
    """gpu_lidar reads each beam from the nearest pixel of a cube map, so its ranges step on slanted walls."""
    face = np.round(angles / (np.pi / 2)) * np.pi / 2
    half = CUBE_FACE_PIXELS / 2
    pixel = np.clip(np.floor(np.tan(angles - face) * half), -half, half - 1)
    return face + np.arctan((pixel + 0.5) / half)


def odometry(frame, child_frame):
    """It has no covariance."""
    message = Odometry(child_frame_id=child_frame)
    message.header.frame_id = frame
    return message


class Harmonic:
    """The sensors of a robot on a Classic server. Each method gives messages by their topic in Gazebo."""

    def __init__(self, server):
        self.server, self.robot = server, server.robot
        drive, truth = self.robot.drive, self.robot.truth
        self.random = np.random.default_rng(1)
        self.first = self.last = server.state
        self.wheel_pose = np.zeros(3)
        self.odom = odometry(drive.findtext("frame_id"), drive.findtext("child_frame_id"))
        self.truth = odometry(truth.findtext("odom_frame"), truth.findtext("robot_base_frame"))
        self.link = TransformStamped(header=self.odom.header, child_frame_id=self.odom.child_frame_id)
        self.imu = Imu()
        self.imu.header.frame_id = self.robot.imu.findtext("gz_frame_id")
        server.aim(on_cube_map(self.robot.angles))

    def drive(self, twist, seconds):
        """Odometry adds up the wheels' angles, with no noise."""
        state = self.server.drive(twist.linear.x, twist.angular.z, seconds)
        radius, separation = (number(self.robot.drive, key) for key in ("wheel_radius", "wheel_separation"))
        left, right = radius * (state.left - self.last.left), radius * (state.right - self.last.right)
        distance, turn = (left + right) / 2, (right - left) / separation
        heading = self.wheel_pose[2] + turn / 2
        self.wheel_pose += distance * math.cos(heading), distance * math.sin(heading), turn
        self.last = state

    def clock(self):
        return {"clock": Clock(clock=stamp(self.last.time))}

    def motion(self):
        state, drive = self.last, self.robot.drive
        for message, (x, y, yaw) in (self.odom, self.wheel_pose), (self.truth, (state.x, state.y, state.yaw)):
            place = message.pose.pose
            message.header.stamp = stamp(state.time)
            place.position.x, place.position.y, place.orientation = float(x), float(y), turned(yaw)
        place, transform = self.odom.pose.pose, self.link.transform
        transform.translation.x, transform.translation.y = place.position.x, place.position.y
        transform.rotation = place.orientation
        # The IMU's heading is relative to the start.
        self.imu.header.stamp, self.imu.orientation = stamp(state.time), turned(state.yaw - self.first.yaw)
        return {
            self.robot.imu.findtext("topic"): self.imu,
            self.robot.truth.findtext("odom_topic"): self.truth,
            drive.findtext("tf_topic"): TFMessage(transforms=[self.link]),
            drive.findtext("odom_topic"): self.odom,
        }

    def scan(self):
        robot, (ranges, intensities) = self.robot, self.server.scan()
        noisy = ranges + self.random.normal(0, number(robot.lidar, "ray/noise/stddev"), ranges.size)
        ranges = np.where(np.isfinite(ranges), np.clip(noisy, robot.range_min, robot.range_max), np.inf)
        intensities = np.abs(
            intensities + self.random.uniform(-INTENSITY_ERROR, INTENSITY_ERROR, ranges.size)
        )
        message = LaserScan(
            angle_min=float(robot.angles[0]),
            angle_max=float(robot.angles[-1]),
            angle_increment=float(robot.angles[1] - robot.angles[0]),
            range_min=robot.range_min,
            range_max=robot.range_max,
            ranges=array.array("f", ranges.astype("f").tobytes()),
            intensities=array.array("f", intensities.astype("f").tobytes()),
        )
        message.header.stamp, message.header.frame_id = (
            stamp(self.last.time),
            robot.lidar.findtext("gz_frame_id"),
        )
        return {robot.lidar.findtext("topic"): message}
