"""The hard cases of what Harmonic does differently. harmonic.py imitates the differences."""

import math
import os
import signal
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped, Twist
from nav_msgs.msg import OccupancyGrid
from rig.observer import LATCHED, seconds, yaw
from rig.processes import PROGRAMS, ROBOT_NODES, SHARE
from siren_slam.msg import Landmarks

from .classic.server import needs_classic
from .description import bridged, pose
from .launcher import on_classic

pytestmark = needs_classic
# An empty hall of 13 m by 3 m, whose long walls are seen at a slant.
HALL = Path(__file__).with_name("slanted_hall.sdf")


def errors(poses, path):
    """Of each estimate: the distance from the truth, the error in heading, and the claimed deviation."""
    truth = {round(state.time, 3): state for state in path}
    for message in poses:
        state, estimate = truth[round(seconds(message.header.stamp), 3)], message.pose.pose
        distance = math.dist((estimate.position.x, estimate.position.y), (state.x, state.y))
        turn = math.remainder(yaw(estimate.orientation) - state.yaw, math.tau)
        yield distance, abs(turn), math.sqrt(message.pose.covariance[0])


def test_a_turned_start_and_approximate_intensities_put_each_post_in_its_place(tmp_path):
    with on_classic(tmp_path, world="warehouse-l3", start="-11,7,2.5") as rig:
        poses = rig.observer.listen("pose", PoseWithCovarianceStamped)
        maps = rig.observer.listen("landmarks", Landmarks, LATCHED)
        rig.relay.run(lambda: maps and len(maps[-1].landmarks) >= 2 and len(poses) > 200, "two posts", 300)

        # The nodes' real topics are the bridge's, in both directions.
        node, bridge = rig.observer.node, SHARE / "config/gazebo_bridge.yaml"
        ends = {
            "GZ_TO_ROS": node.get_subscriptions_info_by_topic,
            "ROS_TO_GZ": node.get_publishers_info_by_topic,
        }
        for direction, find in ends.items():
            for topic, kind in bridged(bridge, direction).items():
                assert {end.topic_type for end in find(f"/{topic}") if end.node_name in ROBOT_NODES} == {kind}

    distance, turn, deviation = np.array(list(errors(poses, rig.relay.path))).T
    assert distance.max() < 0.1 and turn.max() < 0.02
    # Odometry's covariance of zero is not believed.
    assert deviation.min() > 0.05 and np.diff(deviation).max() > 0
    world = ElementTree.parse(SHARE / "worlds/warehouse-l3.sdf")
    posts = [pose(post)[:2] for post in world.iterfind(".//collision[laser_retro]")]
    for landmark in maps[-1].landmarks:
        assert min(math.dist((landmark.position.x, landmark.position.y), post) for post in posts) < 0.1


@pytest.mark.parametrize("backend", ["kalman", "graph"])
def test_ranges_that_step_make_no_false_corners_and_no_false_walls(tmp_path, backend):
    (file := tmp_path / "backend.yaml").write_text(f"/**:\n  ros__parameters:\n    slam.backend: {backend}\n")
    with on_classic(tmp_path, world=HALL, params_file=file) as rig:
        poses = rig.observer.listen("pose", PoseWithCovarianceStamped)
        landmarks = rig.observer.listen("landmarks", Landmarks, LATCHED)
        rig.relay.run(lambda: rig.status and rig.status[-1].run_folder, "the end of the run", 400)
        maps = rig.observer.listen("map", OccupancyGrid, LATCHED)
        rig.relay.run(lambda: maps, "the map")
    assert rig.status[-1].stop_reason == "explored" and rig.server.state.contacts == 0
    assert max(distance for distance, _, _ in errors(poses, rig.relay.path)) < 0.15

    slant = pose(ElementTree.parse(HALL).find("world/model[@name='hall']"))[5]

    def beyond_walls(points):
        """How far each point lies beyond the end walls, and beyond the side walls."""
        along = (np.array(points) @ [1, 1j]) * np.exp(-1j * slant)
        return np.c_[abs(along.real) - 6.5, abs(along.imag) - 1.5]

    if backend == "kalman":
        corners = beyond_walls([(mark.position.x, mark.position.y) for mark in landmarks[-1].landmarks])
        assert 2 <= len(corners) <= 4 and abs(corners).max() < 0.2
    info = maps[-1].info
    rows, columns = np.nonzero(np.reshape(maps[-1].data, (info.height, info.width)) == 100)
    walls = (np.c_[columns, rows] + 0.5) * info.resolution + [info.origin.position.x, info.origin.position.y]
    assert len(walls) * info.resolution > 28 and abs(beyond_walls(walls).max(axis=1)).max() < 0.25


def follower_of(folder):
    """The process of the follower that a launch in this folder started."""
    for process in Path("/proc").glob("[0-9]*"):
        try:
            if (process / "exe").samefile(PROGRAMS / "path_follower") and (
                f"SIREN_RECORDS={folder}\0".encode() in (process / "environ").read_bytes()
            ):
                return int(process.name)
        except OSError:
            continue
    pytest.fail("the launch has no follower")


def test_the_robot_is_stopped_when_the_follower_is_killed_and_when_the_launch_ends(tmp_path):
    with on_classic(tmp_path) as rig:

        def wait_for_zero(what):
            rig.observer.wait(lambda: rig.relay.command == Twist(), what)

        rig.relay.run(lambda: rig.relay.command.linear.x > 0.2, "the robot to drive")
        os.kill(follower_of(tmp_path), signal.SIGKILL)
        wait_for_zero("the next follower's stop")
        rig.relay.run(lambda: rig.relay.command.linear.x > 0.2, "the robot to drive again")
        rig.process.stop()
        wait_for_zero("the last stop")
