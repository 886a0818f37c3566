"""What gazebo.launch.xml asks of Gazebo, and how it ends when something is wrong."""

import itertools
import math
import os
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from nav_msgs.msg import Odometry
from rig.manual import declared_arguments, listed_arguments
from rig.messages import header
from rig.processes import PROGRAMS, ROOT, SHARE
from rosgraph_msgs.msg import Clock

CORRIDOR = (SHARE / "worlds/corridor.sdf").read_text()
WITH_MESHES = CORRIDOR.replace("</world>", "<include><uri>model://shelf</uri></include></world>")


def ask(question, world="warehouse-l3", start="default"):
    flags = [f"--worlds={SHARE}/worlds", f"--world={world}", f"--start={start}"]
    return subprocess.run(
        [PROGRAMS / "siren", "gazebo-launch", *flags, question], capture_output=True, text=True
    )


def test_the_window_looks_at_the_start_of_the_shipped_world(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    for world in (SHARE / "worlds").glob("*.sdf"):
        assert ask("path", world.stem).stdout == str(world)
    plugins = ElementTree.fromstring(f"<all>{Path(ask('gui').stdout).read_text().split('?>')[1]}</all>")
    x, y, z, _, pitch, yaw = map(float, plugins.findtext("plugin/camera_pose").split())
    ahead = z / math.tan(pitch)
    assert math.dist((x + ahead * math.cos(yaw), y + ahead * math.sin(yaw)), (-12, 8)) < 0.5


def test_a_wrong_world_ends_the_launch_before_gazebo_starts(processes):
    process = processes.launch("gazebo.launch.xml", world="warehouse-l9")
    assert process.wait(60) != 0 and "no such file or world" in process.output()


def test_a_wrong_parameter_ends_the_launch(processes):
    process = processes.launch("gazebo.launch.xml", headless=True, planner="pps9")
    process.wait(60)
    assert re.search("error: .*`planner`.*pps9", process.all_output())


def test_a_spawner_that_fails_ends_the_launch_with_the_cause(processes, monkeypatch):
    prefix = processes.folder / "broken"
    spawner, index = prefix / "lib/ros_gz_sim/create", prefix / "share/ament_index/resource_index/packages"
    for folder in spawner.parent, index:
        folder.mkdir(parents=True)
    (index / "ros_gz_sim").touch()
    spawner.write_text("#!/bin/sh\nexit 7\n")
    spawner.chmod(0o755)
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{prefix}:{os.environ['AMENT_PREFIX_PATH']}")
    process = processes.launch("gazebo.launch.xml", headless=True)
    process.wait(60)
    assert re.search("error: the robot could not be spawned: .* status 7", process.all_output())


def test_a_robot_or_a_lidar_that_never_appears_is_named(processes, observer):
    absent, blind = (processes.node("gazebo_robot", arguments=["-r", f"odom:={name}"]) for name in "ab")
    clock, odometry, times = observer.speak("clock", Clock), observer.speak("b", Odometry), itertools.count()

    def have_ended():
        clock.publish(Clock(clock=header(next(times), "").stamp))
        odometry.publish(Odometry())
        observer.pause(0.2)
        return absent.poll() and blind.poll()

    observer.wait(have_ended, "both nodes to fail")
    assert "the robot has not appeared" in absent.output() and "gives no scans" in blind.output()


@pytest.mark.parametrize(
    "text, start, cause",
    [
        ("image: map.pgm", "default", "holds a <world>"),
        (WITH_MESHES, "default", "give start:=X,Y[,YAW]"),
        (CORRIDOR, "here", "expected X,Y or X,Y,YAW"),
        ((SHARE / "worlds/warehouse-l3.sdf").read_text(), "0,8.9", "0.10 m from a wall"),
    ],
    ids=["a map", "no start", "a word", "in a wall"],
)
def test_what_cannot_work_is_refused_with_its_cause(tmp_path, text, start, cause):
    (tmp_path / "world.sdf").write_text(text)
    result = ask("x", tmp_path / "world.sdf", start)
    assert (result.returncode, result.stdout) == (2, "") and cause in result.stderr


def test_a_robots_computer_gets_nav2s_messages_and_no_simulator():
    needed = {entry.text for entry in ElementTree.parse(ROOT / "package.xml").iter() if "depend" in entry.tag}
    assert "nav2_msgs" in needed and not any(re.match("ros_gz|rviz", name) for name in needed)


def test_the_manual_lists_every_argument():
    assert listed_arguments("gazebo") == declared_arguments("gazebo")
