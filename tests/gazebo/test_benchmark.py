"""Whole explorations in Gazebo and in the built-in simulator. They run only with `-m benchmark`."""

import os

import pytest
from rig import referee
from rig.messages import position

from .launcher import launched

# Each world is a name or an SDF file, with an optional `@X,Y,YAW`. There are semicolons between them.
WORLDS = os.environ.get("SIREN_WORLDS", "warehouse-l3").split(";")


def explore(folder, file, **arguments):
    folder.mkdir()
    with launched(folder, file, **arguments) as run:
        summary = run.finish(patience=7200)
    error, nees = run.errors()
    print(
        f"{file} {arguments['world']}: {summary['stop_reason']}, SiREn {summary['siren']:.0f}, "
        f"{summary['explored_m2']:.0f} m^2, {summary['path_m']:.0f} m, "
        f"pose error {error:.3f} m, NEES {nees:.2f}, "
        f"{summary['collisions']} collisions, faults {summary['verdict']['faults']}"
    )
    if arguments["world"] == "warehouse-l3" and referee.SHARED.is_dir():
        path = referee.write_path(
            folder / "truth.csv", [position(truth.pose.pose) for truth in run.truth[::5]]
        )
        print(f"the referee gives {referee.score(path)['siren']:.0f}")
    return summary


@pytest.mark.benchmark
@pytest.mark.parametrize("case", WORLDS)
def test_gazebo_gives_the_siren_of_the_built_in_simulator(tmp_path, case):
    world, _, start = case.partition("@")
    # Gazebo's LiDAR reaches 5 m.
    parameters = {"sim.range_m": 5.0} | ({"start": start} if start else {})
    built_in = explore(tmp_path / "built-in", "sim.launch.xml", world=world, speed=10, parameters=parameters)
    gazebo = explore(tmp_path / "gazebo", "gazebo.launch.xml", world=world, start=start or "default")
    assert gazebo["collisions"] == 0 and gazebo["stop_reason"] in ("explored", "uncertainty_limit")
    assert gazebo["siren"] == pytest.approx(built_in["siren"], rel=0.1)
