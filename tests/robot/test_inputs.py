"""Single nodes, fed by a fake robot: stamps, mountings, and messages that cannot be used."""

import json
import math
import signal
from array import array

import numpy as np
import pytest
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Quaternion, Twist, TwistStamped
from nav_msgs.msg import OccupancyGrid, Odometry, Path
from rcl_interfaces.srv import GetParameters
from rig.messages import cells, header, pose
from rig.observer import BEST_EFFORT, LATCHED, RELIABLE, seconds, yaw
from rig.puppet import ANGLES, WALLS, Puppet, mounting, odometry, scan
from siren_slam.msg import DispersionMap, Siren


def test_the_mapper_takes_the_pose_at_the_scans_stamp_and_the_mounting_from_tf(processes, observer):
    """The robot drives and spins, its poses fall between the scans, and its LiDAR hangs upside down."""
    processes.node("uncertainty_mapper")
    robot, maps = Puppet(observer), observer.listen("map", OccupancyGrid, LATCHED)
    robot.send(tf_static=mounting(x=0.3, rotation=Quaternion(x=1.0, w=0.0)))

    def state(time):
        return 1 + math.sin(time / 2), 3 * time

    def messages(time):
        x, heading = state(time)
        sweep = scan(time, x + 0.3 * math.cos(heading), 0.3 * math.sin(heading), heading - ANGLES)
        return {"scan": sweep, "pose": pose(time + 0.025, *state(time + 0.025))}

    robot.repeat(lambda: len(maps) > 3, "maps", messages)
    x, y = cells(maps[-1], 100).T
    gaps = [x - WALLS["left"], x - WALLS["right"], y - WALLS["bottom"], y - WALLS["top"]]
    assert len(x) > 140 and np.abs(gaps).min(axis=0).max() < 0.01


@pytest.mark.parametrize("qos", [RELIABLE, BEST_EFFORT], ids=["reliable", "best_effort"])
def test_no_scan_is_lost_while_tf_and_odometry_lag(processes, observer, qos):
    processes.node("kf_slam", {"start": [1.0, 2.0, 0.5]})
    robot, poses = Puppet(observer, qos), observer.listen("pose", PoseWithCovarianceStamped)

    def messages(time):
        return {"scan": scan(time), "tf": mounting(time - 0.06), "odom": odometry(time - 0.06)}

    robot.repeat(lambda: len(poses) > 60, "poses", messages)
    assert np.diff([seconds(message.header.stamp) for message in poses[10:]]) == pytest.approx(0.05)
    last = poses[-1].pose.pose
    assert (last.position.x, last.position.y, yaw(last.orientation)) == pytest.approx((1, 2, 0.5), abs=0.01)


def test_a_missing_frame_and_a_silent_topic_are_each_named_once(processes, observer):
    processes.node("kf_slam", {"robot_base_frame": "chassis"})
    robot = Puppet(observer)
    robot.send(tf_static=mounting())
    observer.speak("wheel/odometry", Odometry)
    time = robot.repeat(
        lambda: observer.said("nothing on `odom`"), "warnings", lambda time: {"scan": scan(time)}
    )
    robot.repeat(
        lambda: observer.said("jumped back"), "a last warning", lambda time: {"scan": scan(time)}, time - 50
    )
    [frame], [topic] = observer.said("`chassis`"), observer.said("`odom`")
    assert "base_link, laser" in frame and "/wheel/odometry" in topic
    observer.wait(lambda: observer.diagnosed("kf_slam", topic), "the same words on /diagnostics")


def test_kf_slam_goes_on_after_the_clock_jumps_back_and_odometry_holds_nan(processes, observer):
    processes.node("kf_slam")
    robot, poses = Puppet(observer), observer.listen("pose", PoseWithCovarianceStamped)
    robot.send(tf_static=mounting())

    def messages(time):
        return {"odom": odometry(time), "scan": scan(time)}

    time = robot.repeat(lambda: poses, "a pose", messages)
    robot.send(odom=odometry(time, math.nan))
    robot.repeat(lambda: seconds(poses[-1].header.stamp) < 100, "a pose in the new time", messages, start=5.0)
    observer.wait(
        lambda: observer.said("jumped back") and observer.said("on `odom`: a position is NaN"), "warnings"
    )
    assert not observer.said("beginning again")


def test_the_mapper_survives_poses_that_cannot_be_used(processes, observer):
    mapper, _ = processes.node("uncertainty_mapper"), processes.node("frontier_extractor")
    robot, scores = Puppet(observer), observer.listen("siren", Siren, LATCHED)
    robot.send(tf_static=mounting())
    far = pose(0, 3000.0)
    far.pose.pose.position.y = 3000.0
    huge = scan(0)
    huge.ranges = array("f", [1.0] * 100_001)
    cases = {
        "covariance is zero": (scan(0), pose(0, variance=0.0)),
        "covariance holds NaN": (scan(0), pose(0, variance=math.nan)),
        "would pass its limit": (scan(0), far),
        "the limit is 100000": (huge, pose(0)),
    }
    time = 100.0
    for words, (sweep, estimate) in cases.items():

        def messages(time, sweep=sweep, estimate=estimate):
            sweep.header.stamp = estimate.header.stamp = header(time, "").stamp
            return {"pose": estimate, "scan": sweep}

        time = robot.repeat(lambda words=words: observer.said(words), words, messages, time + 5)
    observer.wait(lambda: scores, "a score")
    assert all(math.isfinite(score.siren) and 15 < score.explored_m2 < 20 for score in scores)
    assert mapper.stop() == 0


@pytest.mark.parametrize(
    ("width", "resolution", "words"),
    [
        (2**31, 0.1, "the limit is"),
        (3, 0.1, "4 values for 3 x 2 cells"),
        (2, math.nan, "`mapping.cell_size_m`"),
    ],
)
def test_a_malformed_map_is_dropped_with_a_warning(processes, observer, width, resolution, words):
    extractor = processes.node("frontier_extractor")
    message = DispersionMap(header=header(1, "map"), sigma_max=1.0, box_side=0.1, log_odds=[0.0] * 4)
    message.info.width, message.info.height, message.info.resolution = width, 2, resolution
    Puppet(observer).send(dispersion_map=message)
    observer.wait(lambda: observer.said(words), "the warning")
    assert extractor.stop() == 0


def straight_plan():
    plan = Path(header=header(0, "map"), poses=[PoseStamped(), PoseStamped()])
    plan.poses[1].pose.position.x = 2.0
    return plan


def standing(time):
    return {"pose": pose(time), "scan": scan(time)}


@pytest.mark.parametrize("loss", ["scans", "plan"])
def test_on_the_wall_clock_the_follower_stops_without_scans_or_a_sound_plan(processes, observer, loss):
    processes.node("path_follower")
    robot, commands = Puppet(observer), observer.listen("cmd_vel", Twist)
    plan = straight_plan()
    robot.send(tf_static=mounting(), plan=plan)
    time = robot.repeat(lambda: commands and commands[-1].linear.x > 0.25, "full speed", standing)
    if loss == "plan":
        plan.poses[1].pose.position.x = math.inf
        robot.send(plan=plan)
        robot.repeat(lambda: commands[-1] == Twist() and observer.said("on `plan`"), "a stop", standing, time)
    else:
        observer.wait(lambda: commands[-1] == Twist() and observer.said("stopped: no scan"), "a stop")


def test_odometry_that_jumps_500_m_is_named_and_grows_no_map(processes, observer):
    processes.node("kf_slam"), processes.node("uncertainty_mapper")
    robot, maps = Puppet(observer), observer.listen("map", OccupancyGrid, LATCHED)
    robot.send(tf_static=mounting())
    time = robot.repeat(lambda: maps, "a map", lambda time: {"odom": odometry(time), "scan": scan(time)})

    def has_gone_on():
        return observer.said("500") and seconds(maps[-1].header.stamp) > time + 2

    robot.repeat(
        has_gone_on, "a warning", lambda time: {"odom": odometry(time, 500.0), "scan": scan(time)}, time
    )
    assert maps[-1].info == maps[0].info


def test_a_misspelt_parameter_is_named_and_a_whole_number_serves_for_a_float(processes, observer):
    misspelt = processes.node("planner", {"progres_timeout": 30})
    assert misspelt.wait(60) == 2 and "the nearest is `progress_timeout`" in misspelt.output()
    processes.node("planner", {"sigma_max": 2})
    answer = observer.call(
        "planner/get_parameters", GetParameters, GetParameters.Request(names=["sigma_max"])
    )
    assert answer.values[0].double_value == 2.0


def test_a_follower_that_was_stalled_does_not_drive_on_the_scans_that_piled_up(processes, observer):
    follower = processes.node("path_follower")
    robot, commands = Puppet(observer), observer.listen("cmd_vel", Twist)
    robot.send(tf_static=mounting(), plan=straight_plan())
    time = robot.repeat(lambda: commands and commands[-1].linear.x > 0.25, "full speed", standing)
    follower.send_signal(signal.SIGSTOP)
    observer.pause(0.5)
    count = len(commands)
    for step in range(5):
        robot.send(**standing(time + 0.05 * step))
    follower.send_signal(signal.SIGCONT)
    observer.wait(lambda: commands[-1] == Twist() and len(commands) > count + 5, "stops")
    assert sum(command != Twist() for command in commands[count:]) <= 1


def test_with_no_robot_the_log_names_its_topics_and_not_those_that_wait_on_them(processes, observer):
    processes.robot({"pose_source": "tf"})
    observer.wait(lambda: observer.diagnosed("planner", "nothing on `frontiers`"), "diagnostics")
    observer.wait(lambda: observer.said("on `map`") and observer.said("on `odom`"), "warnings")
    assert {line.split("`")[1] for line in observer.said("nothing on")} == {"scan", "odom", "map"}
    assert all(line.endswith("published on: no topic") for line in observer.said("nothing on"))


@pytest.mark.parametrize(("kind", "is_stamped"), [(TwistStamped, False), (Twist, True)])
def test_the_follower_sends_the_type_of_command_that_the_base_takes(processes, observer, kind, is_stamped):
    commands = observer.listen("base/cmd_vel", kind)
    processes.node("path_follower", {"stamped_cmd_vel": is_stamped}, ["-r", "cmd_vel:=base/cmd_vel"])
    robot = Puppet(observer)
    robot.send(tf_static=mounting(), plan=straight_plan())

    def has_full_speed():
        return commands and getattr(commands[-1], "twist", commands[-1]).linear.x > 0.25

    robot.repeat(has_full_speed, "full speed", standing)


def test_qos_overrides_name_a_topic_as_it_is_after_remapping(processes, observer):
    overrides = {
        "qos_overrides./robot1/front/scan.subscription.reliability": "reliable",
        "qos_overrides./robot1/pose.publisher.durability": "transient_local",
    }
    (processes.folder / "qos.yaml").write_text(json.dumps({"/**": {"ros__parameters": overrides}}))
    arguments = ["-r", "__ns:=/robot1", "-r", "scan:=front/scan", "--params-file", "qos.yaml"]
    processes.node("kf_slam", arguments=arguments)
    node = observer.node
    [scans] = observer.wait(lambda: node.get_subscriptions_info_by_topic("/robot1/front/scan"), "scan")
    [odom] = observer.wait(lambda: node.get_subscriptions_info_by_topic("/robot1/odom"), "odom")
    [poses] = observer.wait(lambda: node.get_publishers_info_by_topic("/robot1/pose"), "pose")
    assert scans.qos_profile.reliability == RELIABLE.reliability
    assert odom.qos_profile.reliability == BEST_EFFORT.reliability
    assert poses.qos_profile.durability == LATCHED.durability


def test_a_simulator_that_is_still_loading_shows_on_diagnostics_and_is_no_warning(processes, observer):
    node = processes.node("kf_slam", {"use_sim_time": True})
    observer.wait(lambda: observer.diagnosed("kf_slam", "nothing on `scan`"), "diagnostics")
    assert node.stop() == 0 and "WARN" not in node.output()
