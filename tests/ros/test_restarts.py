"""Nodes are killed, signalled and paused in mid-run."""

import json
import signal
import time
from pathlib import Path

import pytest
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rig.observer import BEST_EFFORT, LATCHED, despite_stalls, seconds
from rig.processes import NODES
from siren_slam.msg import ExploreStatus, Heartbeat
from std_msgs.msg import UInt32
from std_srvs.srv import Trigger

PARAMETERS = {
    "world": "warehouse-l3",
    "use_sim_time": True,
    "planner": "pps2",
    "speed": 10,
    "stamped_cmd_vel": True,
    "out": "run",
}


def is_zero(command):
    return command.twist.linear.x == command.twist.angular.z == 0


class Robot:
    """All six nodes, some metres into a run, and driving."""

    def __init__(self, processes, observer):
        self.observer = observer
        self.status = observer.listen("explore/status", ExploreStatus, LATCHED)
        self.commands = observer.listen("cmd_vel", TwistStamped)
        self.truth = observer.listen("ground_truth", Odometry)
        self.beats = observer.listen("explore/heartbeat", Heartbeat, BEST_EFFORT)
        self.collisions = observer.listen("collisions", UInt32, LATCHED)
        self.nodes = {name: processes.node(name, PARAMETERS) for name in NODES}
        self.drive(3)

    def time(self):
        return seconds(self.truth[-1].header.stamp)

    def speed(self):
        return self.truth[-1].twist.twist.linear.x

    def drive(self, metres):
        first = len(self.truth)
        travel = lambda: sum(0.1 * truth.twist.twist.linear.x for truth in self.truth[first:])  # noqa: E731
        self.observer.wait(lambda: travel() > metres and self.speed() > 0.25, f"{metres} m of travel", 120)

    def rest(self, duration):
        """Waits until it stands, and asserts that it stays so."""
        self.observer.wait(lambda: self.speed() == 0, "the robot to stand")
        first, end = len(self.truth), self.time() + duration
        self.observer.wait(lambda: self.time() > end, "time to pass")
        assert all(truth.twist.twist.linear.x == 0 for truth in self.truth[first:])

    def save(self):
        answer = self.observer.call("explore/save", Trigger)
        assert answer.success, answer.message
        return Path(answer.message)


def explored(folder):
    return json.loads((folder / "summary.json").read_text())["explored_m2"]


@pytest.fixture
def robot(processes, observer):
    return Robot(processes, observer)


def kill(robot, name):
    """Kills a node, and returns how many seconds passed until the robot was stopped."""
    robot.nodes[name].stop(signal.SIGKILL)
    killed = time.monotonic()
    if name == "simulator":
        robot.observer.wait(lambda: robot.observer.said("stopped: no scan"), "the follower's watchdog")
        robot.observer.wait(lambda: is_zero(robot.commands[-1]), "a stop")
        print(f"with the clock dead too, the stop was seen after {time.monotonic() - killed:.2f} s")
        return None
    robot.rest(1.5)
    robot.observer.drain(robot.beats)
    last_beat = max(seconds(beat.stamp) for beat in robot.beats if beat.node == name)
    if name == "path_follower":
        # Nothing is left to send a stop, so the base must notice.
        # A truth's speed is that of the 0.1 s before it.
        later = [truth for truth in robot.truth if seconds(truth.header.stamp) > last_beat]
        speeds = [truth.twist.twist.linear.x for truth in later]
        unbraked = [now for now in range(1, len(later)) if 0 < speeds[now] >= speeds[now - 1]]
        return seconds(later[max(unbraked, default=0)].header.stamp) - last_beat
    last_move = max(index for index, command in enumerate(robot.commands) if not is_zero(command))
    return seconds(robot.commands[last_move + 1].header.stamp) - last_beat


@despite_stalls
@pytest.mark.parametrize("name", NODES)
def test_a_killed_node_stops_the_robot_and_a_new_one_carries_on(robot, processes, observer, name):
    folder = robot.save()
    area = explored(folder)
    robot.drive(0.1)
    delay = kill(robot, name)
    if delay is not None:
        print(f"stopped {delay:.1f} s after the last heartbeat of {name}")
        assert delay < 0.501
    assert robot.collisions[-1].data == 0

    processes.node(name, PARAMETERS)
    robot.drive(3)
    assert robot.collisions[-1].data == 0
    keeps_the_map = name in ("frontier_extractor", "planner", "path_follower")
    assert bool(observer.said("the mapper began a new map")) != keeps_the_map
    latest = robot.save()
    assert (latest == folder) == (name in ("frontier_extractor", "path_follower"))
    assert explored(folder) >= area
    assert explored(latest) >= (area if keeps_the_map else 20)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_ends_each_node_cleanly_with_a_stop_and_a_saved_run(robot, processes, observer, how):
    assert robot.nodes.pop("path_follower").stop(how) == 0
    observer.wait(lambda: is_zero(robot.commands[-1]), "a last command of zero")
    for node in robot.nodes.values():
        node.send_signal(how)
    assert [node.wait(60) for node in robot.nodes.values()] == [0] * 5
    summary = json.loads((processes.folder / "run/summary.json").read_text())
    assert summary["stop_reason"] == "interrupted" and summary["path_m"] > 2.5


def test_a_planner_with_no_map_saves_nothing(processes, observer):
    (processes.folder / "run").mkdir()
    (processes.folder / "run/map.pgm").write_text("someone's map")
    planner = processes.node("planner", {"out": "run"})
    answer = observer.call("explore/save", Trigger)
    assert (answer.success, answer.message) == (False, "there is no map yet")
    assert planner.stop() == 0
    assert [path.name for path in processes.folder.glob("run*/**/*")] == ["map.pgm"]
    assert [path.name for path in processes.folder.glob("run*")] == ["run"]
