"""Holds the worlds and the robot against Gazebo's own parser, and against each other."""

import math
import re
import subprocess
from xml.etree import ElementTree

import pytest
from rig.processes import SHARE

from .description import DRIVE, LIDAR, ROBOT, number, pose

WORLDS = sorted((SHARE / "worlds").glob("*.sdf"))
ROBOT_TEXT = (SHARE / "models/robot.sdf").read_text()


def complaints(text, folder):
    """What Gazebo says of an SDF text, other than that it does not know gz_frame_id."""
    (folder / "checked.sdf").write_text(text)
    result = subprocess.run(["gz", "sdf", "--check", folder / "checked.sdf"], capture_output=True, text=True)
    lines = re.sub(r"\x1b\[[\d;]*m", "", result.stdout + result.stderr).splitlines()
    return [line for line in lines if line.strip() and "gz_frame_id" not in line]


@pytest.mark.parametrize("world", WORLDS, ids=lambda file: file.stem)
def test_a_world_loads_and_its_lidar_sees_what_the_robot_can_hit(world, tmp_path):
    assert complaints(world.read_text(), tmp_path) == ["Valid."]
    world = ElementTree.parse(world).find("world")
    assert number(world, "physics/real_time_factor") == 1

    def shapes(tag):
        return [
            (pose(part), ElementTree.tostring(part.find("geometry")).strip(), part.findtext("laser_retro"))
            for part in world.iter(tag)
        ]

    assert shapes("collision") == shapes("visual")


def test_the_robot_loads_and_a_slip_would_be_noticed(tmp_path):
    assert complaints(ROBOT_TEXT, tmp_path) == ["Valid."]
    assert complaints(ROBOT_TEXT.replace("update_rate>", "updaterate>"), tmp_path) != ["Valid."]


def test_the_drive_fits_the_wheels():
    for side, sign in ("left", 1), ("right", -1):
        joint = ROBOT.find(f"joint[@name='{DRIVE.findtext(f'{side}_joint')}']")
        wheel = ROBOT.find(f"link[@name='{joint.findtext('child')}']")
        radius, separation = (number(DRIVE, key) for key in ("wheel_radius", "wheel_separation"))
        assert pose(wheel) == [0, sign * separation / 2, radius, 0, 0, 0]
        assert number(wheel, "collision/geometry/sphere/radius") == radius


def test_the_lidar_has_720_beams_of_5_m_all_round():
    fan = LIDAR.find("ray/scan/horizontal")
    assert (number(fan, "samples"), number(LIDAR, "ray/range/max")) == (720, 5)
    assert math.degrees(number(fan, "max_angle") - number(fan, "min_angle")) == pytest.approx(359.5)
