"""Starts the installed nodes and launch files, and makes sure that they end."""

import contextlib
import json
import os
import shutil
import signal
import subprocess
from pathlib import Path

from ament_index_python.packages import get_package_prefix

ROOT = Path(__file__).resolve().parents[2]
PREFIX = Path(get_package_prefix("siren_slam"))
PROGRAMS = PREFIX / "lib/siren_slam"
SHARE = PREFIX / "share/siren_slam"
SLAM_NODES = ["kf_slam", "graph_slam"]
ROBOT_NODES = ["kf_slam", "uncertainty_mapper", "frontier_extractor", "planner", "path_follower"]
GRAPH_NODES = ["graph_slam", *ROBOT_NODES[1:]]
NODES = ["simulator", *ROBOT_NODES]


def text(value):
    """A value as ROS reads it from a command line."""
    return value if isinstance(value, str) else str(value) if isinstance(value, Path) else json.dumps(value)


def flags(parameters):
    return [word for key, value in parameters.items() for word in ("-p", f"{key}:={text(value)}")]


class Process(subprocess.Popen):
    """A process in a group of its own, with its output in a file. It ends with the tests."""

    def __init__(self, command, log):
        self.log = log
        with log.open("w") as file:
            super().__init__(
                ["setpriv", "--pdeathsig", "INT", *map(str, command)],
                cwd=log.parent,
                env=os.environ | {"ROS_LOG_DIR": str(log.parent / "log"), "PYTHONUNBUFFERED": "1"},
                stdin=subprocess.DEVNULL,
                stdout=file,
                stderr=subprocess.STDOUT,
                preexec_fn=os.setpgrp,
            )

    def output(self):
        return self.log.read_text(errors="replace")

    def all_output(self):
        """What a launch's processes have printed. play_launch keeps that in files of their own."""
        files = [file for name in ("out", "err") for file in self.log.parent.rglob(name) if file.is_file()]
        return "".join(file.read_text(errors="replace") for file in files) or self.output()

    def descendants(self):
        """The command line of each, by its id."""
        lines = subprocess.check_output(["ps", "-ewwo", "pid=,ppid=,args="], text=True).splitlines()
        rows, family = [line.split(maxsplit=2) for line in lines], [str(self.pid)]
        for member in family:
            family += [pid for pid, parent, _ in rows if parent == member]
        return {int(pid): command for pid, _, command in rows if pid in family[1:]}

    def descendant(self, words):
        """The id of the first one whose command line holds these words."""
        return next(pid for pid, command in self.descendants().items() if words in command)

    def nodes(self):
        """The ids of our nodes among a launch runner's descendants."""
        return [pid for pid, command in self.descendants().items() if Path(command.split()[0]).name in NODES]

    def stop(self, how=signal.SIGINT):
        """Signals it and returns its exit status."""
        self.send_signal(how)
        return self.wait(60)


class Processes:
    """The processes of one test. They run in `folder`, and none outlives the `with` block."""

    def __init__(self, folder):
        self.folder = folder
        self.started = []

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.started:
            process.send_signal(signal.SIGINT)
        for process in self.started:
            with contextlib.suppress(subprocess.TimeoutExpired):
                process.wait(30)
            with contextlib.suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            # pytest shows this if the test has failed.
            os.write(2, f"--- {process.log.name}\n{process.output()[-4000:]}".encode())

    def start(self, name, command):
        self.started.append(Process(command, self.folder / f"{len(self.started)}-{name}.log"))
        return self.started[-1]

    def node(self, name, parameters=None, arguments=()):
        """Runs one node. `arguments` come after --ros-args and before the parameters."""
        return self.start(name, [PROGRAMS / name, "--ros-args", *arguments, *flags(parameters or {})])

    def robot(self, parameters=None, arguments=(), names=ROBOT_NODES):
        """Runs the robot's nodes, and returns them by name."""
        return {name: self.node(name, parameters, arguments) for name in names}

    def launch(self, file, parameters=None, **arguments):
        """Runs an installed launch file with `ros2 launch`, or else with play_launch, and without rviz2."""
        if parameters:
            arguments["params_file"] = self.folder / f"{len(self.started)}-parameters.yaml"
            arguments["params_file"].write_text(json.dumps({"/**": {"ros__parameters": parameters}}))
        runner = ["ros2", "launch"] if shutil.which("ros2") else ["play_launch", "launch", "--disable-all"]
        words = [f"{key}:={text(value)}" for key, value in ({"rviz": False} | arguments).items()]
        return self.start(file, [*runner, "siren_slam", file, *words])
