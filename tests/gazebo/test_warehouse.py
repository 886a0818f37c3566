"""Whole explorations of the warehouse: the launch file's nodes, Classic's physics and Harmonic's quirks."""

import json
import os
import statistics
import time
from pathlib import Path
from types import SimpleNamespace
from xml.etree import ElementTree

import numpy as np
import pytest
from geometry_msgs.msg import Twist
from rig import referee
from rig.processes import SHARE

from .classic.server import needs_classic
from .launcher import on_classic

pytestmark = needs_classic


@pytest.fixture(scope="module", params=os.environ.get("SIREN_GAZEBO_LAYOUTS", "l3 l1").split())
def run(request, tmp_path_factory):
    world, folder = f"warehouse-{request.param}", tmp_path_factory.mktemp("run")
    with on_classic(folder, world=world, headless=True) as rig:
        began = time.monotonic()
        rig.relay.run(lambda: rig.status and rig.status[-1].run_folder, "the end of the run", patience=3000)
        end = rig.server.state.time
        print(f"{world}: {end:.0f} s at {end / (time.monotonic() - began):.1f} times real time")
        rig.relay.run(lambda: rig.server.state.time > end + 3, "the robot to rest")
    return SimpleNamespace(
        world=world,
        layout=request.param.upper(),
        status=rig.status[-1],
        path=rig.relay.path,
        command=rig.relay.command,
        summary=json.loads(Path(rig.status[-1].run_folder, "summary.json").read_text()),
    )


def test_it_explores_to_its_own_stop_without_touching_a_wall(run):
    assert run.status.state == "finished" and run.status.stop_reason in ("explored", "uncertainty_limit")
    assert run.path[-1].contacts == 0
    assert run.summary["explored_m2"] >= 490


def test_it_stays_at_rest_though_the_last_command_holds_for_ever(run):
    assert run.command == Twist()
    assert np.ptp([(state.x, state.y, state.yaw) for state in run.path[-10:]], axis=0).max() < 0.01


def test_it_finds_each_post_once_and_knows_where_it_is(run):
    posts = len(ElementTree.parse(SHARE / f"worlds/{run.world}.sdf").findall(".//collision[laser_retro]"))
    found, error = run.summary["landmarks"], run.summary["pose_rmse_m"]
    print(f"{run.world}: {found} of {posts} posts, pose RMSE {error:.3f} m")
    assert posts - 1 <= found <= posts and error < 0.1


@referee.needs_shared
def test_the_referee_scores_it_within_a_tenth_of_the_built_in_simulator(run, tmp_path):
    median = statistics.median(referee.built_in_scores(run.layout, 5, tmp_path))
    true_path = referee.write_path(tmp_path / "truth.csv", [(state.x, state.y) for state in run.path])
    verdict = referee.score(true_path, run.layout)
    print(
        f"{run.world}: referee {verdict['siren']:.0f} in Gazebo over {run.summary['path_m']:.0f} m, "
        f"{verdict['min_clearance_m']:.2f} m from the nearest wall; built-in median {median:.0f}"
    )
    assert verdict["siren"] == pytest.approx(median, rel=0.1)
