"""The nodes on a robot whose sensors fail, and a follower whose pose lags."""

import json
from pathlib import Path

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Path as Plan
from rig import floor
from rig.base import Base
from rig.messages import pose
from rig.observer import LATCHED
from rig.processes import GRAPH_NODES
from rig.puppet import Puppet, mounting, scan
from sensor_msgs.msg import Imu
from siren_slam.msg import ExploreStatus

BRISK = {"planner": "pps2", "robot.max_speed_m_s": 0.5}


def test_lost_beams_and_a_reversed_gyro_give_the_right_map_and_a_verdict(processes, observer):
    base, diagnostics = Base(observer, floor.THREE_ROOMS), observer.listen("/diagnostics", DiagnosticArray)
    gyro, headings = observer.speak("imu", Imu), [0.0]

    def fail():
        base.ranges[(base.random.random(360) < 0.25) | np.isinf(base.ranges)] = 0.0
        message = Imu(header=pose(base.time).header)
        message.header.frame_id, message.orientation_covariance[0] = "base_link", -1.0
        message.angular_velocity.z = (headings[-1] - base.truth[2]) / 0.1
        headings.append(base.truth[2])
        gyro.publish(message)

    def verdict():
        statuses = [status for array in diagnostics for status in array.status if "planner" in status.name]
        return {pair.key: pair.value for pair in statuses[-1].values} if statuses else {}

    base.parts.append(fail)
    processes.robot(BRISK, names=GRAPH_NODES)
    summary = base.finish()
    assert 46 < summary["explored_m2"] < 53 and {"lost_beams", "bad_imu"} <= set(summary["verdict"]["faults"])
    base.wait(lambda: "bad_imu" in verdict() and "95% of the walls within 0.0" in verdict()["verdict"], "it")


def test_graph_slam_explores_with_no_odometry(processes, observer):
    status = observer.listen("explore/status", ExploreStatus, LATCHED)
    world = Path(__file__).parents[1] / "fixtures/room.sdf"
    parameters = {"sim.odometry": False, "sim.range_m": 12.0}
    processes.launch("sim.launch.xml", parameters, world=world, planner="pps2", speed=5)
    observer.wait(lambda: status and status[-1].run_folder, "the end", 180)
    summary = json.loads((Path(status[-1].run_folder) / "summary.json").read_text())
    assert "no_odometry" in summary["verdict"]["faults"] and 28 < summary["explored_m2"] < 35


@pytest.mark.parametrize(
    ("lag", "is_walled", "moves"), [(0.2, False, True), (0.2, True, False), (0.6, False, False)]
)
def test_the_follower_brakes_on_the_newest_scan_and_halts_when_the_pose_lags(
    processes, observer, lag, is_walled, moves
):
    processes.node("path_follower")
    robot, commands = Puppet(observer), observer.listen("cmd_vel", Twist)
    poses = observer.speak("pose", PoseWithCovarianceStamped)
    plan = Plan(header=pose(0).header)
    plan.poses = [PoseStamped(pose=pose(0, x).pose.pose) for x in (0.0, 3.0)]
    observer.speak("plan", Plan, LATCHED).publish(plan)
    robot.send(tf_static=mounting())

    def messages(time, behind=0.0, distance=3.0):
        poses.publish(pose(time - behind))
        seen = scan(time)
        seen.ranges = [distance] * len(seen.ranges)
        return {"scan": seen}

    time = robot.repeat(lambda: commands and commands[-1].linear.x > 0.2, "speed", messages)
    count = len(commands)
    robot.repeat(
        lambda: len(commands) > count + 5 and (commands[-1].linear.x > 0) == moves,
        "the answer",
        lambda now: messages(now, lag, 0.21 if is_walled else 3.0),
        time + lag,
    )
