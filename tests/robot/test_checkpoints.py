"""Runs that are killed, and disks that are full."""

import contextlib
import json
import random
import signal
import subprocess
import time
from pathlib import Path

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from rig import floor
from rig.base import Base
from rig.messages import position
from rig.observer import LATCHED
from rig.processes import NODES, PROGRAMS
from siren_slam.msg import ExploreStatus, Siren
from std_srvs.srv import Trigger

PARTS = ["filter", "planner"]
SIMULATED = {"world": "warehouse-l3", "planner": "pps2", "speed": 10, "checkpoint.period_s": 0.001}


def is_whole(folder):
    return all((Path(folder) / f"checkpoint.{part}.json.zst").exists() for part in PARTS)


def resume_on_the_command_line(folder):
    command = [PROGRAMS / "siren", "explore", "--resume", folder, "--set", "mission.max_distance_m=1"]
    subprocess.run([*command, "--out", folder], check=True, capture_output=True)
    return json.loads((Path(folder) / "summary.json").read_text())


def test_a_killed_run_goes_on_from_its_checkpoint_given_the_robots_pose(udp_only, processes, observer):
    base, scores = Base(observer, floor.THREE_ROOMS), observer.listen("siren", Siren, LATCHED)
    parameters = {
        "planner": "pps2",
        "robot.max_speed_m_s": 0.5,
        "checkpoint.period_s": 0.05,
        "sigma_max": 0.9,
    }
    nodes = processes.robot(parameters | {"return_to_init": True})
    base.run(lambda: abs(base.truth[0]) > 2.2, "one of the rooms")
    folder, side, area = base.status.checkpoint_folder, base.truth[0], scores[-1].explored_m2
    base.run(lambda: is_whole(folder), "a checkpoint")
    for node in nodes.values():
        node.stop(signal.SIGKILL)

    # The robot is carried elsewhere, and its odometry starts anew.
    base.truth, base.wheels = base.truth * 0 + [0.5, 1.0, 1.0], base.wheels * 0
    base.drive(0.0, 0.0), base.beats.clear(), base.trail.clear()
    poses = observer.listen("pose", PoseWithCovarianceStamped)
    arguments = {
        "pose_source": "kf_slam",
        "driver": "path_follower",
        "resume": folder,
        "start": "0.6,0.9,1.02",
    }
    processes.launch("explore.launch.xml", **arguments)
    summary = base.finish()
    assert base.status.run_folder != folder and is_whole(folder)
    assert (summary["stop_reason"], summary["sigma_max"]) == ("explored", 0.9)
    assert area < 46 < summary["explored_m2"] < 54 and min(x * side for x, _ in base.trail) < -3
    assert position(poses[-1].pose.pose) == pytest.approx(base.truth[:2], abs=0.15)
    assert base.truth[:2] == pytest.approx([0, 0], abs=0.7)


def test_sigkill_while_saving_without_pause_always_leaves_a_checkpoint_that_loads(processes, udp_only):
    """Each planner must load what the one before it left, before it can save anything itself.

    tests/core cuts a file at every byte.
    """
    processes.robot(SIMULATED, names=[name for name in NODES if name != "planner"])
    moments, resume = random.Random(0), {}
    for number in range(15):
        folder = processes.folder / f"run{number}"
        planner = processes.node("planner", SIMULATED | resume | {"out": folder})
        file, sizes, deadline = folder / "checkpoint.planner.json.zst", set(), time.monotonic() + 60
        # The second size is that of the first record that was appended.
        while len(sizes) < 2:
            assert planner.poll() is None and time.monotonic() < deadline, planner.output()
            sizes |= {file.stat().st_size} if file.exists() else set()
            time.sleep(0.001)
        time.sleep(moments.uniform(0, 0.02))
        planner.stop(signal.SIGKILL)
        resume = {"resume": folder}


@pytest.fixture
def small_disk(tmp_path):
    (disk := tmp_path / "disk").mkdir()
    subprocess.run(["mount", "-t", "tmpfs", "-o", "size=8m", "tmpfs", disk], check=True)
    yield disk
    subprocess.run(["umount", "--lazy", disk], check=True)


def test_a_full_disk_gives_an_error_and_keeps_the_last_checkpoint(processes, observer, small_disk):
    status = observer.listen("explore/status", ExploreStatus, LATCHED)
    nodes = processes.robot(SIMULATED | {"out": small_disk / "run", "checkpoint.period_s": 0.1}, names=NODES)
    observer.wait(
        lambda: status and status[-1].distance_m > 2 and is_whole(small_disk / "run"), "a checkpoint"
    )

    def is_reported():
        with contextlib.suppress(OSError), (small_disk / "ballast").open("ab", buffering=0) as ballast:
            while ballast.write(bytes(1 << 16)):
                pass
        return all(observer.diagnosed(node, "No space left") for node in ("planner", "kf_slam"))

    observer.wait(is_reported, "both errors")
    answer = observer.call("explore/save", Trigger)
    assert not answer.success and "No space left" in answer.message
    observer.wait(lambda: "No space left" in status[-1].detail, "the status")
    assert nodes["planner"].stop() == 1
    nodes["kf_slam"].stop()
    (small_disk / "ballast").unlink()
    assert resume_on_the_command_line(small_disk / "run")["path_m"] > 1.5


def test_the_nodes_go_on_from_a_run_of_the_command_line(processes, observer):
    first = processes.folder / "first"
    command = [
        PROGRAMS / "siren",
        "explore",
        "--planner",
        "pps2",
        "--set",
        "mission.max_distance_m=8",
        "--out",
        first,
    ]
    subprocess.run(command, check=True, capture_output=True)
    status = observer.listen("explore/status", ExploreStatus, LATCHED)
    processes.launch("sim.launch.xml", {"resume": str(first), "mission.max_distance_m": 4}, speed=20)
    observer.wait(lambda: status and status[-1].run_folder, "the end", 120)
    before, after = (
        json.loads((Path(at) / "summary.json").read_text()) for at in (first, status[-1].run_folder)
    )
    assert after["path_m"] == pytest.approx(before["path_m"] + 4, abs=1)
    assert after["explored_m2"] >= before["explored_m2"] and after["landmarks"] >= before["landmarks"]
    assert after["pose_rmse_m"] < 0.5 and after["collisions"] == 0
