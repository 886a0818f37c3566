"""Our five nodes on a stand-in robot, in places that change and under orders."""

import math

import numpy as np
from geometry_msgs.msg import PoseStamped
from rig import floor
from rig.base import RADIUS, Base
from rig.messages import position
from rig.observer import LATCHED, Observer
from siren_slam.msg import ExploreStatus
from std_msgs.msg import Bool

BRISK = {"planner": "pps2", "robot.max_speed_m_s": 0.5}
HALL = floor.box(-30, -30, 30, 30)


def test_in_an_empty_hall_it_moves_until_its_budget_is_spent_and_goes_on_when_told(processes, observer):
    base = Base(observer, HALL)
    processes.robot(BRISK | {"scan.trust_empty": True, "mission.max_duration_s": 10})
    summary = base.finish()
    assert summary["stop_reason"] == "budget" and 10 <= base.status.duration_s < 11.1
    assert math.hypot(*base.truth[:2]) > 2
    base.resume.publish(Bool(data=True))
    base.run(lambda: base.status.state == "exploring", "a second outing")
    assert base.finish()["path_m"] > summary["path_m"] + 2


def test_a_dead_lidar_is_named_and_moves_nothing(processes, observer):
    base = Base(observer, HALL)
    processes.robot(BRISK)
    base.wait(lambda: observer.diagnosed("kf_slam", "the sensor may be dead"), "diagnostics")
    base.wait(lambda: observer.diagnosed("planner", "no pose"), "diagnostics")
    assert not base.truth.any()


def test_it_keeps_within_a_boundary_and_returns_home(processes, observer):
    base = Base(observer, floor.THREE_ROOMS)
    parameters = {
        "mission": {"boundary_m": [-1.5, -3.0, 7.0, 3.0], "return_home": True},
        "robot.max_speed_m_s": 0.5,
    }
    processes.launch("explore.launch.xml", parameters, pose_source="kf_slam", driver="path_follower")
    summary = base.finish()
    x = np.array(base.trail)[:, 0]
    assert summary["stop_reason"] == "explored" and x.min() > -1.5 and x.max() > 1.5
    assert math.hypot(*base.truth[:2]) < 0.7


def test_it_comes_back_to_a_door_that_was_blocked_for_20_s(processes, observer):
    base = Base(observer, floor.TWO_ROOMS)
    processes.robot(BRISK)
    base.run(lambda: base.truth[0] > 0.8, "the way to the door")
    base.walls.append(floor.DOOR)
    base.run_for(20)
    assert base.truth[0] < 2 - RADIUS
    base.walls.remove(floor.DOOR)
    summary = base.finish()
    assert summary["stop_reason"] == "explored" and summary["explored_m2"] > 31


def test_it_stops_short_of_an_obstacle_that_steps_into_its_path(processes, observer):
    base = Base(observer, floor.TWO_ROOMS)
    processes.robot(BRISK)
    base.run(lambda: base.speed > 0.45, "full speed")
    ahead = np.array([math.cos(base.truth[2]), math.sin(base.truth[2])])
    middle, side = base.truth[:2] + 0.7 * ahead, 0.5 * ahead[::-1] * [1, -1]
    base.walls.append((*(middle - side), *(middle + side)))
    base.run(lambda: base.speed < 0.15, "braking", 3)
    base.run_for(5)
    base.walls.pop()
    summary = base.finish()
    assert summary["stop_reason"] == "explored" and summary["explored_m2"] > 31


def test_it_starts_paused_and_a_pause_stops_the_robot_and_its_timeouts(processes, observer):
    base = Base(observer, floor.TWO_ROOMS)
    processes.robot(BRISK | {"start_paused": True, "progress_timeout": 3})
    base.run(lambda: base.status.state == "paused", "the start")
    base.run_for(5)
    assert not base.truth.any()
    base.resume.publish(Bool(data=True))
    base.run(lambda: base.speed > 0.3, "motion")

    base.resume.publish(Bool(data=False))
    base.run(lambda: base.status.state == "paused" and base.command == (0, 0), "the pause", 5)
    paused, place = base.status, base.truth
    base.run_for(20)
    with Observer() as late:
        status = late.listen("explore/status", ExploreStatus, LATCHED)
        late.wait(lambda: status, "the latched status")
    assert status[0].state in ("paused", "waiting") and status[0].duration_s == paused.duration_s
    assert (base.truth == place).all()
    base.resume.publish(Bool(data=True))
    assert base.finish()["stop_reason"] == "explored"
    base.wait(lambda: all(observer.diagnosed(node, "ok") for node in base.beats), "sound diagnostics")


def test_advice_publishes_goals_commands_nothing_and_waits_for_whoever_drives(processes, observer):
    base, goals = (
        Base(observer, floor.TWO_ROOMS, nodes=4),
        observer.listen("explore/goal", PoseStamped, LATCHED),
    )
    processes.launch("explore.launch.xml", pose_source="kf_slam", driver="advice", planner="pps2")
    base.run(lambda: goals, "a goal")
    base.run_for(40)
    assert base.status.state == "exploring" and len({tuple(position(goal.pose)) for goal in goals}) == 1
    assert position(goals[0].pose)[0] > 1 and not base.truth.any()
    assert not observer.node.get_publishers_info_by_topic("/cmd_vel")
    assert not observer.node.get_subscriptions_info_by_topic("/navigate_to_pose/_action/status")
