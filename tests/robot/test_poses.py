"""The three sources of pose."""

import cmath
import math

import pytest
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rig import floor
from rig.base import Base
from rig.messages import link, pose, position, turn
from rig.observer import seconds, yaw
from rig.processes import SLAM_NODES
from rig.puppet import Puppet, mounting, odometry, scan
from tf2_msgs.msg import TFMessage


def as_odometry(message):
    return Odometry(header=message.header, child_frame_id="base_link", pose=message.pose)


@pytest.mark.parametrize("wrap", [lambda message: message, as_odometry], ids=["pose", "odometry"])
def test_a_topic_gives_pose_and_covariance_even_without_odometry_and_a_flat_one_is_named(
    processes, observer, wrap
):
    processes.node("kf_slam", {"pose_source": "pose"})
    robot, poses = Puppet(observer), observer.listen("explore/pose", PoseWithCovarianceStamped)
    robot.send(tf_static=mounting())

    def messages(time):
        return {"pose": wrap(pose(time + 0.02, time + 0.02 - 100, variance=0.04)), "scan": scan(time)}

    robot.repeat(lambda: poses and observer.said("stays flat at 0.200 m"), "poses and a warning", messages)
    last = poses[-1]
    assert last.pose.pose.position.x == pytest.approx(seconds(last.header.stamp) - 100, abs=1e-4)
    assert last.pose.covariance[0] == pytest.approx(0.04)
    assert not observer.node.get_publishers_info_by_topic("/tf")


def test_it_explores_on_a_pose_that_comes_late_and_once_a_second(processes, observer):
    """As RTAB-Map's does. Its frame is far from odometry's."""
    base, history = Base(observer, floor.TWO_ROOMS), []
    topic = observer.speak("rtabmap/localization_pose", PoseWithCovarianceStamped)

    def localise():
        x, y, heading = base.truth
        history.append(pose(base.time, 10 - y, heading + math.pi / 2, 0.01 + 0.01 * math.hypot(x, y), x - 20))
        if len(history) % 10 == 5:
            topic.publish(history[-4])

    base.parts.append(localise)
    arguments = {"pose_source": "/rtabmap/localization_pose", "driver": "path_follower"}
    processes.launch("explore.launch.xml", {"robot.max_speed_m_s": 0.5}, **arguments)
    summary = base.finish()
    assert summary["stop_reason"] == "explored" and 31 < summary["explored_m2"] < 37
    assert not observer.said("stays flat")


@pytest.mark.parametrize("node", SLAM_NODES)
def test_with_tf_the_pose_is_theirs_and_the_covariance_grows_with_travel(processes, observer, node):
    """Their correction is 0.2 s old, and the robot sees no landmark."""
    processes.node(node, {"pose_source": "tf", "scan.trust_empty": True})
    robot, poses = Puppet(observer), observer.listen("explore/pose", PoseWithCovarianceStamped)
    robot.send(tf_static=mounting())

    def messages(time):
        links, blind = link(time - 0.2, "map", "odom", 7.0), scan(time)
        links.transforms += link(time, "odom", "base_link", time - 100).transforms
        blind.range_max = 0.5
        return {"tf": links, "odom": odometry(time, time - 100), "scan": blind}

    robot.repeat(lambda: len(poses) > 60, "poses", messages)
    for message in poses:
        assert message.pose.pose.position.x == pytest.approx(seconds(message.header.stamp) - 93, abs=1e-4)
    assert poses[-1].pose.covariance[0] > 3 * poses[5].pose.covariance[0] > 0


def test_a_silent_pose_topic_is_named_with_those_that_might_be_meant(processes, observer):
    processes.node("kf_slam", {"pose_source": "localisation_pose"})
    observer.speak("localization_pose", PoseWithCovarianceStamped)
    [line] = observer.wait(lambda: observer.said("nothing on `localisation_pose`"), "a warning")
    assert "/localization_pose" in line


@pytest.mark.parametrize("node", SLAM_NODES)
def test_slam_names_a_rival_for_its_transform_but_not_itself(processes, observer, node):
    processes.node(node)
    robot, poses = Puppet(observer), observer.listen("pose", PoseWithCovarianceStamped)
    robot.send(tf_static=mounting())

    def messages(time):
        return {"odom": odometry(time), "scan": scan(time)}

    def with_rival(time):
        return messages(time) | {"tf": link(time + 0.012, "map", "odom")}

    time = robot.repeat(lambda: len(poses) > 20, "poses", messages)
    assert not observer.said("another node")
    robot.repeat(
        lambda: observer.said("another node publishes the transform to `odom`"), "it", with_rival, time
    )


@pytest.mark.parametrize(("node", "frame"), [("kf_slam", "odom"), ("graph_slam", "odom_combined")])
def test_tf_gives_slams_pose_though_its_odometry_is_not_the_topics(processes, observer, node, frame):
    """As beside robot_localization, whose transform has drifted from the wheels' and comes after the scan."""
    processes.node(node)
    robot, poses = Puppet(observer), observer.listen("pose", PoseWithCovarianceStamped)
    links = observer.listen("tf", TFMessage)
    robot.send(tf_static=mounting())

    def messages(time):
        filtered = link(time - 0.07, frame, "base_link", 3.0, -1.0, turn(0.5))
        return {"tf": filtered, "odom": odometry(time), "scan": scan(time)}

    def ours():
        return [one for message in links for one in message.transforms if one.header.frame_id == "map"]

    robot.repeat(lambda: len(ours()) > 20 and poses, "transforms", messages)
    last = ours()[-1]
    shift, angle = last.transform.translation, yaw(last.transform.rotation)
    chained = complex(shift.x, shift.y) + complex(3.0, -1.0) * cmath.exp(1j * angle)
    assert last.child_frame_id == frame and angle + 0.5 == pytest.approx(0, abs=0.01)
    assert abs(chained - complex(*position(poses[-1].pose.pose))) < 0.01
