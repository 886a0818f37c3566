"""Beside stand-ins for the user's SLAM and Nav2."""

import math
from unittest import mock

import numpy as np
import pytest
from nav_msgs.msg import OccupancyGrid, Path
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from rig import floor
from rig.base import Base
from rig.messages import cells, position
from rig.observer import LATCHED
from rig.processes import ROBOT_NODES
from rig.stand_in_nav2 import NO_CODE, Nav2
from rig.stand_in_slam import Slam
from std_msgs.msg import Bool
from visualization_msgs.msg import MarkerArray

BESIDE = {"pose_source": "tf", "driver": "nav2", "planner": "pps2"}
# Every key of explore_lite's, under the name of its node.
EXPLORE_LITE = """
explore_node:
  ros__parameters:
    robot_base_frame: base_link
    costmap_topic: map
    costmap_updates_topic: map_updates
    return_to_init: true
    min_frontier_size: 0.6
    progress_timeout: 25.0
    planner_frequency: 0.15
    transform_tolerance: 0.4
    visualize: true
    potential_scale: 3.0
    gain_scale: 1.0
    orientation_scale: 0.0
"""


def test_the_launch_file_explores_a_house_with_explore_lites_parameters(processes, observer):
    base = Base(observer, floor.HOUSE, nodes=4)
    slam = Slam(base)
    nav2 = Nav2(base, slam=slam)
    plans, markers = (
        observer.listen("explore/plan", Path, LATCHED),
        observer.listen("explore/frontiers", MarkerArray),
    )
    (processes.folder / "params.yaml").write_text(EXPLORE_LITE)
    processes.launch("explore.launch.xml", params_file=processes.folder / "params.yaml", planner="gain")
    summary = base.finish()

    maps = observer.listen("explore/map", OccupancyGrid, LATCHED)
    observer.wait(lambda: maps, "the map")
    coverage = 0.01 * (len(cells(maps[-1], 0)) + len(cells(maps[-1], 100)) / 2) / floor.HOUSE_FLOOR_M2
    print(f"stand-in stack: {coverage:.0%} of the house in {summary['path_m']:.0f} m, {dict(nav2.endings)}")
    assert summary["stop_reason"] == "explored" and coverage > 0.95
    assert math.hypot(*base.truth[:2]) < 0.8 and markers and len(slam.origins) > 1

    routes = [np.array([position(at.pose) for at in plan.poses]) for plan in plans if len(plan.poses) > 1]
    legs = np.vstack([np.hstack([route[:-1], route[1:] + 1e-9]) for route in routes])
    ends = {tuple(position(plan.poses[-1].pose)) for plan in plans if plan.poses}
    on_the_way = [goal for goal in nav2.goals if tuple(goal) not in ends]
    # Nav2 is held to the route by goals that lie at most 0.6 m past a point of it, where the robot has room.
    assert on_the_way and floor.clearance(legs, on_the_way).max() < 0.6 + 0.01
    assert floor.clearance(floor.HOUSE, nav2.goals).min() > 0.22
    assert nav2.endings["replaced"] > 5 and summary["path_m"] < 100
    assert observer.said("footprint, 0.22 m")

    for topic in ("/tf", "/map", "/pose", "/plan", "/cmd_vel", "/landmarks"):
        assert not {end.node_name for end in observer.node.get_publishers_info_by_topic(topic)} & set(
            ROBOT_NODES
        )
    [notice] = observer.said("potential_scale")
    assert "gain_scale, orientation_scale" in notice
    expected = {"frontier.min_size_m": 0.6, "planning.progress_timeout_s": 25.0, "transform_tolerance_s": 0.4}
    answer = observer.call(
        "kf_slam/get_parameters", GetParameters, GetParameters.Request(names=list(expected))
    )
    assert [parameter_value_to_python(value) for value in answer.values] == list(expected.values())


def test_it_retries_each_frontier_finishes_and_lists_what_it_could_not_reach(processes, observer):
    """Nav2 gives up its first goal on the right, and every goal on the left."""
    base, failures = Base(observer, floor.THREE_ROOMS, nodes=4), []

    def fails(goal):
        is_first = not any(earlier[0] > 0 for _, earlier in failures)
        failures.append((goal[0] < -0.3 or (goal[0] > 0 and is_first), goal))
        return failures[-1][0]

    Slam(base), Nav2(base, fails=fails)
    processes.robot(BESIDE)
    summary = base.finish()
    assert any(failed and goal[0] > 0 for failed, goal in failures)
    assert max(x for x, _ in base.trail) > 1.5 and summary["stop_reason"] == "unreachable"
    assert summary["unreached"] and all(x < -2 for x, _ in summary["unreached"])
    assert len(base.status.unreached) == len(summary["unreached"])


def test_open_floor_that_their_map_leaves_unknown_is_crossed(processes, observer):
    base = Base(observer, floor.box(-2.03, -2.03, 12.03, 11.03), nodes=4)
    Nav2(base, slam=Slam(base))
    processes.robot(BESIDE | {"planner": "gain"})
    summary = base.finish()
    assert summary["stop_reason"] == "explored" and summary["explored_m2"] > 0.97 * 14 * 13


def test_graph_slam_gives_nav2_its_map_and_its_transform(processes, observer):
    base = Base(observer, floor.TWO_ROOMS, nodes=4)
    Nav2(base)
    maps = observer.listen("map", OccupancyGrid, LATCHED)
    processes.launch("explore.launch.xml", pose_source="graph_slam")
    assert base.finish()["stop_reason"] == "explored" and 0.01 * len(cells(maps[-1], 0)) > 28
    assert "graph_slam" in {end.node_name for end in observer.node.get_publishers_info_by_topic("/tf")}


def test_nav2s_own_faults_use_up_no_frontier(processes, observer):
    base = Base(observer, floor.TWO_ROOMS, nodes=4)
    _, nav2 = Slam(base), Nav2(base)
    nav2.has_tf = False
    processes.robot(BESIDE | {"planning.max_attempts": 1})
    base.wait(lambda: "no TF" in base.status.detail, "the status")
    nav2.has_tf = True
    assert base.finish()["stop_reason"] == "explored" and not observer.said("Nav2 gave up")


def test_on_humble_a_silent_footprint_shows_that_an_abort_was_for_want_of_tf(processes, observer):
    """Humble has no error codes, and goes through its recoveries whatever the cause."""
    base = Base(observer, floor.TWO_ROOMS, nodes=4)
    _, nav2 = Slam(base), Nav2(base, fails=lambda _: True)
    nav2.failure_code = NO_CODE
    processes.robot(BESIDE | {"planning.max_attempts": 1})
    base.wait(lambda: nav2.goals and observer.said("footprint") and nav2.replans_at is None, "a goal")
    nav2.has_tf = False
    observer.pause(3.5)
    base.run(lambda: "it has no TF" in base.status.detail, "the status")
    nav2.has_tf, nav2.fails = True, lambda _: False
    assert base.finish()["stop_reason"] == "explored" and not observer.said("Nav2 gave up")


def test_explore_lites_status_takes_the_topic_on_request(processes, observer):
    lite = pytest.importorskip("explore_lite_msgs.msg")
    with mock.patch("rig.base.STATUS_TOPIC", "explore/siren_status"):
        base = Base(observer, floor.TWO_ROOMS, nodes=4)
    Slam(base), Nav2(base)
    said = observer.listen("explore/status", lite.ExploreStatus, LATCHED)
    arguments = {"explore_lite_status": True, "start_paused": True}
    processes.launch("explore.launch.xml", {"return_to_init": True}, **arguments)
    base.wait(lambda: len(said) == 2 and base.resume.get_subscription_count(), "the pause")
    base.resume.publish(Bool(data=True))
    base.finish()
    observer.wait(lambda: said[-1].status == "returned_to_origin", "the last word")
    words = ["started", "paused", "in_progress", "complete"]
    assert [one.status for one in said[:4]] == [f"exploration_{word}" for word in words]


def test_the_goal_home_survives_a_cancel_that_is_answered_late(processes, observer):
    base = Base(observer, floor.HOUSE, nodes=4)
    _, nav2 = Slam(base), Nav2(base, cancel_delay=2.0)
    processes.robot(BESIDE | {"return_to_init": True, "mission.max_distance_m": 1.5})
    summary = base.finish()
    assert nav2.endings["cancelled"] and not observer.said("Nav2 gave up")
    assert summary["stop_reason"] == "budget" and math.hypot(*base.truth[:2]) < 0.8


def test_it_waits_for_nav2_and_cancels_its_goal_on_a_pause_and_on_exit(processes, observer):
    base = Base(observer, floor.HOUSE, nodes=4)
    Slam(base)
    nodes = processes.robot(BESIDE | {"progress_timeout": 5})
    base.wait(lambda: observer.diagnosed("planner", "no action server `navigate_to_pose`"), "diagnostics")
    nav2 = Nav2(base)
    nav2.is_active = False
    base.wait(lambda: "rejects goals" in base.status.detail, "the status")
    base.run_for(20)
    assert base.status.state == "waiting" and base.status.duration_s < 3

    nav2.is_active = True
    base.run(lambda: base.speed > 0, "motion")
    base.resume.publish(Bool(data=False))
    base.run(lambda: base.status.state == "paused" and not nav2.handle and base.speed == 0, "the pause")
    goals = len(nav2.goals)
    base.run_for(5)
    assert nav2.endings["cancelled"] and len(nav2.goals) == goals

    base.resume.publish(Bool(data=True))
    base.run(lambda: nav2.handle, "a goal")
    nodes["planner"].terminate()
    observer.wait(lambda: nav2.handle.is_cancel_requested, "the cancel")
    assert nodes["planner"].wait(60) == 0 and nodes["path_follower"].wait(60) == 0


@pytest.mark.parametrize(
    ("prefix", "tf"), [("", "tf"), ("robot1/", "/tf")], ids=["own_tf", "prefixed_frames"]
)
def test_a_namespaced_robot_works(processes, namespaced_observer, prefix, tf):
    base = Base(namespaced_observer, floor.TWO_ROOMS, prefix, tf, nodes=4)
    Slam(base), Nav2(base)
    frames = {"map_frame": f"{prefix}map", "robot_base_frame": f"{prefix}base_link"}
    processes.launch("explore.launch.xml", frames, namespace="robot1", tf_topic=tf, planner="pps2")
    summary = base.finish()
    assert summary["stop_reason"] == "explored" and summary["explored_m2"] > 30
