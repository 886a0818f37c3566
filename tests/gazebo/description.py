"""Reads the robot's description, and the walls of a world."""

import math
from xml.etree import ElementTree

import numpy as np
from rig import floor
from rig.processes import SHARE

ROBOT = ElementTree.parse(SHARE / "models/robot.sdf").find("model")
LIDAR = ROBOT.find("link/sensor[@type='gpu_lidar']")
DRIVE = ROBOT.find("plugin[@name='gz::sim::systems::DiffDrive']")


def number(element, path):
    return float(element.findtext(path))


def pose(element):
    """x, y, z, roll, pitch and yaw."""
    return [float(word) for word in element.findtext("pose", "0 0 0 0 0 0").split()]


def walls(world):
    """The outlines of the boxes and cylinders of a world whose models stand at its origin."""
    sides = []
    for model in ElementTree.parse(world).iter("model"):
        turn = np.exp(1j * pose(model)[5])
        for shape in model.iter("collision"):
            if size := shape.findtext("geometry/box/size"):
                x, y, _ = (float(word) / 2 for word in size.split())
                corners = np.array([complex(*side[:2]) for side in floor.box(-x, -y, x, y)])
            elif radius := shape.findtext("geometry/cylinder/radius"):
                corners = float(radius) * np.exp(1j * np.linspace(0, math.tau, 24, endpoint=False))
            else:
                continue
            ends = (corners + complex(*pose(shape)[:2])) * turn
            sides += [(a.real, a.imag, b.real, b.imag) for a, b in zip(ends, np.roll(ends, 1), strict=True)]
    return sides
