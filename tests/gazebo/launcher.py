"""Runs a simulator's launch file, and follows the run."""

import contextlib
import json
import os
from pathlib import Path
from unittest import mock

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rig.messages import position
from rig.observer import LATCHED, Observer, seconds, yaw
from rig.processes import Processes
from siren_slam.msg import ExploreStatus


class Run:
    """A launch, with its status and the robot's true and estimated poses."""

    def __init__(self, processes, observer, file, arguments):
        self.observer, self.folder = observer, processes.folder
        self.statuses = observer.listen("explore/status", ExploreStatus, LATCHED)
        self.truth = observer.listen("ground_truth", Odometry)
        self.poses = observer.listen("pose", PoseWithCovarianceStamped)
        with mock.patch.dict(os.environ, XDG_CACHE_HOME=str(self.folder / "cache")):
            self.process = processes.launch(file, headless=True, **arguments)

    def wait(self, condition, what, patience=300):
        """Waits for a condition, and fails at once if the launch ends first."""
        found = self.observer.wait(lambda: condition() or self.process.poll() is not None, what, patience)
        assert self.process.poll() is None, f"the launch ended before {what}"
        return found

    def time(self):
        return seconds(self.truth[-1].header.stamp) if self.truth else 0.0

    def run_for(self, duration):
        end = self.time() + duration
        self.wait(lambda: self.time() > end, "time to pass")

    def finish(self, patience=600):
        """Waits for the end of exploration, and returns the summary."""
        self.wait(lambda: self.statuses and self.statuses[-1].run_folder, "the end of the run", patience)
        return json.loads(Path(self.statuses[-1].run_folder, "summary.json").read_text())

    def with_truth(self, messages):
        """Each message from the time that the truth covers, with the true x, y and yaw at its stamp."""
        times = [seconds(message.header.stamp) for message in self.truth]
        poses = [message.pose.pose for message in self.truth]
        columns = [
            *np.transpose([position(pose) for pose in poses]),
            np.unwrap([yaw(pose.orientation) for pose in poses]),
        ]
        covered = [message for message in messages if times[0] <= seconds(message.header.stamp) <= times[-1]]
        stamps = [seconds(message.header.stamp) for message in covered]
        return list(
            zip(covered, np.transpose([np.interp(stamps, times, column) for column in columns]), strict=True)
        )

    def errors(self):
        """The RMS error and the mean NEES of the positions that the robot believed at the time."""
        pairs = self.with_truth(self.poses)
        errors = np.array([position(message.pose.pose) - truth[:2] for message, truth in pairs])
        covariances = np.array([message.pose.covariance.reshape(6, 6)[:2, :2] for message, _ in pairs])
        nees = np.einsum("ni,nij,nj->n", errors, np.linalg.pinv(covariances), errors)
        return np.sqrt(np.mean(np.sum(errors**2, axis=1))), nees.mean()


@contextlib.contextmanager
def launched(folder, file="gazebo.launch.xml", **arguments):
    with Processes(folder) as processes, Observer() as observer:
        yield Run(processes, observer, file, arguments)
