"""The nodes on a robot with a depth camera, and on one with two LiDARs."""

import json
import math
import subprocess
from pathlib import Path

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid
from rig import floor
from rig.base import Base
from rig.messages import cells, header
from rig.observer import LATCHED
from rig.processes import GRAPH_NODES, PROGRAMS, flags
from rig.puppet import Puppet
from rig.range_sensors import DepthCamera, HalfLidar, mount
from sensor_msgs.msg import PointCloud2
from std_msgs.msg import Bool

BRISK = {"planner": "pps2", "robot.max_speed_m_s": 0.5}


def test_a_depth_camera_alone_explores_two_rooms(processes, observer):
    base, maps = (
        Base(observer, floor.TWO_ROOMS, has_lidar=False),
        observer.listen("map", OccupancyGrid, LATCHED),
    )
    base.parts.append(DepthCamera(base, "camera/points"))
    mount(observer, base.parts)
    wiring = {"pose_source": "graph_slam", "driver": "path_follower", "scan_topics": "camera/points"}
    processes.launch("explore.launch.xml", BRISK | {"scan.sensor_sigma_growths": [0.003]}, **wiring)
    assert 30 < base.finish()["explored_m2"] < 38
    observer.drain(maps)
    assert np.percentile(floor.clearance(floor.TWO_ROOMS, cells(maps[-1], 100)), 95) < 0.15


def test_two_lidars_make_one_map_and_either_may_fall_silent(processes, observer, tmp_path):
    base, maps = (
        Base(observer, floor.TWO_ROOMS, has_lidar=False),
        observer.listen("map", OccupancyGrid, LATCHED),
    )
    front, rear = base.parts = [HalfLidar(base, "front", 0.0), HalfLidar(base, "rear", math.pi, 2, 0.03)]
    mount(observer, base.parts)
    file = tmp_path / "topics.yaml"
    file.write_text(json.dumps({"/**": {"ros__parameters": {"scan_topics": ["front", "rear"]}}}))
    processes.robot(BRISK | {"start_paused": True}, ["--params-file", file], GRAPH_NODES)

    def has_both_ends():
        walls = cells(maps[-1], 100) if maps else np.zeros((0, 2))
        return (walls[:, 0] < -1.9).sum() > 30 and (walls[:, 0] > 1.9).sum() > 20

    base.wait(has_both_ends, "the walls before and behind the robot, which has not moved")
    front.is_on = False
    base.wait(lambda: observer.said("on `front`, the other sensors go on alone", "graph_slam"), "a warning")
    front.is_on = True
    base.parts.append(lambda: base.resume.publish(Bool(data=True)) if base.status.state == "paused" else None)
    base.wait(lambda: np.linalg.norm(base.truth[:2]) > 1, "the robot to set out")
    rear.is_on = False
    base.run_for(4)
    rear.is_on = True
    summary = base.finish()
    assert 30 < summary["explored_m2"] < 38 and "silent_sensor" in summary["verdict"]["faults"]
    observer.drain(maps)
    assert np.percentile(floor.clearance(floor.TWO_ROOMS, cells(maps[-1], 100)), 95) < 0.12


def test_the_simulator_s_second_lidar_reaches_the_nodes(processes, observer):
    maps = observer.listen("map", OccupancyGrid, LATCHED)
    parameters = {
        "sim.field_of_view_rad": 1.0,
        "sim.second_lidar": [-0.1, 0.0, 3.14],
        "sim.second_periods": 2,
    }
    parameters |= {"start": [0.0, 0.0, 0.0], "start_paused": True}
    processes.launch("sim.launch.xml", parameters, world=Path(__file__).parents[1] / "fixtures/room.sdf")

    def has_both_sides():
        free = cells(maps[-1], 0)[:, 0] if maps else np.zeros(0)
        return (free > 0.5).sum() > 50 and (free < -0.5).sum() > 50

    observer.wait(has_both_sides, "the floor before and behind the robot, which has not moved")


def test_a_cloud_that_was_not_named_is_suggested_and_a_bad_one_is_refused(processes, observer):
    robot = Puppet(observer)
    processes.node("uncertainty_mapper")
    processes.node("path_follower", {"scan_topics": "points"})
    robot.repeat(
        lambda: (
            observer.said("PointCloud2 on /points, name it in scan_topics", "uncertainty_mapper")
            and observer.said("on `points`: the cloud has no field `x`", "path_follower")
        ),
        "both warnings",
        lambda time: {"points": PointCloud2(header=header(time, "camera"), width=1, height=1)},
    )


@pytest.mark.parametrize(
    ("topics", "words"),
    [("a,a", "names `a` twice"), ("a b", "the name of a topic"), (",".join("abcdefghi"), "limit is 8")],
)
def test_bad_lists_of_topics_are_refused(topics, words):
    command = [PROGRAMS / "path_follower", "--ros-args", *flags({"scan_topics": topics})]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 2 and words in result.stderr, result.stderr
