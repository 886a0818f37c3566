"""Holds the worlds, the robot and the bridge's file against libsdformat and against Harmonic's names."""

import os
import re
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from rig.processes import SHARE

from . import facts
from .description import Robot, number, pose

WORLDS = sorted((SHARE / "worlds").glob("*.sdf"))
ROBOT = Robot(SHARE / "models/robot.sdf")
BRIDGE = yaml.safe_load((SHARE / "config/gazebo_bridge.yaml").read_text())


def complaints(text, folder):
    """What libsdformat says of an SDF text, other than that it does not know gz_frame_id."""
    (folder / "checked.sdf").write_text(text)
    command = [os.environ["SIREN_CHECK_SDF"], folder / "checked.sdf"]
    result = subprocess.run(command, capture_output=True, text=True, env={"HOME": str(folder)})
    lines = re.sub(r"\x1b\[[\d;]*m", "", result.stdout + result.stderr).splitlines()
    return [line for line in lines if line.strip() and "gz_frame_id" not in line] or result.returncode


@pytest.mark.parametrize("world", WORLDS, ids=lambda file: file.stem)
def test_a_world_loads_and_has_the_systems_and_reflectors_that_harmonic_needs(world, tmp_path):
    assert not complaints(world.read_text(), tmp_path)
    world = ElementTree.parse(world).find("world")
    assert {
        plugin.get("filename"): plugin.get("name") for plugin in world.iter("plugin")
    } == facts.WORLD_SYSTEMS
    assert world.findtext("plugin[@filename='gz-sim-sensors-system']/render_engine") == "ogre2"
    assert number(world, "physics/real_time_factor") == 1

    # Classic's LiDAR sees collisions, and Harmonic's sees visuals.
    def shapes(tag):
        return [
            (pose(part), ElementTree.tostring(part.find("geometry")).strip(), part.findtext("laser_retro"))
            for part in world.iter(tag)
        ]

    assert shapes("collision") == shapes("visual")
    assert all(0 < float(retro.text) <= facts.MAX_RETRO for retro in world.iter("laser_retro"))


@pytest.mark.parametrize("sdf", [ROBOT.sdf, ROBOT.for_classic()], ids=["harmonic", "classic"])
def test_the_robot_loads(sdf, tmp_path):
    assert not complaints(ElementTree.tostring(sdf, "unicode"), tmp_path)


@pytest.mark.parametrize(
    "right, wrong",
    [("update_rate>", "updaterate>"), ("<child>left", "<child>lft"), ("gpu_lidar", "cpu_lidar")],
)
def test_libsdformat_would_notice_a_slip(right, wrong, tmp_path):
    assert complaints(ElementTree.tostring(ROBOT.sdf, "unicode").replace(right, wrong), tmp_path)


def test_the_plugins_have_names_and_parameters_that_harmonic_reads():
    plugins = ROBOT.model.findall("plugin")
    assert {plugin.get("filename") for plugin in plugins} == set(facts.MODEL_SYSTEMS)
    for plugin in plugins:
        name, parameters = facts.MODEL_SYSTEMS[plugin.get("filename")]
        assert plugin.get("name") == name and {parameter.tag for parameter in plugin} <= parameters
    for kind in "linear", "angular":
        assert (
            -number(ROBOT.drive, f"min_{kind}_acceleration")
            == number(ROBOT.drive, f"max_{kind}_acceleration")
            > 0
        )


def test_the_drive_fits_the_wheels():
    for side, sign in ("left", 1), ("right", -1):
        joint = ROBOT.model.find(f"joint[@name='{ROBOT.drive.findtext(f'{side}_joint')}']")
        wheel = ROBOT.model.find(f"link[@name='{joint.findtext('child')}']")
        radius, separation = (number(ROBOT.drive, key) for key in ("wheel_radius", "wheel_separation"))
        assert (joint.get("type"), joint.findtext("axis/xyz")) == ("revolute", "0 1 0")
        assert pose(wheel) == [0, sign * separation / 2, radius, 0, 0, 0]
        assert number(wheel, "collision/geometry/sphere/radius") == radius


def test_the_lidar_has_720_beams_of_5_m_and_cannot_see_the_robot():
    assert (len(ROBOT.angles), ROBOT.range_max) == (720, 5)
    assert np.diff(np.append(ROBOT.angles, np.pi)) == pytest.approx(np.radians(0.5))
    for link in ROBOT.model.iter("link"):
        for visual in link.iter("visual"):
            [shape] = visual.find("geometry")
            is_upright_cylinder = shape.tag == "cylinder" and not any(pose(visual)[3:])
            if shape.tag == "box":
                half_height = float(shape.findtext("size").split()[2]) / 2
            else:
                half_height = number(shape, "length") / 2 if is_upright_cylinder else number(shape, "radius")
            assert pose(link)[2] + pose(visual)[2] + half_height < pose(ROBOT.lidar)[2] - 0.005


def test_the_bridge_carries_the_topics_of_the_robot_with_the_right_types():
    sent = {
        "clock": "Clock",
        ROBOT.lidar.findtext("topic"): "LaserScan",
        ROBOT.imu.findtext("topic"): "IMU",
        ROBOT.drive.findtext("odom_topic"): "Odometry",
        ROBOT.drive.findtext("tf_topic"): "Pose_V",
        ROBOT.truth.findtext("odom_topic"): "Odometry",
    }
    expected = [(topic, f"gz.msgs.{kind}", "GZ_TO_ROS") for topic, kind in sent.items()]
    expected.append((ROBOT.drive.findtext("topic"), "gz.msgs.Twist", "ROS_TO_GZ"))
    assert [(entry["topic_name"], entry["gz_type_name"], entry["direction"]) for entry in BRIDGE] == expected
    for entry in BRIDGE:
        assert set(entry) <= facts.BRIDGE_KEYS
        assert facts.BRIDGE_TYPES[entry["ros_type_name"]] == entry["gz_type_name"]
    assert ROBOT.truth.findtext("tf_topic") not in sent
