"""Does the work of ros_gz_bridge and static_transform_publisher, and keeps Gazebo in step with the nodes."""

import time
from importlib import import_module

from geometry_msgs.msg import TransformStamped, Twist
from rclpy.qos import QoSProfile
from rig.observer import BEST_EFFORT, LATCHED, seconds
from rig.processes import ROBOT_NODES
from siren_slam.msg import Heartbeat
from tf2_msgs.msg import TFMessage

from .description import bridged, number
from .harmonic import Harmonic

# Reliable and volatile, both ways.
BRIDGE_QOS = QoSProfile(depth=10)
# Scans fall between readings of odometry. Only the two readings around each scan are sent.
SCAN_PHASE = 0.65
# Wall seconds after which Gazebo goes on without a node that is late.
PATIENCE = 1.0


def message_type(name):
    package, _, kind = name.split("/")
    return getattr(import_module(f"{package}.msg"), kind)


class Relay:
    """Carries just the topics of the bridge's file, so that a wrong name or type there breaks the run."""

    def __init__(self, observer, server, bridge_file, mounting):
        self.observer, self.server, self.gazebo = observer, server, Harmonic(server)
        self.publishers = {
            topic: observer.speak(topic, message_type(kind), BRIDGE_QOS)
            for topic, kind in bridged(bridge_file, "GZ_TO_ROS").items()
        }
        topic = server.robot.drive.findtext("topic")
        self.commands = observer.listen(
            topic, message_type(bridged(bridge_file, "ROS_TO_GZ")[topic]), BRIDGE_QOS
        )
        self.beats = {}
        observer.node.create_subscription(
            Heartbeat, "explore/heartbeat", lambda beat: self.beats.update({beat.node: beat}), BEST_EFFORT
        )
        link = TransformStamped(child_frame_id=mounting.pop("--child-frame-id"))
        link.header.frame_id = mounting.pop("--frame-id")
        for flag, value in mounting.items():
            setattr(link.transform.translation, flag.removeprefix("--"), float(value))
        observer.speak("tf_static", TFMessage, LATCHED).publish(TFMessage(transforms=[link]))
        self.period = 1 / number(server.robot.lidar, "update_rate")
        self.reading_period = 1 / number(server.robot.drive, "odom_publish_frequency")
        # The true state at each scan.
        self.path = []

    @property
    def command(self):
        """DiffDrive has no timeout: the last command holds."""
        return self.commands[-1] if self.commands else Twist()

    def publish(self, messages):
        for topic, message in messages.items():
            self.publishers[topic].publish(message)

    def step(self):
        """Simulates up to the next scan, and waits for the nodes to answer it."""
        command, answers = self.command, len(self.commands)
        self.gazebo.drive(command, self.period - self.reading_period)
        self.publish(self.gazebo.motion())
        self.gazebo.drive(command, SCAN_PHASE * self.reading_period)
        self.publish(self.gazebo.scan())
        self.path.append(self.server.state)
        self.gazebo.drive(command, (1 - SCAN_PHASE) * self.reading_period)
        self.publish(self.gazebo.clock() | self.gazebo.motion())

        began = ticked = time.monotonic()
        while True:
            now = time.monotonic()
            is_answered = len(self.commands) > answers or command == Twist()
            have_kept_up = is_answered and all(self.has_kept_up(node) for node in self.beats)
            # While the nodes start up and while the planner decides, time is real, as it is in Harmonic.
            is_idle = set(self.beats) == set(ROBOT_NODES) and not self.beats["planner"].is_busy
            if now - began >= (PATIENCE if not have_kept_up else 0 if is_idle else self.period):
                return
            if now - ticked > self.period:  # A clock that is silent looks like a dead simulator.
                ticked = now
                self.publish(self.gazebo.clock())
            self.observer.spin()

    def has_kept_up(self, node):
        """The follower must have seen the last scan. The others may be one behind, to work side by side."""
        behind = (self.path[-1].time - seconds(self.beats[node].stamp)) / self.period
        return behind < (0.5 if node == "path_follower" else 1.5)

    def run(self, condition, what, patience=120):
        """Steps until the condition holds. The patience is in simulated seconds."""
        deadline, moved = self.server.state.time + patience, time.monotonic()
        while not condition():
            assert self.server.state.time < deadline, f"gave up waiting for {what}"
            self.step()
            if all(self.has_kept_up(node) for node in self.beats) and len(self.beats) == len(ROBOT_NODES):
                moved = time.monotonic()
            assert time.monotonic() - moved < 120, f"the nodes do not answer; heard {sorted(self.beats)}"
