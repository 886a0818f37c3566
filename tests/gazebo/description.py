"""Reads the robot's description and the bridge's topics, and makes the Classic variant of the robot."""

import copy
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import yaml


class Robot:
    """The description that ships, which is Harmonic's."""

    def __init__(self, file):
        self.sdf = ElementTree.parse(file).getroot()
        self.model = self.sdf.find("model")
        self.lidar = self.model.find("link/sensor[@type='gpu_lidar']")
        self.imu = self.model.find("link/sensor[@type='imu']")
        self.drive = self.model.find("plugin[@name='gz::sim::systems::DiffDrive']")
        self.truth = self.model.find("plugin[@name='gz::sim::systems::OdometryPublisher']")
        fan = self.lidar.find("ray/scan/horizontal")
        self.angles = np.linspace(
            number(fan, "min_angle"), number(fan, "max_angle"), int(fan.findtext("samples"))
        )
        self.range_min, self.range_max = (number(self.lidar, f"ray/range/{end}") for end in ("min", "max"))

    def for_classic(self):
        """The same body, with Classic's type of LiDAR, and with the lockstep plugin for Harmonic's."""
        sdf = copy.deepcopy(self.sdf)
        model = sdf.find("model")
        model.find("link/sensor[@type='gpu_lidar']").set("type", "ray")
        for sensor in model.iter("sensor"):
            sensor.find("always_on").text = "false"  # The plugin reads them.
        for plugin in model.findall("plugin"):
            if plugin.get("name") == self.drive.get("name"):
                plugin.attrib = {"name": "lockstep", "filename": "/work/liblockstep.so"}
            else:
                model.remove(plugin)
        return sdf


def number(element, path):
    return float(element.findtext(path))


def pose(element):
    """x, y, z, roll, pitch and yaw."""
    return [float(word) for word in element.findtext("pose", "0 0 0 0 0 0").split()]


def bridged(file, direction):
    """The ROS type of each topic that the bridge carries in one direction."""
    entries = yaml.safe_load(Path(file).read_text())
    return {
        entry["topic_name"]: entry["ros_type_name"] for entry in entries if entry["direction"] == direction
    }
