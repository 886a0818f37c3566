"""The robot's LiDAR, wheels and bumper in the warehouse, with the paper's filter."""

import math
import os
import signal
from xml.etree import ElementTree

import numpy as np
import pytest
from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from rig import floor
from rig.messages import position
from rig.observer import LATCHED, yaw
from rig.processes import SHARE
from sensor_msgs.msg import LaserScan
from siren_slam.msg import Landmarks
from std_msgs.msg import Bool, UInt32

from .description import LIDAR, number, pose, walls
from .launcher import launched

WORLD = SHARE / "worlds/warehouse-l3.sdf"
START = (-11.0, 7.0, 2.5)


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    arguments = {"start": "-11,7e0,2.5", "planner": "pps2", "sigma_max": 2, "parameters": {"seed": 7}}
    with launched(tmp_path_factory.mktemp("run"), **arguments) as run:
        run.scans, run.wheels = run.observer.listen("scan", LaserScan), run.observer.listen("odom", Odometry)
        run.landmarks = run.observer.listen("landmarks", Landmarks, LATCHED)
        run.commands = run.observer.listen("cmd_vel", Twist)
        run.wait(lambda: run.statuses and run.statuses[-1].distance_m > 1.5, "the robot to drive")
        yield run


def test_each_argument_arrives(run):
    question = GetParameters.Request(names=["planner", "sigma_max", "seed", "profile", "use_sim_time"])
    answer = run.observer.call("planner/get_parameters", GetParameters, question)
    assert [parameter_value_to_python(value) for value in answer.values] == ["pps2", 2, 7, "paper", True]
    first = run.truth[0].pose.pose
    assert (*position(first), yaw(first.orientation)) == pytest.approx(START, abs=0.01)


def test_every_beam_ends_on_the_surface_that_it_points_at(run):
    """A beam on a seam of Gazebo's cube map fails this in most scans."""
    sides, errors = walls(WORLD), []
    for scan, truth in run.with_truth(run.scans)[::3]:
        angles = truth[2] + scan.angle_min + scan.angle_increment * np.arange(len(scan.ranges))
        # The rendering may move a beam by about one beam's width.
        casts = [floor.cast(sides, truth[:2], angles + turn) for turn in np.radians([-0.5, 0, 0.5])]
        casts, ranges = np.minimum(casts, scan.range_max), np.minimum(scan.ranges, scan.range_max)
        assert np.all((casts.min(axis=0) - 0.1 < ranges) & (ranges < casts.max(axis=0) + 0.1))
        errors.extend((ranges - casts[1])[(np.ptp(casts, axis=0) < 0.05) & (casts[1] < scan.range_max)])
    print(
        f"{len(errors)} ranges have a bias of {np.mean(errors):.4f} m and scatter by {np.std(errors):.4f} m"
    )
    assert len(errors) > 3000 and abs(np.mean(errors)) < 0.005
    assert np.std(errors) == pytest.approx(number(LIDAR, "ray/noise/stddev"), rel=0.25)


def test_it_goes_where_its_wheels_say(run):
    wheels, truth = run.with_truth(run.wheels)[-1]
    place = complex(*START[:2]) + complex(*position(wheels.pose.pose)) * np.exp(1j * START[2])
    assert abs(place - complex(*truth[:2])) < 0.05


def test_a_turned_start_puts_each_post_in_its_place(run):
    posts = [pose(post)[:2] for post in ElementTree.parse(WORLD).iterfind(".//collision[laser_retro]")]
    found = [(landmark.position.x, landmark.position.y) for landmark in run.landmarks[-1].landmarks]
    assert len(found) >= 2 and all(min(math.dist(one, post) for post in posts) < 0.1 for one in found)
    assert run.errors()[0] < 0.05


def test_the_robot_is_stopped_when_the_follower_is_killed(run):
    run.wait(lambda: run.commands[-1].linear.x > 0.2, "the robot to drive")
    resume = run.observer.speak("explore/resume", Bool, listeners=1)
    os.kill(run.process.descendant("lib/siren_slam/path_follower"), signal.SIGKILL)
    # The drive keeps its last command, and the next follower finds no plan.
    # Only its first stops can end the motion.
    resume.publish(Bool(data=False))
    count = len(run.truth)

    def speed():
        if len(run.truth) < count + 10:
            return math.nan
        return math.dist(*(position(run.truth[at].pose.pose) for at in (-1, -10)))

    run.wait(lambda: run.statuses[-1].state in ("paused", "waiting") and speed() < 1e-3, "the robot to stop")
    resume.publish(Bool(data=True))
    run.wait(lambda: speed() > 0.01, "the robot to drive again")


def test_pushing_a_wall_is_one_collision(run):
    counts = run.observer.listen("collisions", UInt32, LATCHED)
    run.observer.speak("explore/resume", Bool, listeners=1).publish(Bool(data=False))
    run.wait(lambda: counts and run.statuses[-1].state == "paused", "the pause")
    assert counts[-1].data == 0
    wheels = run.observer.speak("cmd_vel", Twist, listeners=2)

    def towards_north_wall():
        error = math.remainder(math.pi / 2 - yaw(run.truth[-1].pose.pose.orientation), math.tau)
        speed = 0.5 if abs(error) < 0.1 else 0.0
        wheels.publish(
            Twist(linear=Vector3(x=speed), angular=Vector3(z=float(np.clip(2 * error, -1.5, 1.5))))
        )
        run.observer.pause(0.02)
        return counts[-1].data

    run.wait(towards_north_wall, "a collision")
    assert floor.clearance(walls(WORLD), position(run.truth[-1].pose.pose)) < 0.25
    run.run_for(2)
    assert counts[-1].data == 1
