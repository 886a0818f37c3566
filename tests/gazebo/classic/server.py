"""Runs Gazebo Classic's server, and is the client of lockstep.cc."""

import os
import shutil
import socket
import struct
import subprocess
import tempfile
from collections import namedtuple
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

needs_classic = pytest.mark.skipif(
    os.environ["SIREN_CLASSIC"] == "unavailable", reason="GAZEBO CLASSIC COULD NOT BE DOWNLOADED"
)

DRIVE, PLACE, SCAN, AIM = range(4)
# `left` and `right` are the wheels' angles. `contacts` counts the physics steps in touch with a wall.
State = namedtuple("State", "time x y yaw pitch left right contacts")


class Server:
    """A world with the robot in it. Time passes only in `drive`."""

    def __init__(self, world_file, robot, start):
        self.robot = robot
        self.work = Path(tempfile.mkdtemp())
        shutil.copy(os.environ["SIREN_LOCKSTEP"], self.work)
        world, model = ElementTree.parse(world_file), robot.for_classic().find("model")
        ElementTree.SubElement(model, "pose").text = "{} {} 0 0 0 {}".format(*start)
        world.find("world").append(model)
        world.write(self.work / "world.sdf")

        self.socket, theirs = socket.socketpair()
        self.socket.settimeout(120)
        self.answers = self.socket.makefile("rb")
        enter = [Path(__file__).with_name("enter"), os.environ["SIREN_CLASSIC"], self.work]
        with theirs, (self.work / "log").open("w") as log:
            self.process = subprocess.Popen(
                [*enter, "gzserver", "--verbose", "--seed", "1", "/work/world.sdf"],
                env=os.environ | {"LOCKSTEP_FD": str(theirs.fileno())},
                pass_fds=[theirs.fileno()],
                stdout=log,
                stderr=log,
            )
        try:
            self.state = State(*self.receive(len(State._fields)))
        except BaseException:
            self.__exit__()
            raise

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.wait()
        self.answers.close()
        self.socket.close()
        # pytest shows this if the test has failed.
        os.write(2, b"--- gzserver\n" + (self.work / "log").read_bytes()[-4000:])
        shutil.rmtree(self.work)

    def send(self, request, first=0, second=0, third=0):
        self.socket.sendall(struct.pack("4d", request, first, second, third))

    def receive(self, count):
        answer = self.answers.read(8 * count)
        assert len(answer) == 8 * count, "gzserver has ended"
        return np.frombuffer(answer)

    def drive(self, speed, turn_rate, seconds):
        self.send(DRIVE, speed, turn_rate, seconds)
        self.state = State(*self.receive(len(State._fields)).tolist())
        return self.state

    def place(self, x, y, yaw):
        self.send(PLACE, x, y, yaw)

    def aim(self, angles):
        """Casts each beam at another angle from now on."""
        for beam, angle in enumerate(angles):
            self.send(AIM, beam, angle)

    def scan(self):
        """Exact ranges, infinite for a miss, and intensities."""
        self.send(SCAN)
        ranges, intensities = self.receive(2 * len(self.robot.angles)).reshape(2, -1)
        is_hit = ranges < self.robot.range_max - 1e-6
        return np.where(is_hit, ranges, np.inf), np.where(is_hit, intensities, 0)
