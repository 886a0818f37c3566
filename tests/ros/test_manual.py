"""The manual's parameters and launch arguments are those of the code, defaults included."""

import json
import subprocess
from xml.etree import ElementTree

import pytest
from rcl_interfaces.srv import DescribeParameters, GetParameters, ListParameters
from rclpy.parameter import parameter_value_to_python
from rig.manual import declared_arguments, listed_arguments, table
from rig.processes import PROGRAMS, SHARE, text


def values(observer, node, names):
    answer = observer.call(f"{node}/get_parameters", GetParameters, GetParameters.Request(names=names))
    return ["" if value == [] else text(value) for value in map(parameter_value_to_python, answer.values)]


def test_it_lists_every_parameter_of_the_nodes(processes, observer):
    processes.node("planner")
    names = observer.call("planner/list_parameters", ListParameters).result.names
    own = names[: names.index("profile")]
    described = observer.call(
        "planner/describe_parameters", DescribeParameters, DescribeParameters.Request(names=own)
    )
    meanings = [entry.description.replace("`", "") for entry in described.descriptors]
    assert table("Parameters") == [
        list(row) for row in zip(own, values(observer, "planner", own), meanings, strict=True)
    ]


def test_the_command_line_reads_a_file_that_sets_all_of_them(tmp_path):
    keys = {key: default for key, default, _ in table("Parameters") if default}
    (tmp_path / "all.yaml").write_text(
        json.dumps({"/**": {"ros__parameters": keys | {"mission.max_distance_m": 1}}})
    )
    command = [PROGRAMS / "siren", "explore", "--config", tmp_path / "all.yaml", "--out", tmp_path / "run"]
    result = subprocess.run(command, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr


@pytest.mark.parametrize("name", ["sim", "explore"])
def test_each_launch_argument_is_listed_and_shows_the_default_that_the_nodes_get(processes, observer, name):
    shown, file = listed_arguments(name), f"{name}.launch.xml"
    assert shown == declared_arguments(name)
    launch = ElementTree.parse(SHARE / "launch" / file)
    passed = [setting.get("name") for setting in launch.iter("set_parameter") if setting.get("name") in shown]
    processes.launch(file)
    assert values(observer, "planner", passed) == [shown[key] for key in passed]
