"""What gazebo.launch.xml asks of ros_gz, and what it refuses."""

import math
import re
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from rig.manual import declared_arguments, listed_arguments
from rig.processes import PROGRAMS, ROOT, SHARE

from . import launcher
from .description import Robot, pose

LAUNCH_FILE = (SHARE / "launch/gazebo.launch.xml").read_text()
CORRIDOR = (SHARE / "worlds/corridor.sdf").read_text()
WITH_MESHES = CORRIDOR.replace("</world>", "<include><uri>model://shelf</uri></include></world>")


def parameters(observer, *names):
    answer = observer.call("planner/get_parameters", GetParameters, GetParameters.Request(names=names))
    return [parameter_value_to_python(value) for value in answer.values]


def test_by_default_it_opens_the_warehouse_and_spawns_at_its_start(processes, observer):
    asked = launcher.launch(processes, observer)
    window = asked.gazebo.pop(3)
    assert asked.gazebo == ["sim", "-r", "--gui-config", str(SHARE / "worlds/warehouse-l3.sdf")]
    plugins = ElementTree.fromstring(f"<all>{Path(window).read_text().split('?>')[1]}</all>")
    x, y, z, _, pitch, yaw = map(float, plugins.findtext("plugin/camera_pose").split())
    ahead = z / math.tan(pitch)
    assert math.dist((x + ahead * math.cos(yaw), y + ahead * math.sin(yaw)), (-12, 8)) < 0.5
    assert set(asked.spawn) == {"-file", "-name", "-x", "-y", "-Y"}
    assert [float(asked.spawn[flag]) for flag in ("-x", "-y", "-Y")] == [-12, 8, 0]
    assert Path(asked.bridge["config_file"]) == SHARE / "config/gazebo_bridge.yaml"

    robot = Robot(asked.spawn["-file"])
    frames = asked.mounting.pop("--frame-id"), asked.mounting.pop("--child-frame-id")
    assert frames == (robot.drive.findtext("child_frame_id"), robot.lidar.findtext("gz_frame_id"))
    axes = "--x", "--y", "--z", "--roll", "--pitch", "--yaw"
    assert [float(asked.mounting.get(axis, 0)) for axis in axes] == pose(robot.lidar)

    start, *rest = parameters(observer, "start", "use_sim_time", "map_frame", "robot.radius_m")
    radius = float(robot.model.findtext("link/collision[@name='body']/geometry/cylinder/radius"))
    assert list(start) == [-12, 8, 0] and rest == [True, robot.truth.findtext("odom_frame"), radius]


def test_each_argument_arrives(processes, observer):
    world = processes.folder / "Ann's shop floor.sdf"
    world.write_text(WITH_MESHES)
    arguments = {"planner": "pps2", "sigma_max": 2, "use_sim_time": False}
    asked = launcher.launch(
        processes,
        observer,
        world=world.name,
        start="-3,1e-1,2",
        headless=True,
        parameters={"seed": 7},
        **arguments,
    )
    assert asked.gazebo == ["sim", "-r", "-s", "--headless-rendering", str(world)]
    assert [float(asked.spawn[flag]) for flag in ("-x", "-y", "-Y")] == [-3, 0.1, 2]
    assert parameters(observer, *arguments, "seed", "profile") == [*arguments.values(), 7, "robot"]


def test_a_world_that_lacks_a_system_is_run_from_a_copy(processes, observer, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(processes.folder / "cache"))
    world = processes.folder / "plain.sdf"
    world.write_text(CORRIDOR.replace("systems::Sensors", "systems::Contact"))
    copy = Path(launcher.launch(processes, observer, world=world.name).gazebo[-1])
    assert copy.is_relative_to(processes.folder / "cache") and "systems::Sensors" in copy.read_text()


def test_a_wrong_world_ends_the_launch_before_gazebo_starts(processes):
    process = launcher.start(processes, world="warehouse-l9")
    assert process.wait(60) != 0 and "no such file or world" in process.output()
    assert not (processes.folder / "gz").exists()


def test_a_wrong_parameter_ends_the_launch(processes):
    launcher.start(processes, planner="pps9").wait(60)
    # play_launch keeps each node's output in a file of its own.
    logs = [*processes.folder.glob("*.log"), *processes.folder.rglob("err")]
    assert any(re.search("error: .*`planner`.*pps9", log.read_text()) for log in logs)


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
    flags = [f"--worlds={SHARE}/worlds", f"--world={tmp_path}/world.sdf", f"--start={start}"]
    result = subprocess.run(
        [PROGRAMS / "siren", "gazebo-launch", *flags, "x"], capture_output=True, text=True
    )
    assert (result.returncode, result.stdout) == (2, "") and cause in result.stderr


def test_the_package_depends_on_all_that_is_launched():
    used = set(re.findall(r'(?:pkg="|find-pkg-share )(\w+)', LAUNCH_FILE)) - {"siren_slam"}
    listed = {entry.text for entry in ElementTree.parse(ROOT / "package.xml").iter("exec_depend")}
    assert set(launcher.PROGRAMS) <= used <= listed


def test_the_manual_lists_every_argument():
    assert listed_arguments("gazebo") == declared_arguments("gazebo")
