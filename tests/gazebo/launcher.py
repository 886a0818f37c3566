"""Runs gazebo.launch.xml, with stand-ins for ros_gz and tf2_ros, and reads what they were told."""

import contextlib
import os
import shutil
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import yaml
from rig.observer import LATCHED, Observer
from rig.processes import Processes
from siren_slam.msg import ExploreStatus

from .classic.server import Server
from .description import Robot
from .relay import Relay

STAND_INS = Path(__file__).with_name("stand_ins")
PROGRAMS = {
    "ros_gz_sim": ["gz", "create"],
    "ros_gz_bridge": ["parameter_bridge"],
    "tf2_ros": ["static_transform_publisher"],
}


def install_stand_ins(prefix):
    index = prefix / "share/ament_index/resource_index/packages"
    index.mkdir(parents=True)
    for package, programs in PROGRAMS.items():
        (index / package).touch()
        (prefix / "lib" / package).mkdir(parents=True)
        for program in programs:
            shutil.copy(STAND_INS / "record", prefix / "lib" / package / program)


def read_record(file):
    """A program's own arguments, and its ROS parameters."""
    folder, *words = file.read_text().split("\0")[:-1]
    parameters = {}
    for flag, value in zip(words, words[1:], strict=False):
        if flag == "--params-file":
            for section in yaml.safe_load(Path(folder, value).read_text()).values():
                parameters |= section["ros__parameters"]
    return words[: [*words, "--ros-args"].index("--ros-args")], parameters


def flags(words):
    return dict(zip(words[::2], words[1::2], strict=True))


def start(processes, **arguments):
    """The launch's process. The stand-ins write into its folder."""
    prefix = processes.folder / "stand ins"
    install_stand_ins(prefix)
    search = f"{prefix}:{os.environ['AMENT_PREFIX_PATH']}"
    path, folder = f"{prefix}/lib/ros_gz_sim:{os.environ['PATH']}", str(processes.folder)
    with mock.patch.dict(os.environ, AMENT_PREFIX_PATH=search, PATH=path, SIREN_RECORDS=folder):
        return processes.launch("gazebo.launch.xml", **arguments)


def launch(processes, observer, **arguments):
    """What the launch file asks of Gazebo, the spawner, the bridge and the static transform's publisher."""
    process = start(processes, **arguments)
    files = [processes.folder / program for programs in PROGRAMS.values() for program in programs]
    observer.wait(lambda: all(file.exists() for file in files) or process.poll() is not None, "the launch")
    (gazebo, _), (spawn, _), (_, bridge), (mounting, _) = map(read_record, files)
    return SimpleNamespace(
        process=process,
        gazebo=gazebo,
        spawn=flags(spawn),
        bridge=bridge,
        mounting=flags(mounting),
    )


@contextlib.contextmanager
def on_classic(folder, **arguments):
    """Launches, and has Classic do what was asked of Harmonic."""
    with Processes(folder) as processes, Observer() as observer:
        asked = launch(processes, observer, **arguments)
        place = [float(asked.spawn[flag]) for flag in ("-x", "-y", "-Y")]
        with Server(asked.gazebo[-1], Robot(asked.spawn["-file"]), place) as server:
            yield SimpleNamespace(
                process=asked.process,
                observer=observer,
                server=server,
                relay=Relay(observer, server, asked.bridge["config_file"], asked.mounting),
                status=observer.listen("explore/status", ExploreStatus, LATCHED),
            )
