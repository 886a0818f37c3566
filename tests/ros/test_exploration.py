"""One whole run of the installed launch file, and what an observer finds who joins at its end."""

import json
import math
import re
import time
from importlib import import_module
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from nav_msgs.msg import OccupancyGrid, Odometry
from nav_msgs.msg import Path as PathMessage
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy
from rig import cost, referee, rviz
from rig.manual import table
from rig.observer import BEST_EFFORT, LATCHED, Observer, seconds
from rig.processes import NODES, SHARE, Processes
from siren_slam.msg import DispersionMap, ExploreStatus, Siren
from std_msgs.msg import UInt32
from tf2_msgs.msg import TFMessage
from visualization_msgs.msg import Marker, MarkerArray


def displays_of_the_filter():
    """The filter has no pose graph. tests/robot checks that display."""
    fixed_frame, displays = rviz.subscriptions(SHARE / "config/explore.rviz")
    del displays["pose_graph/markers"]
    return fixed_frame, displays


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    with Processes(tmp_path_factory.mktemp("run")) as processes:
        with Observer() as observer:
            status = observer.listen("explore/status", ExploreStatus, LATCHED)
            truth = observer.listen("ground_truth", Odometry)
            collisions = observer.listen("collisions", UInt32, LATCHED)
            slow = {
                "explore/frontiers": MarkerArray,
                "landmarks/markers": MarkerArray,
                "plan": PathMessage,
                "siren/marker": Marker,
            }
            drawn = {topic: observer.listen(topic, kind, LATCHED) for topic, kind in slow.items()}
            launch = processes.launch("sim.launch.xml", world="warehouse-l3", speed=40)
            observer.wait(lambda: status, "the first status")
            began = time.monotonic()
            observer.wait(lambda: status[-1].run_folder, "the end of the run", patience=1500)
            print(f"real-time factor: {seconds(status[-1].header.stamp) / (time.monotonic() - began):.1f}")
            end, cpu = seconds(status[-1].header.stamp), [cost.usage(pid)[0] for pid in launch.nodes()]
            observer.wait(lambda: seconds(truth[-1].header.stamp) > end + 5, "the last maps")
        points = [(message.pose.pose.position.x, message.pose.pose.position.y) for message in truth]
        folder = Path(status[-1].run_folder)
        yield SimpleNamespace(
            status=status[-1],
            cpu_shares=np.array(cpu) / end,
            collisions=collisions[-1].data,
            true_path=referee.write_path(processes.folder / "truth.csv", points),
            end=points[-1],
            drawn=drawn,
            folder=folder,
            summary=json.loads((folder / "summary.json").read_text()),
        )


def test_it_explores_the_warehouse_to_the_end_without_a_collision(run):
    assert run.status.state == "finished" and run.status.stop_reason in ("explored", "uncertainty_limit")
    assert run.collisions == 0
    assert run.summary["explored_m2"] >= 490


def test_two_free_cores_would_run_it_at_ten_times_real_time(run):
    print(f"the six nodes took {run.cpu_shares.sum():.1%} of a core per simulated second")
    assert len(run.cpu_shares) == 6 and 10 * run.cpu_shares.sum() < 2 and 10 * run.cpu_shares.max() < 1


def test_the_run_folder_is_written_at_the_end(run):
    names = {"trajectory.csv", "dispersion.npy", "map.pgm", "map.yaml", "config.yaml", "uncertainty.png"}
    assert names | {"report.html"} <= {file.name for file in run.folder.iterdir()}
    assert (run.summary["stop_reason"], run.summary["collisions"]) == (run.status.stop_reason, 0)
    rows = np.genfromtxt(run.folder / "trajectory.csv", delimiter=",", names=True)
    assert np.hypot(np.diff(rows["x"]), np.diff(rows["y"])).max() <= 0.1
    assert math.dist((rows["x"][-1], rows["y"][-1]), run.end) < 0.2


def test_rviz2_would_draw_what_was_sent_on_the_way(run):
    for messages in run.drawn.values():
        assert len(messages) > 5
        for message in messages[:: len(messages) // 50 + 1]:
            rviz.check(message, {"map"})
    markers = [
        marker for array in run.drawn["explore/frontiers"] for marker in array.markers if marker.points
    ]
    assert len({(marker.ns, marker.color.r, marker.color.g) for marker in markers}) == 2
    assert len({(marker.color.r, marker.color.g) for marker in markers}) == 2


def test_a_late_rviz2_would_hear_and_draw_every_display(run, observer):
    fixed_frame, displays = displays_of_the_filter()
    displays["uncertainty_map"] = displays["map"]
    heard = {topic: observer.listen(topic, kind, qos) for topic, (kind, qos) in displays.items()}
    moving, fixed = observer.listen("tf", TFMessage), observer.listen("tf_static", TFMessage, LATCHED)
    observer.wait(lambda: all(heard.values()) and fixed, "every display's topic")

    def frames():
        return rviz.connected(
            fixed_frame, [link for message in moving + fixed for link in message.transforms]
        )

    tree = {"map", "odom", "base_link", "base_scan", "siren_view"}
    observer.wait(lambda: frames() == tree, "the tree of REP 105, and the camera's frame")
    for messages in heard.values():
        rviz.check(messages[-1], frames())
    assert set(heard["map"][-1].data) == {-1, 0, 100}
    heat = set(heard["uncertainty_map"][-1].data)
    assert min(heat) == 0 and max(heat) <= 98 and len(heat) > 10


def lightness(colour):
    return 0.2126 * colour.r**2.2 + 0.7152 * colour.g**2.2 + 0.0722 * colour.b**2.2


def test_the_view_shows_the_differences_in_the_map_and_the_runs_own_figures(run, observer):
    maps, robots = (
        observer.listen(f"explore/view/{part}", MarkerArray, LATCHED) for part in ("map", "robot")
    )
    scores = observer.listen("siren", Siren, LATCHED)
    observer.wait(lambda: maps and robots and scores, "the view")
    observer.wait(lambda: f"SiREn {scores[-1].siren:.0f}," in rviz.texts(maps[-1]), "the score")
    assert rviz.texts(robots[-1]).startswith("Finished")
    assert math.dist(rviz.points(robots[-1], "robot")[0], run.end) < 1

    def area(marker):
        corners = np.array([complex(point.x, point.y) for point in marker.points]).reshape(-1, 3)
        return (
            np.abs(((corners[:, 1] - corners[:, 0]).conj() * (corners[:, 2] - corners[:, 0])).imag).sum() / 2
        )

    floor = [marker for marker in maps[-1].markers if marker.ns == "uncertainty"]
    bands = [marker for marker in floor if lightness(marker.color) < 1]
    areas = np.array([area(band) for band in bands])
    assert len(bands) >= 6 and areas.max() < 0.5 * areas.sum()
    # The explored area includes the walls, which have no band.
    image = Path(run.status.run_folder, "map.pgm").read_bytes()
    free_m2 = image.count(254) * run.summary["cell_size"] ** 2
    print(f"{areas.sum():.1f} m^2 are coloured, and {free_m2:.1f} are free")
    assert areas.sum() == pytest.approx(free_m2, rel=0.03)
    assert np.diff([lightness(band.color) for band in bands]).min() > 0.03

    *_, sigma = run.summary["verdict"]["worst_place"]
    [shown] = re.findall(r"worst wall: (\S+) m", rviz.texts(maps[-1]))
    assert float(shown) == pytest.approx(sigma, rel=0.1)
    rows = np.genfromtxt(run.folder / "trajectory.csv", delimiter=",", names=True)
    trail = rviz.points(maps[-1], "trail")
    assert all(np.hypot(*(trail - (row["est_x"], row["est_y"])).T).min() < 0.5 for row in rows[::20])


def test_the_camera_has_the_whole_view_in_its_window(run, observer):
    maps, fixed = (
        observer.listen("explore/view/map", MarkerArray, LATCHED),
        observer.listen("tf_static", TFMessage, LATCHED),
    )
    observer.listen("explore/view/robot", MarkerArray, LATCHED)
    camera = yaml.safe_load((SHARE / "config/explore.rviz").read_text())["Visualization Manager"]["Views"][
        "Current"
    ]

    def share_of_window():
        links = [link for message in fixed for link in message.transforms]
        focus = [
            link.transform.translation for link in links if link.child_frame_id == camera["Target Frame"]
        ]
        if not (maps and focus):
            return 0
        drawn = np.vstack([rviz.points(maps[-1], group) for group in ("walls", "uncertainty", "legend")])
        half_height = (focus[-1].z + camera["Distance"]) * math.tan(math.pi / 8)
        # The window is at least four by three.
        return (np.abs(drawn - (focus[-1].x, focus[-1].y)) / (4 / 3 * half_height, half_height)).max()

    observer.wait(lambda: 0.85 < share_of_window() < 1, "the camera")


def test_a_late_observer_recomputes_siren_from_the_dispersion_map(run, observer):
    maps = observer.listen("dispersion_map", DispersionMap, LATCHED)
    scores = observer.listen("siren", Siren, LATCHED)
    occupancy = observer.listen("map", OccupancyGrid, LATCHED)

    def of_one_time():
        return [(m, score) for m in maps for score in scores if m.header.stamp == score.header.stamp]

    grid, score = observer.wait(lambda: occupancy and of_one_time(), "a map and its score")[0]
    log_odds = np.array(grid.log_odds, dtype=float)
    dp = 1 / (1 + np.exp(-log_odds[~np.isnan(log_odds)]))
    beta = math.erf(grid.box_side / (2 * math.sqrt(2) * grid.sigma_max)) ** 2
    area = grid.info.resolution**2
    siren = area * np.sum(np.sign(dp - beta) * (np.log(dp / beta) - 1 + beta / dp))
    assert score.siren == pytest.approx(siren, rel=1e-5)
    assert score.explored_m2 == pytest.approx(area * dp.size, rel=1e-5)
    assert score.beyond_sigma_max_m2 == pytest.approx(area * np.sum(dp < beta), abs=0.05)
    assert score.median_u_m == pytest.approx(grid.box_side / np.sqrt(12 * np.median(dp)), rel=1e-2)
    assert score.siren == pytest.approx(run.summary["siren"], rel=1e-2)
    assert score.sigma_max == grid.sigma_max == 1.0 and occupancy[-1].info == grid.info


def test_the_manual_lists_every_topic_and_a_late_observer_reads_it(run, observer):
    node, expected = observer.node, set()
    # This run is on the filter.
    topics = [[cell.replace("graph_slam", "") for cell in row] for row in table("Topics")]
    for topic, kind, latched, publishers, listeners, _ in topics:
        for role, names in (("publishes", publishers), ("listens", listeners)):
            expected |= {(name, role, "/" + topic.lstrip("/"), kind) for name in re.findall(r"\w+", names)}
        assert latched in ("yes", "")

    def graph():
        roles = {
            "publishes": node.get_publishers_info_by_topic,
            "listens": node.get_subscriptions_info_by_topic,
        }
        return {
            (end.node_name, role, topic, end.topic_type.replace("/msg/", "/"))
            for topic, _ in node.get_topic_names_and_types()
            for role, ends in roles.items()
            for end in ends(topic)
            if end.node_name in NODES and topic not in ("/rosout", "/diagnostics")
        }

    # The camera's frame is published once the view has a subscriber.
    observer.listen("explore/view/robot", MarkerArray, LATCHED)
    observer.wait(lambda: len(graph()) >= len(expected), "discovery")
    assert graph() == expected
    heard = {}
    for topic, kind, latched, publishers, *_ in topics:
        for end in node.get_publishers_info_by_topic("/" + topic.lstrip("/")):
            assert (end.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL) == bool(latched), topic
        # Once the robot is at rest, cmd_vel is left to others. Only a node that has missed edits asks
        # for the map.
        if publishers and topic not in ("cmd_vel", "explore/map_edits/request"):
            package, name = kind.split("/")
            message = getattr(import_module(f"{package}.msg"), name)
            heard[topic] = observer.listen(topic, message, LATCHED if latched else BEST_EFFORT)
    observer.wait(lambda: all(heard.values()), "a message on every topic")
    observer.wait(lambda: observer.said("saved the run", "planner"), "the log")


def test_parameters_can_be_read_but_not_changed(run, observer):
    change = SetParameters.Request(parameters=[Parameter("sigma_max", value=2.0).to_parameter_msg()])
    assert not observer.call("planner/set_parameters", SetParameters, change).results[0].successful
    question = GetParameters.Request(names=["sigma_max", "profile", "use_sim_time"])
    values = observer.call("planner/get_parameters", GetParameters, question).values
    assert [parameter_value_to_python(value) for value in values] == [1.0, "paper", True]


@referee.needs_shared
def test_the_referee_scores_it_like_the_runs_in_one_process(run, tmp_path):
    scores = referee.built_in_scores("L3", 4, tmp_path)
    verdict = referee.score(run.true_path)
    print(f"referee: {verdict['siren']:.0f} as nodes, {min(scores):.0f} to {max(scores):.0f} in one process")
    assert 0.95 * min(scores) <= verdict["siren"] <= 1.05 * max(scores)
    assert run.summary["siren"] == pytest.approx(verdict["siren"], rel=0.1)
    assert verdict["min_clearance_m"] > 0.2
