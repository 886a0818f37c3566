"""A whole exploration of a small world with the pose graph, and a launch that ends when the bridge dies."""

import os
import re
import shutil
import signal
from pathlib import Path

import numpy as np
import pytest
import yaml
from nav_msgs.msg import OccupancyGrid
from rig import floor
from rig.messages import cells, position
from rig.observer import LATCHED
from rig.processes import SHARE
from tf2_msgs.msg import TFMessage

from .description import DRIVE, LIDAR, pose, walls
from .launcher import launched

WORLD = Path(__file__).with_name("two_rooms.sdf")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("run")
    world = shutil.copy(WORLD, folder / "Ann's two rooms.sdf")
    with launched(folder, world=world.name) as run:
        run.summary = run.finish()
        run.run_for(2)
        yield run


def test_it_explores_to_the_end_without_a_collision(run):
    assert (run.summary["stop_reason"], run.summary["collisions"]) == ("explored", 0)
    assert run.summary["slam_backend"] == "graph" and run.summary["verdict"]["faults"] == []
    assert floor.clearance(walls(WORLD), [position(truth.pose.pose) for truth in run.truth]).min() > 0.2


def test_the_pose_is_right_to_half_a_cell_and_within_its_covariance(run):
    error, nees = run.errors()
    print(f"two rooms: pose error {error:.3f} m, NEES {nees:.2f}, {run.summary['path_m']:.1f} m")
    # A short run has about one independent error, so its NEES is held to the 99.9% point of one sample.
    assert error < 0.05 and nees < 13.8


def test_the_map_has_the_true_walls_and_no_others(run):
    maps = run.observer.listen("map", OccupancyGrid, LATCHED)
    run.wait(lambda: maps, "the map")
    assert (
        len(cells(maps[-1], 100)) > 250 and floor.clearance(walls(WORLD), cells(maps[-1], 100)).max() < 0.15
    )
    assert 21 < 0.01 * len(cells(maps[-1], 0)) < 24.5


def test_it_stays_at_rest_though_the_drive_keeps_its_last_command(run):
    assert np.ptp([position(truth.pose.pose) for truth in run.truth[-25:]], axis=0).max() < 0.005


def test_a_healthy_start_prints_no_warning(run):
    start = run.process.all_output()
    assert "exploring" in start
    # A starved machine may stall a node, which the follower rightly reports.
    complaints = re.findall(r".*(?:\bWARN\b|\bERROR\b|Warning|\[Wrn\]|\[Err\]).*", start)
    assert [line for line in complaints if "stopped: no" not in line] == []


def test_the_lidars_mounting_is_that_of_the_model(run):
    messages = run.observer.listen("tf_static", TFMessage, LATCHED)
    [link] = run.wait(lambda: messages, "the mounting")[0].transforms
    assert (link.header.frame_id, link.child_frame_id) == (
        DRIVE.findtext("child_frame_id"),
        LIDAR.findtext("gz_frame_id"),
    )
    shift = link.transform.translation
    assert [shift.x, shift.y, shift.z, 0, 0, 0] == pose(LIDAR) and link.transform.rotation.w == 1


def test_every_bridged_topic_has_a_node_of_ours_at_its_other_end(run):
    node = run.observer.node
    ends = {"GZ_TO_ROS": node.get_subscriptions_info_by_topic, "ROS_TO_GZ": node.get_publishers_info_by_topic}
    for entry in yaml.safe_load((SHARE / "config/gazebo_bridge.yaml").read_text()):
        found = ends[entry["direction"]](f"/{entry['topic_name']}")
        assert {end.topic_type for end in found if end.node_name != node.get_name()} == {
            entry["ros_type_name"]
        }


def test_the_launch_ends_with_gazebo_when_the_bridge_dies(run):
    gazebo = run.process.descendant("gz sim")
    assert Path(f"/proc/{gazebo}").exists()
    os.kill(run.process.descendant("lib/ros_gz_bridge/"), signal.SIGKILL)
    run.process.wait(60)
    run.observer.wait(lambda: not Path(f"/proc/{gazebo}/exe").exists(), "Gazebo to end")
