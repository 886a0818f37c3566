"""What is checked before a node runs: its parameters, and the toolchain that builds it."""

import subprocess

import pytest
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from rig.processes import NODES, ROOT

FILE = """
/**:
  ros__parameters: {sigma_max: 2, seed: 1, robot: {radius_m: 0.3}, mapping.kappa: 0.1}
/*/planner:
  ros__parameters: {seed: 2, mapping: {kappa: 0.2}, start: [1, -2]}
robot1:
  kf_slam:
    ros__parameters: {sigma_max: 9.0}
another_package:
  ros__parameters: {not_ours: true}
"""


@pytest.mark.parametrize("name", NODES)
def test_a_misspelt_parameter_is_named_with_the_nearest_key(processes, name):
    node = processes.node(name, {"sigma_mx": 1.0})
    assert node.wait(60) == 2
    assert "unknown parameter `sigma_mx`; the nearest is `sigma_max`" in node.output()


@pytest.mark.parametrize(
    ("name", "arguments", "words"),
    [
        ("planner", ["-p", "sigma_max:=0"], "`sigma_max` cannot be"),
        ("planner", ["-p", "sigma_max:=.nan"], "`sigma_max` cannot be"),
        ("planner", ["-p", "planner:=best"], "`gain`"),
        ("planner", ["-p", "out:=/dev/null/run"], "`out` cannot be written"),
        ("kf_slam", ["-p", "map_frmae:=world"], "the nearest is `map_frame`"),
        ("kf_slam", ["-p", "start:=[1.0]"], "`start` takes x, y"),
        ("kf_slam", ["-p", "seed"], "expected KEY:=VALUE"),
        ("kf_slam", ["--params-file", "absent.yaml"], "absent.yaml"),
        ("kf_slam", ["--params-file", "bare.yaml"], "bare.yaml: `seed` must lead to `ros__parameters`"),
        ("kf_slam", ["--params-file", "typo.yaml"], "typo.yaml: unknown parameter `robot.radius`"),
        ("kf_slam", ["-r", "not a rule"], "not a rule"),
        ("kf_slam", ["-p", "pose_source:=my pose"], "expected the name of a topic"),
        ("kf_slam", ["--params-file", "qos.yaml"], "expected reliable, best_effort"),
        ("planner", ["-p", "driver:=move_base"], "`nav2`"),
        ("planner", ["-p", "resume:=nowhere"], "there is no checkpoint here"),
        ("planner", ["-p", "progress_timeout:=-1"], "(progress_timeout)"),
        ("simulator", ["-p", "world:=warehouse"], "warehouse-l1"),
        ("simulator", [], "`world` is not set"),
    ],
)
def test_bad_input_exits_2_and_names_its_cause(processes, name, arguments, words):
    (processes.folder / "bare.yaml").write_text("seed: 1")
    (processes.folder / "typo.yaml").write_text("/**: {ros__parameters: {robot: {radius: 1}}}")
    qos = "qos_overrides: {/scan: {subscription: {reliability: always}}}"
    (processes.folder / "qos.yaml").write_text(f"/**: {{ros__parameters: {{{qos}}}}}")
    node = processes.node(name, arguments=arguments)
    assert node.wait(60) == 2
    assert words in node.output() and "panicked" not in node.output()


def test_files_and_flags_apply_in_order(processes, observer):
    (processes.folder / "file.yaml").write_text(FILE)
    processes.node("planner", {"seed": 3}, ["-r", "__ns:=/robot1", "--params-file", "file.yaml"])
    expected = {
        "sigma_max": 2.0,
        "seed": 3,
        "robot.radius_m": 0.3,
        "mapping.kappa": 0.2,
        "start": [1.0, -2.0],
    }
    expected["profile"] = "robot"
    answer = observer.call(
        "/robot1/planner/get_parameters", GetParameters, GetParameters.Request(names=list(expected))
    )
    assert [parameter_value_to_python(value) for value in answer.values] == list(expected.values())


@pytest.mark.parametrize(
    ("script", "words"), [("echo cargo 1.65.0", "version 1.65.0"), ("exit 1", "No working cargo")]
)
def test_the_build_says_what_is_wrong_with_rust(tmp_path, script, words):
    cargo = tmp_path / "cargo"
    cargo.write_text(f"#!/bin/sh\n{script}\n")
    cargo.chmod(0o755)
    command = ["cmake", "-S", ROOT, "-B", tmp_path / "build", f"-DCARGO={cargo}"]
    result = subprocess.run(command, capture_output=True, text=True)
    message = " ".join(result.stderr.split())
    assert result.returncode != 0 and words in message and "needs Rust 1." in message


def test_the_build_asks_for_nothing_of_nav2_where_there_is_none(tmp_path):
    absent = [f"-DCMAKE_DISABLE_FIND_PACKAGE_{package}=ON" for package in ("nav2_msgs", "map_msgs")]
    subprocess.run(["cmake", "-S", ROOT, "-B", tmp_path, *absent], check=True, capture_output=True)
    bound = (tmp_path / "cargo.sh").read_text().split("IDL_PACKAGE_FILTER")[1].split()[0]
    assert "sensor_msgs" in bound and "nav2_msgs" not in bound and "map_msgs" not in bound
    for source in (ROOT / "src").rglob("*.rs"):
        assert "nav2_msgs::" not in source.read_text() and "map_msgs::" not in source.read_text()
