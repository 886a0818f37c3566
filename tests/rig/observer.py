"""An rclpy node that listens, speaks and waits for conditions."""

import itertools
import math
import sys
import time

import pytest
import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rcl_interfaces.msg import Log
from rclpy.executors import SingleThreadedExecutor
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

RELIABLE = QoSProfile(depth=10_000)
BEST_EFFORT = QoSProfile(depth=10_000, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)

# For a deadline that no node can keep while the machine gives it no CPU time. A fault fails every try.
despite_stalls = pytest.mark.flaky(reruns=2)

_numbers = itertools.count()


def seconds(stamp):
    return stamp.sec + stamp.nanosec * 1e-9


def yaw(orientation):
    return 2 * math.atan2(orientation.z, orientation.w)


class Observer:
    """A DDS participant of its own, so a new one is a true late joiner. It hears only while it waits."""

    def __init__(self, namespace=""):
        self.context = rclpy.Context()
        self.context.init()
        self.node = rclpy.create_node(f"observer_{next(_numbers)}", namespace=namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.log = self.listen("/rosout", Log, LATCHED)
        self.diagnostics = None

    def __enter__(self):
        return self

    def __exit__(self, *_):
        # pytest shows this if the test has failed. A launch runner keeps the nodes' own output to itself.
        sys.stderr.writelines(f"{line.name}: {line.msg}\n" for line in self.log[-40:])
        self.executor.shutdown()
        for server in list(self.node.waitables):
            server.destroy()
        self.node.destroy_node()
        self.context.shutdown()

    def listen(self, topic, kind, qos=RELIABLE):
        """Returns a list that grows by each message."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def speak(self, topic, kind, qos=RELIABLE, listeners=0):
        """Returns a publisher, once it has that many subscribers."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self.wait(lambda: publisher.get_subscription_count() >= listeners, f"a subscriber of {topic}")
        return publisher

    def spin(self):
        """Hears at most one message.

        rclpy goes round the topics in turn only while the timeout stays the same. With a new one each time it
        starts from the first topic again, and a busy topic starves all that were subscribed after it.
        """
        self.executor.spin_once(timeout_sec=0.005)

    def wait(self, condition, what, patience=60):
        """Returns the condition's first true value. The patience, in wall seconds, only ends a hang."""
        deadline = time.monotonic() + patience
        while not (value := condition()):
            assert time.monotonic() < deadline, f"gave up waiting for {what}"
            self.spin()
        return value

    def pause(self, duration):
        """Listens for some wall seconds. For pacing a fake sensor, never for waiting on a result."""
        end = time.monotonic() + duration
        while time.monotonic() < end:
            self.spin()

    def drain(self, messages):
        """Listens until a list has caught up. A busy topic's falls behind those of the others."""
        count = None
        while count != len(messages):
            count = len(messages)
            for _ in range(30):
                self.executor.spin_once(timeout_sec=0)

    def call(self, service, kind, request=None):
        client = self.node.create_client(kind, service)
        self.wait(client.service_is_ready, service)
        answer = client.call_async(request or kind.Request())
        self.wait(answer.done, f"the answer of {service}")
        return answer.result()

    def said(self, words, node=""):
        """The lines on /rosout that hold these words."""
        return [line.msg for line in self.log if words in line.msg and line.name.endswith(node)]

    def diagnosed(self, node, words):
        """Whether a node's last diagnostics hold these words, at a level that fits them."""
        if self.diagnostics is None:
            self.diagnostics = self.listen("/diagnostics", DiagnosticArray)
        own = [status for array in self.diagnostics for status in array.status if status.name.endswith(node)]
        return own and words in own[-1].message and (own[-1].level == DiagnosticStatus.OK) == (words == "ok")
