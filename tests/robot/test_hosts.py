"""A robot and a workstation: two network namespaces, joined by a veth pair and with no route out."""

import subprocess

import pytest
from geometry_msgs.msg import Twist, TwistStamped
from nav_msgs.msg import Odometry
from rig.observer import BEST_EFFORT, LATCHED, despite_stalls, seconds
from rig.processes import PROGRAMS, ROBOT_NODES, flags
from siren_slam.msg import Heartbeat
from std_msgs.msg import UInt32

PARAMETERS = {
    "world": "warehouse-l3",
    "planner": "pps2",
    "use_sim_time": True,
    "stamped_cmd_vel": True,
    "speed": 3,
}


def run(prefix, command):
    return subprocess.check_output([*prefix, *command.split()], text=True)


@pytest.fixture
def workstation(udp_only):
    """The words that run a command on the workstation. The test itself is on the robot."""
    with subprocess.Popen(
        ["unshare", "--net", "sh", "-c", "echo && exec cat"], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as host:
        host.stdout.readline()
        there = ["nsenter", f"--net=/proc/{host.pid}/ns/net"]
        run([], f"ip link add robot type veth peer name desk netns {host.pid}")
        for prefix, device, address in (([], "robot", "192.0.2.1/24"), (there, "desk", "192.0.2.2/24")):
            run(prefix, f"ip address add {address} dev {device}")
            run(prefix, f"ip link set {device} up")
            run(prefix, "ip link set lo up")
            assert [line.split()[0] for line in run(prefix, "ip route").splitlines()] == ["192.0.2.0/24"]
        yield there
        run([], "ip link delete robot")


@despite_stalls
def test_cutting_the_link_stops_the_robot_and_it_goes_on_once_that_is_back(processes, observer, workstation):
    """The observer hears the robot's nodes only. The follower's heartbeat says when it last had a pose."""
    truth, commands = observer.listen("ground_truth", Odometry), observer.listen("cmd_vel", TwistStamped)
    beats = observer.listen("explore/heartbeat", Heartbeat, BEST_EFFORT)
    collisions = observer.listen("collisions", UInt32, LATCHED)
    processes.robot(PARAMETERS, names=["simulator", "path_follower"])
    remote = {
        name: processes.start(name, [*workstation, PROGRAMS / name, "--ros-args", *flags(PARAMETERS)])
        for name in set(ROBOT_NODES) - {"path_follower"}
    }

    def travel():
        return sum(0.1 * message.twist.twist.linear.x for message in truth)

    def last_pose():
        return next(seconds(beat.stamp) for beat in reversed(beats) if beat.node == "path_follower")

    observer.wait(lambda: travel() > 1 and commands[-1].twist.linear.x > 0.25, "motion")
    run(workstation, "ip link set desk down")
    observer.drain(beats)
    observer.wait(lambda: seconds(truth[-1].header.stamp) > last_pose() + 4, "the outage")
    last_move = max(at for at, command in enumerate(commands) if command.twist != Twist())
    delay = seconds(commands[last_move + 1].header.stamp) - last_pose()
    print(f"stopped {delay:.1f} s after the last pose crossed the link")
    assert delay < 0.501 and truth[-1].twist.twist.linear.x == 0

    before = travel()
    run(workstation, "ip link set desk up")
    observer.wait(lambda: travel() > before + 2, "more exploration")
    assert collisions[-1].data == 0 and "began a new map" not in remote["planner"].output()
